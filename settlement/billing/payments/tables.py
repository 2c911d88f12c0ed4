"""The tables that bring money and reference data to clearing."""

from settlement.tables.schema import Column, Kind, Table
from settlement.tariff.credit import SECURITY_KINDS

_REFERENCE = Column("reference", Kind.ID, "The bank's reference, by which a row is booked once", key=True)
_PARTY = Column("party", Kind.ID, "Who paid")
_DATE = Column("date", Kind.DATE, "The day for which the bank gave value")
_AMOUNT = Column("amount", Kind.MONEY, "Dollars; negative for money that went back out")
_BOOKED = Column(
    "booked", Kind.DATE, "The day to book it on, if its date is in a closed month", optional=True
)
_REVERSES = Column(
    "reverses",
    Kind.ID,
    "The reference of the receipt, prepayment or draw that this row takes back",
    optional=True,
)
_CORRECTION = (
    Column("correction", Kind.FLAG, "Replaces the row that was loaded for the same date", optional=True),
    Column("reason", Kind.TEXT, "Why it is corrected", optional=True),
)

RECEIPTS = Table(
    "receipts",
    "Money paid into the Clearing Account.",
    (_REFERENCE, _PARTY, _DATE, _AMOUNT, _BOOKED, _REVERSES),
)
PREPAYMENTS = Table(
    "prepayments",
    "Money paid into a party's prepayment account.",
    (
        _REFERENCE,
        _PARTY,
        _DATE,
        _AMOUNT,
        _BOOKED,
        Column("notified", Kind.DATE, "When the party gave notice of it", optional=True),
        _REVERSES,
    ),
)
SURPLUS_DEPOSITS = Table(
    "surplus_deposits",
    "Money paid into the Surplus Account.",
    (_REFERENCE, _DATE, _AMOUNT, _BOOKED, Column("reason", Kind.TEXT, "Where it came from", optional=True)),
)
# These three have no key, as a file may hold a row and its correction.
INTEREST_RATES = Table(
    "interest_rates",
    "What prepayments earn.",
    (
        Column("date", Kind.DATE, "The rate's first day; it holds until the next row's"),
        Column("annual_percent", Kind.QUANTITY, "Percent a year, such as 3.25", minimum=0, maximum=100),
        *_CORRECTION,
    ),
)
SETTLEMENT_ACCOUNTS = Table(
    "settlement_accounts",
    "Where each creditor is paid.",
    (
        Column("party", Kind.ID, "The party"),
        Column("date", Kind.DATE, "The first day of these details; empty for open", optional=True),
        Column("payee", Kind.TEXT, "The account's holder"),
        Column("bank", Kind.TEXT, "The bank"),
        Column("account", Kind.TEXT, "The account number"),
        Column("routing", Kind.TEXT, "The routing number", optional=True),
        Column("instructions", Kind.TEXT, "Fed-Wire instructions", optional=True),
        *_CORRECTION,
    ),
)
SECURITY = Table(
    "security",
    "What backs each party's debts, beside its prepayments.",
    (
        Column("party", Kind.ID, "The party"),
        Column("kind", Kind.ID, "What it is", choices=SECURITY_KINDS),
        Column("reference", Kind.TEXT, "Tells apart several of one kind, which add up", optional=True),
        Column("valid_from", Kind.DATE, "Its first day; empty for open", optional=True),
        Column("valid_to", Kind.DATE, "Its last day; empty for open", optional=True),
        Column("amount", Kind.MONEY, "Dollars", minimum=0),
        *_CORRECTION,
    ),
)

PAYMENT_TABLES = {
    table.name: table
    for table in (RECEIPTS, PREPAYMENTS, SURPLUS_DEPOSITS, INTEREST_RATES, SETTLEMENT_ACCOUNTS, SECURITY)
}
