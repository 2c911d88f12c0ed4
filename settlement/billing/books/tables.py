"""The tables of the books. Rows are only ever added, and money is in whole cents."""

from datetime import UTC, datetime
from decimal import Decimal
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


disputes = sa.Table(
    "disputes",
    metadata,
    key("number", sa.Integer),
    required("party", sa.Text),
    required("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    required("charge", sa.Text),
    sa.Column("resource", sa.Text),
    sa.Column("location", sa.Text),
    # As ranges, such as 1-3,7.
    sa.Column("hours", sa.Text),
    sa.Column("intervals", sa.Text),
    required("claimed_cents", sa.BigInteger),
    required("reason", sa.Text),
    sa.Column("evidence", sa.Text),
    required("filed", sa.Date),
    required("deadline", sa.Date),
    sa.Column("filed_by", sa.Text),
    info={"sealed": True},
)

# A dispute without one is open.
dispute_decisions = sa.Table(
    "dispute_decisions",
    metadata,
    key("dispute_number", sa.Integer, sa.ForeignKey("disputes.number")),
    required("status", sa.Text),
    required("date", sa.Date),
    sa.Column("granted_cents", sa.BigInteger),
    sa.Column("note", sa.Text),
    required("decided_by", sa.Text),
    required("decided_at", Moment),
    info={"sealed": True},
)

# A dispute's last row counts.
dispute_corrections = sa.Table(
    "dispute_corrections",
    metadata,
    key("id", sa.Integer),
    required("dispute_number", sa.Integer, sa.ForeignKey("disputes.number")),
    required("run_id", sa.Integer, sa.ForeignKey("runs.id")),
    # Empty for a link that publishing found.
    sa.Column("linked_by", sa.Text),
    info={"sealed": True},
)

# Notes, contacts with the party (SABP 4.4.5) and its requests for a re-run (SABP 4.5.1).
dispute_entries = sa.Table(
    "dispute_entries",
    metadata,
    key("id", sa.Integer),
    required("dispute_number", sa.Integer, sa.ForeignKey("disputes.number")),
    required("kind", sa.Text),
    required("date", sa.Date),
    sa.Column("contact", sa.Text),
    required("text", sa.Text),
    required("recorded_by", sa.Text),
    info={"sealed": True},
)


notices = sa.Table(
    "notices",
    metadata,
    key("number", sa.Integer),
    # Where its files are in the store, without their suffixes.
    required("stem", sa.Text),
    # Empty for a notice that is posted for all parties.
    sa.Column("party", sa.Text, index=True),
    required("kind", sa.Text),
    required("date", sa.Date),
    required("summary", sa.Text),
    # All that the notice shows, as JSON. Its documents are rendered from this alone.
    required("data", sa.Text),
    # Who entered it from the store, after a restore.
    sa.Column("recovered_by", sa.Text),
    sa.UniqueConstraint("stem"),
    info={"sealed": True},
)


class DecimalText(sa.TypeDecorator[Decimal]):
    """A decimal kept as text, since SQLite's numbers are floats."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Decimal | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else str(value)

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Decimal | None:
        try:
            return None if value is None else Decimal(value)
        except ArithmeticError:
            raise ValueError(f"{value!r} is not a number") from None


def _corrections(name: str, corrected: sa.Table) -> sa.Table:
    """A table of rows that replace those of another. The last one for a key holds."""
    return sa.Table(
        name,
        metadata,
        key("number", sa.Integer),
        *(sa.Column(column.name, column.type, nullable=column.nullable) for column in corrected.c),
        sa.Column("reason", sa.Text),
        info={"sealed": True},
    )


transactions = sa.Table(
    "transactions",
    metadata,
    key("number", sa.Integer),
    required("date", sa.Date, index=True),
    required("kind", sa.Text),
    required("description", sa.Text),
    # The bank's, for money that was loaded from a table. Ours, for a draw on security.
    sa.Column("reference", sa.Text),
    # What it came from: a loaded row, a month of interest, a draw on security or a reversed receipt.
    sa.Column("source", sa.Text),
    # A hash of the other columns and of the postings.
    required("seal", sa.Text),
    sa.UniqueConstraint("reference"),
)

postings = sa.Table(
    "postings",
    metadata,
    key("transaction_number", sa.Integer, sa.ForeignKey("transactions.number")),
    key("position", sa.Integer),
    required("account", sa.Text),
    sa.Column("party", sa.Text),
    sa.Column("payment_date", sa.Date),
    sa.Column("invoice_number", sa.Integer, sa.ForeignKey("invoices.number")),
    # A debit is positive.
    required("cents", sa.BigInteger),
)

# Each invoice's first clearing, with its Default Amount.
cleared_invoices = sa.Table(
    "cleared_invoices",
    metadata,
    key("invoice_number", sa.Integer, sa.ForeignKey("invoices.number")),
    required("date", sa.Date),
    required("default_cents", sa.BigInteger),
    # The ledger's last at the time.
    required("last_transaction", sa.Integer),
    info={"sealed": True},
)

interest_rates = sa.Table(
    "interest_rates",
    metadata,
    key("date", sa.Date),
    required("annual_percent", DecimalText),
    info={"sealed": True},
)

settlement_accounts = sa.Table(
    "settlement_accounts",
    metadata,
    key("party", sa.Text),
    key("date", sa.Date),
    required("payee", sa.Text),
    required("bank", sa.Text),
    required("account", sa.Text),
    sa.Column("routing", sa.Text),
    sa.Column("instructions", sa.Text),
    info={"sealed": True},
)

security = sa.Table(
    "security",
    metadata,
    key("party", sa.Text),
    key("kind", sa.Text),
    # Empty text, if the party has only one of the kind.
    key("reference", sa.Text),
    key("valid_from", sa.Date),
    sa.Column("valid_to", sa.Date),
    required("amount", DecimalText),
    info={"sealed": True},
)

interest_rate_corrections = _corrections("interest_rate_corrections", interest_rates)
settlement_account_corrections = _corrections("settlement_account_corrections", settlement_accounts)
security_corrections = _corrections("security_corrections", security)

# No transaction after `last_transaction` is dated on or before `last_day`.
closed_months = sa.Table(
    "closed_months",
    metadata,
    key("last_day", sa.Date),
    required("last_transaction", sa.Integer),
    required("closed_by", sa.Text),
    required("closed_at", Moment),
    info={"sealed": True},
)

# Each file of payment instructions, whole, so that it can be put in the store again.
instruction_files = sa.Table(
    "instruction_files",
    metadata,
    key("number", sa.Integer),
    required("date", sa.Date),
    required("text", sa.Text),
    # Who entered it from the store, after a restore. The ledger may then lack its payments.
    sa.Column("recovered_by", sa.Text),
    info={"sealed": True},
)

# A hash of each row of the tables that are marked as sealed.
seals = sa.Table(
    "seals",
    metadata,
    key("table_name", sa.Text),
    key("key", sa.Text),
    required("seal", sa.Text),
)
