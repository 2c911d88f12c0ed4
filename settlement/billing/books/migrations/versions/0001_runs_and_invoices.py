"""Runs, statements and invoices."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _table(name: str, key: dict[str, Any], required: dict[str, Any], *others: Any) -> None:
    op.create_table(
        name,
        *(sa.Column(column, kind, nullable=False, autoincrement=False) for column, kind in key.items()),
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *others,
        sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"),
    )


def _refers(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [target], name=f"fk_{table}_{column}")


def upgrade() -> None:
    _runs()
    _invoices()
    _table(
        "documents",
        {"key": sa.Text},
        {"sha256": sa.Text},
        sa.Column("party", sa.Text),
        sa.Column("run_id", sa.Integer),
        sa.Column("invoice_number", sa.Integer),
        _refers("documents", "run_id", "runs.id"),
        _refers("documents", "invoice_number", "invoices.number"),
    )
    op.create_index("ix_documents_run_id", "documents", ["run_id"])
    op.create_index("ix_documents_invoice_number", "documents", ["invoice_number"])


def _runs() -> None:
    _table(
        "runs",
        {"id": sa.Integer},
        {
            "period": sa.Text,
            "stage": sa.Text,
            "version": sa.Integer,
            "input_digest": sa.Text,
            "parameters": sa.Text,
            "software": sa.Text,
            "market": sa.Text,
            "run_by": sa.Text,
            "committed_at": sa.DateTime,
            "seal": sa.Text,
        },
        sa.Column("reason", sa.Text),
        sa.Column("approver", sa.Text),
        sa.UniqueConstraint("period", "stage", "version", name="uq_runs_period"),
    )
    _table(
        "run_objects",
        {"run_id": sa.Integer, "name": sa.Text},
        {"key": sa.Text},
        _refers("run_objects", "run_id", "runs.id"),
    )
    _table(
        "run_days",
        {"run_id": sa.Integer, "day_run_id": sa.Integer},
        {},
        _refers("run_days", "run_id", "runs.id"),
        _refers("run_days", "day_run_id", "runs.id"),
    )
    _table(
        "totals",
        {"run_id": sa.Integer, "party": sa.Text, "charge": sa.Text},
        {"cents": sa.BigInteger},
        _refers("totals", "run_id", "runs.id"),
    )
    _table(
        "publications",
        {"run_id": sa.Integer},
        {"date": sa.Date, "published_at": sa.DateTime},
        sa.Column("previous_run_id", sa.Integer),
        sa.Column("dispute_deadline", sa.Date),
        _refers("publications", "run_id", "runs.id"),
        _refers("publications", "previous_run_id", "runs.id"),
    )


def _invoices() -> None:
    _table("billings", {"id": sa.Integer}, {"month": sa.Text, "stage": sa.Text, "issued_at": sa.DateTime})
    op.create_index("ix_billings_month", "billings", ["month"])
    _table(
        "billed_runs",
        {"billing_id": sa.Integer, "run_id": sa.Integer},
        {},
        _refers("billed_runs", "billing_id", "billings.id"),
        _refers("billed_runs", "run_id", "runs.id"),
    )
    _table(
        "rounding_shares",
        {"billing_id": sa.Integer, "party": sa.Text},
        {"cents": sa.BigInteger},
        _refers("rounding_shares", "billing_id", "billings.id"),
    )
    _table(
        "invoices",
        {"number": sa.Integer},
        {
            "billing_id": sa.Integer,
            "party": sa.Text,
            "kind": sa.Text,
            "month": sa.Text,
            "stage": sa.Text,
            "date": sa.Date,
            "payment_date": sa.Date,
            "total_cents": sa.BigInteger,
            "data": sa.Text,
        },
        _refers("invoices", "billing_id", "billings.id"),
        sa.UniqueConstraint("billing_id", "party", "kind", name="uq_invoices_billing_id"),
    )
    op.create_index("ix_invoices_month", "invoices", ["month"])
    _table(
        "invoice_rows",
        {"invoice_number": sa.Integer, "charge": sa.Text},
        {"cents": sa.BigInteger},
        _refers("invoice_rows", "invoice_number", "invoices.number"),
    )
