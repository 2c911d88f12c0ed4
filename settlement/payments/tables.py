"""The tables that bring money and standing data to clearing."""

from settlement.inputs.schema import Column, Kind, Table

_REFERENCE = Column("reference", Kind.ID, "The bank's reference, by which a row is booked once", key=True)
_PARTY = Column("party", Kind.ID, "Who paid")
_DATE = Column("date", Kind.DATE, "The day for which the bank gave value")
_AMOUNT = Column("amount", Kind.MONEY, "Dollars; negative for money that went back out")

RECEIPTS = Table("receipts", "Money paid into the Clearing Account.", (_REFERENCE, _PARTY, _DATE, _AMOUNT))
PREPAYMENTS = Table(
    "prepayments",
    "Money paid into a party's prepayment account.",
    (*RECEIPTS.columns, Column("notified", Kind.DATE, "When the party gave notice of it", optional=True)),
)
SURPLUS_DEPOSITS = Table(
    "surplus_deposits",
    "Money paid into the Surplus Account.",
    (_REFERENCE, _DATE, _AMOUNT, Column("reason", Kind.TEXT, "Where it came from", optional=True)),
)
INTEREST_RATES = Table(
    "interest_rates",
    "What prepayments earn.",
    (
        Column("date", Kind.DATE, "The rate's first day; it holds until the next row's", key=True),
        Column("annual_percent", Kind.QUANTITY, "Percent a year, such as 3.25", minimum=0, maximum=100),
    ),
)
SETTLEMENT_ACCOUNTS = Table(
    "settlement_accounts",
    "Where each creditor is paid.",
    (
        Column("party", Kind.ID, "The party", key=True),
        Column("date", Kind.DATE, "The first day of these details; empty for open", key=True, optional=True),
        Column("payee", Kind.TEXT, "The account's holder"),
        Column("bank", Kind.TEXT, "The bank"),
        Column("account", Kind.TEXT, "The account number"),
        Column("routing", Kind.TEXT, "The routing number", optional=True),
        Column("instructions", Kind.TEXT, "Fed-Wire instructions", optional=True),
    ),
)

PAYMENT_TABLES = {
    table.name: table
    for table in (RECEIPTS, PREPAYMENTS, SURPLUS_DEPOSITS, INTEREST_RATES, SETTLEMENT_ACCOUNTS)
}
