"""Damage to the books: to the database's own file, or rows that are named and gone."""

from collections import defaultdict
from collections.abc import Iterator

import sqlalchemy as sa

from settlement.billing.books.tables import metadata


def integrity_faults(connection: sa.Connection) -> list[str]:
    """What SQLite finds wrong with its pages and indexes. A PostgreSQL server looks after its own."""
    if connection.dialect.name != "sqlite":
        return []
    found = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
    return [
        f"the database file is damaged ({text}): restore it from a backup" for text in found if text != "ok"
    ]


def missing_rows(connection: sa.Connection) -> Iterator[str]:
    """Rows that the books name but no longer hold. SQLite's own shell lets anyone delete one."""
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
