"""Seals for the rows of disputes and clearing. Those that the books hold are sealed as they stand."""

import sqlalchemy as sa
from alembic import op

from settlement.billing.books.seals import seal_of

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
        op.bulk_insert(seals, [seal_of(table, row) for row in connection.execute(table.select()).mappings()])
