"""The tables of runs, statements and invoices. Rows are only ever added, and money is in whole cents."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
    }
)


class Moment(sa.TypeDecorator[datetime]):
    """A time, kept in UTC without its zone, as SQLite has none."""

    impl = sa.DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


def required(name: str, *details: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, *details, nullable=False, **options)


def key(name: str, *details: Any) -> sa.Column[Any]:
    # Numbers are given under the write lock: a sequence would leave gaps.
    return sa.Column(name, *details, primary_key=True, autoincrement=False)


runs = sa.Table(
    "runs",
    metadata,
    key("id", sa.Integer),
    required("period", sa.Text),
    required("stage", sa.Text),
    required("version", sa.Integer),
    required("input_digest", sa.Text),
    required("parameters", sa.Text),
    required("software", sa.Text),
    required("market", sa.Text),
    required("run_by", sa.Text),
    sa.Column("reason", sa.Text),
    sa.Column("approver", sa.Text),
    required("committed_at", Moment),
    # A hash of the row's other columns, its objects and its days.
    required("seal", sa.Text),
    # Only 0.2.0 wrote it, and nothing reads it.
    sa.Column("source_stamp", sa.Text),
    sa.UniqueConstraint("period", "stage", "version"),
)

run_objects = sa.Table(
    "run_objects",
    metadata,
    key("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    key("name", sa.Text),
    required("key", sa.Text),
)

# The days' runs that a month's run rolled up.
run_days = sa.Table(
    "run_days",
    metadata,
    key("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    key("day_run_id", sa.Integer, sa.ForeignKey("runs.id")),
)

# The net of a run's billed lines.
totals = sa.Table(
    "totals",
    metadata,
    key("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    key("party", sa.Text),
    key("charge", sa.Text),
    required("cents", sa.BigInteger),
)

publications = sa.Table(
    "publications",
    metadata,
    key("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    # The run from which the statements show the change.
    sa.Column("previous_run_id", sa.Integer, sa.ForeignKey("runs.id")),
    required("date", sa.Date),
    sa.Column("dispute_deadline", sa.Date),
    required("published_at", Moment),
    info={"sealed": True},
)

# One issue of invoices: for a month at a stage, or with those empty for an invoice day.
# It is recorded even when no party has anything to bill.
billings = sa.Table(
    "billings",
    metadata,
    key("id", sa.Integer),
    required("month", sa.Text, index=True),
    required("stage", sa.Text),
    required("issued_at", Moment),
    sa.Column("invoice_day", sa.Date),
    sa.Column("issued_by", sa.Text),
    sa.Column("approved_by", sa.Text),
    info={"sealed": True},
)

billed_runs = sa.Table(
    "billed_runs",
    metadata,
    key("billing_id", sa.Integer, sa.ForeignKey("billings.id")),
    key("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    info={"sealed": True},
)

# What a billing added to all that was billed for a period. A month that is billed whole is one period.
invoice_items = sa.Table(
    "invoice_items",
    metadata,
    key("billing_id", sa.Integer, sa.ForeignKey("billings.id")),
    *(key(name, sa.Text) for name in ("period", "stage", "party", "charge")),
    required("cents", sa.BigInteger),
    sa.Index(None, "period"),
)

# Each party's share of a billing's whole-dollar rounding, which the next invoices carry.
rounding_shares = sa.Table(
    "rounding_shares",
    metadata,
    key("billing_id", sa.Integer, sa.ForeignKey("billings.id")),
    key("party", sa.Text),
    required("cents", sa.BigInteger),
    info={"sealed": True},
)

invoices = sa.Table(
    "invoices",
    metadata,
    key("number", sa.Integer),
    required("billing_id", sa.Integer, sa.ForeignKey("billings.id")),
    required("party", sa.Text),
    required("kind", sa.Text),
    required("month", sa.Text, index=True),
    required("stage", sa.Text),
    required("date", sa.Date),
    required("payment_date", sa.Date),
    required("total_cents", sa.BigInteger),
    # All that the invoice shows, as JSON. Its documents are rendered from this alone.
    required("data", sa.Text),
    sa.UniqueConstraint("billing_id", "party", "kind"),
)

invoice_rows = sa.Table(
    "invoice_rows",
    metadata,
    key("invoice_number", sa.Integer, sa.ForeignKey("invoices.number")),
    key("charge", sa.Text),
    required("cents", sa.BigInteger),
)

# A file in the store that was given out: a run's statement or published table, or an invoice.
documents = sa.Table(
    "documents",
    metadata,
    key("key", sa.Text),
    required("sha256", sa.Text),
    sa.Column("party", sa.Text),
    sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.id"), index=True),
    sa.Column("invoice_number", sa.Integer, sa.ForeignKey("invoices.number"), index=True),
)

acceptances = sa.Table(
    "acceptances",
    metadata,
    key("id", sa.Integer),
    required("subject", sa.Text),
    required("code", sa.Text),
    required("cause", sa.Text),
    required("accepted_by", sa.Text),
    required("accepted_at", Moment),
    info={"sealed": True},
)
