"""Disputes, the ledger and clearing."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _disputes()
    _ledger()
    _clearing()


def _disputes() -> None:
    op.create_table(
        "disputes",
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("party", sa.Text, nullable=False),
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("charge", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("resource", "location", "hours", "intervals")),
        sa.Column("claimed_cents", sa.BigInteger, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("evidence", sa.Text),
        sa.Column("filed", sa.Date, nullable=False),
        sa.Column("deadline", sa.Date, nullable=False),
        *_keys("disputes", ["number"], run_id="runs.id"),
    )
    op.create_table(
        "dispute_decisions",
        sa.Column("dispute_number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("granted_cents", sa.BigInteger),
        sa.Column("note", sa.Text),
        sa.Column("decided_by", sa.Text, nullable=False),
        sa.Column("decided_at", sa.DateTime, nullable=False),
        *_keys("dispute_decisions", ["dispute_number"], dispute_number="disputes.number"),
    )
    op.create_table(
        "dispute_corrections",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dispute_number", sa.Integer, nullable=False),
        sa.Column("run_id", sa.Integer, nullable=False),
        *_keys("dispute_corrections", ["id"], dispute_number="disputes.number", run_id="runs.id"),
    )


def _ledger() -> None:
    op.create_table(
        "transactions",
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("description", sa.Text, nullable=False),
        sa.Column("reference", sa.Text),
        sa.Column("source", sa.Text),
        sa.Column("seal", sa.Text, nullable=False),
        *_keys("transactions", ["number"]),
        sa.UniqueConstraint("reference", name="uq_transactions_reference"),
    )
    op.create_index("ix_transactions_date", "transactions", ["date"])
    op.create_table(
        "postings",
        sa.Column("transaction_number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("position", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("account", sa.Text, nullable=False),
        sa.Column("party", sa.Text),
        sa.Column("payment_date", sa.Date),
        sa.Column("invoice_number", sa.Integer),
        sa.Column("cents", sa.BigInteger, nullable=False),
        *_keys(
            "postings",
            ["transaction_number", "position"],
            transaction_number="transactions.number",
            invoice_number="invoices.number",
        ),
    )


def _clearing() -> None:
    op.create_table(
        "cleared_invoices",
        sa.Column("invoice_number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("default_cents", sa.BigInteger, nullable=False),
        sa.Column("last_transaction", sa.Integer, nullable=False),
        *_keys("cleared_invoices", ["invoice_number"], invoice_number="invoices.number"),
    )
    op.create_table(
        "interest_rates",
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("annual_percent", sa.Text, nullable=False),
        *_keys("interest_rates", ["date"]),
    )
    op.create_table(
        "settlement_accounts",
        sa.Column("party", sa.Text, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("payee", "bank", "account")),
        *(sa.Column(name, sa.Text) for name in ("routing", "instructions")),
        *_keys("settlement_accounts", ["party", "date"]),
    )
    op.create_table(
        "instruction_files",
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        *_keys("instruction_files", ["number"]),
    )


def _keys(table: str, primary: list[str], **foreign: str) -> list[sa.Constraint]:
    return [
        sa.PrimaryKeyConstraint(*primary, name=f"pk_{table}"),
        *(sa.ForeignKeyConstraint([name], [to], name=f"fk_{table}_{name}") for name, to in foreign.items()),
    ]
