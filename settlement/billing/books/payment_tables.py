"""The tables of the ledger and clearing. Rows are only ever added, and money is in whole cents."""

from decimal import Decimal

import sqlalchemy as sa

from settlement.billing.books.tables import Moment, key, metadata, required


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
