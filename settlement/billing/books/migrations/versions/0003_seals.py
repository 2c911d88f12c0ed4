"""Seals for the rows of disputes and clearing. Those that the books hold are sealed as they stand."""

import hashlib
import json

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_SEALED = (
    *("disputes", "dispute_decisions", "dispute_corrections"),
    *("cleared_invoices", "interest_rates", "settlement_accounts", "instruction_files"),
)


def upgrade() -> None:
    seals = op.create_table(
        "seals",
        *(sa.Column(name, sa.Text, nullable=False) for name in ("table_name", "key", "seal")),
        sa.PrimaryKeyConstraint("table_name", "key", name="pk_seals"),
    )
    connection = op.get_bind()
    for name in _SEALED:
        table = sa.Table(name, sa.MetaData(), autoload_with=connection, resolve_fks=False)
        op.bulk_insert(seals, [_seal(table, row) for row in connection.execute(table.select()).mappings()])


def _seal(table: sa.Table, row: sa.RowMapping) -> dict[str, str]:
    """The form of a seal as it was released. It is written out here so that it can never change."""
    values = json.dumps(sorted((name, str(value)) for name, value in row.items() if value is not None))
    key = ", ".join(str(row[column.name]) for column in table.primary_key)
    return {"table_name": table.name, "key": key, "seal": hashlib.sha256(values.encode()).hexdigest()}
