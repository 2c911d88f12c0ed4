"""Rows that the books name but no longer hold. SQLite's own shell lets anyone delete one."""

from collections import defaultdict
from collections.abc import Iterator

import sqlalchemy as sa

from settlement.billing.books.all_tables import metadata


def missing_rows(connection: sa.Connection) -> Iterator[str]:
    named: dict[tuple[str, str], set[str]] = defaultdict(set)
    for table in metadata.sorted_tables:
        for link in table.foreign_keys:
            query = sa.select(link.parent).where(
                link.parent.is_not(None), ~sa.exists().where(link.column == link.parent)
            )
            for key in connection.scalars(query.distinct()):
                named[link.column.table.name, str(key)].add(table.name)
    for (name, key), tables in sorted(named.items()):
        yield f"the row of {name} with the key {key} is missing, but is named in {', '.join(sorted(tables))}"
