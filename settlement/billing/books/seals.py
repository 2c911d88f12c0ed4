"""A hash of each row that nothing else can be checked against: disputes, bank details and the like."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from settlement.billing.books.database import insert
from settlement.billing.books.tables import metadata, seals

_SEALED = [table for table in metadata.tables.values() if table.info.get("sealed")]


def insert_sealed(connection: sa.Connection, table: sa.Table, rows: list[dict[str, Any]]) -> None:
    insert(connection, table, rows)
    insert(connection, seals, [seal_of(table, row) for row in rows])


def seal_of(table: sa.Table, row: Mapping[Any, Any]) -> dict[str, str]:
    """Part of the stored format. Empty cells are left out, so that a later release can add a column."""
    values = json.dumps(sorted((name, _text(value)) for name, value in row.items() if value is not None))
    return {
        "table_name": table.name,
        "key": ", ".join(_text(row[column.name]) for column in table.primary_key),
        "seal": hashlib.sha256(values.encode()).hexdigest(),
    }


def broken_seals(connection: sa.Connection) -> Iterator[str]:
    for table in _SEALED:
        own = connection.execute(seals.select().where(seals.c.table_name == table.name))
        given = {row.key: row.seal for row in own}
        rows = (seal_of(table, row) for row in connection.execute(table.select()).mappings())
        found = {row["key"]: row["seal"] for row in rows}
        for key in sorted({*given, *found}):
            if given.get(key) != found.get(key):
                what = "is missing" if key not in found else "was altered" if key in given else "has no seal"
                yield f"the row of {table.name} with the key {key} {what}"


def _text(value: object) -> str:
    if isinstance(value, datetime) and value.tzinfo:
        value = value.astimezone(UTC).replace(tzinfo=None)
    return str(value)
