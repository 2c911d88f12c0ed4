"""Invoices' items, invoice days and approvals, and seals for publications and billings."""

import hashlib
import json

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_SEALED = ("publications", "billings", "billed_runs", "rounding_shares")


def upgrade() -> None:
    op.add_column("runs", sa.Column("source_stamp", sa.Text))
    op.add_column("billings", sa.Column("invoice_day", sa.Date))
    op.add_column("billings", sa.Column("issued_by", sa.Text))
    op.add_column("billings", sa.Column("approved_by", sa.Text))
    op.create_table(
        "invoice_items",
        sa.Column("billing_id", sa.Integer, nullable=False, autoincrement=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("period", "stage", "party", "charge")),
        sa.Column("cents", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("billing_id", "period", "stage", "party", "charge", name="pk_invoice_items"),
        sa.ForeignKeyConstraint(["billing_id"], ["billings.id"], name="fk_invoice_items_billing_id"),
    )
    op.create_index("ix_invoice_items_period", "invoice_items", ["period"])
    op.execute(
        "INSERT INTO invoice_items (billing_id, period, stage, party, charge, cents) "
        "SELECT billing_id, month, stage, party, charge, cents "
        "FROM invoice_rows JOIN invoices ON number = invoice_number "
        "WHERE charge NOT IN ('rounding', 'rounding.allocation')"
    )
    connection = op.get_bind()
    seals, *sealed = (
        sa.Table(name, sa.MetaData(), autoload_with=connection, resolve_fks=False)
        for name in ("seals", *_SEALED)
    )
    for table in sealed:
        op.bulk_insert(seals, [_seal(table, row) for row in connection.execute(table.select()).mappings()])


def _seal(table: sa.Table, row: sa.RowMapping) -> dict[str, str]:
    """The form of a seal as it was released. It is written out here so that it can never change."""
    values = json.dumps(sorted((name, str(value)) for name, value in row.items() if value is not None))
    key = ", ".join(str(row[column.name]) for column in table.primary_key)
    return {"table_name": table.name, "key": key, "seal": hashlib.sha256(values.encode()).hexdigest()}
