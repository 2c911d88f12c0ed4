"""A participant's contracts, accounts and security. No run reads them, as they are not the ISO's."""

from dataclasses import replace

from settlement.tables.columns import HOUR, RESOURCE
from settlement.tables.schema import VALIDITY, Column, Kind, Section, Table
from settlement.tariff.credit import SECURITY_KINDS
from settlement.tariff.rules import Rules

_CONTRACT = Column("contract", Kind.ID, "The contract", key=True, refers="contracts")


def _table(name: str, section: Section, doc: str, *columns: Column) -> Table:
    dates = VALIDITY if section is Section.REFERENCE else ()
    return Table(name, doc, (*columns, *dates), sections=(section,), rules=Rules.CURRENT, in_bill=False)


TABLES = (
    _table(
        "contracts",
        Section.REFERENCE,
        "Power purchase agreements, hedges and tolls. An escalator is a row with later dates.",
        Column("contract", Kind.ID, "The contract's id", key=True),
        Column("party", Kind.ID, "Your party to it", refers="parties"),
        Column("counterparty", Kind.TEXT, "The other side's name"),
        Column("side", Kind.ID, "Whether your party buys or sells", choices=("buy", "sell")),
        Column("kind", Kind.ID, "How it is priced", choices=("fixed", "index", "swap", "capacity")),
        Column("price", Kind.PRICE, "$/MWh; for index, what is added to the index; for capacity, $/kW-month"),
        replace(RESOURCE, doc="The resource whose output it takes", key=False, optional=True, also=()),
        Column(
            "share",
            Kind.QUANTITY,
            "The fraction of that output; empty means 1",
            optional=True,
            minimum=0,
            maximum=1,
        ),
        Column("mw", Kind.QUANTITY, "A flat quantity, or the capacity", optional=True, minimum=0),
        Column(
            "period",
            Kind.ID,
            "The hours of mw, which are a CRR's; empty means every hour",
            optional=True,
            choices=("peak", "off_peak"),
        ),
        Column("index_node", Kind.ID, "The node, hub or aggregation point of its index", optional=True),
        Column(
            "index_market",
            Kind.ID,
            "The market of its index",
            optional=True,
            choices=("DA", "FMM", "RT", "LAP"),
        ),
        Column("index_floor", Kind.PRICE, "A swap's index counts as at least this", optional=True),
        Column("no_pay_below", Kind.PRICE, "Below this index, only deemed energy counts", optional=True),
        Column(
            "guaranteed_pct",
            Kind.QUANTITY,
            "The availability, in percent, that earns the whole capacity payment",
            optional=True,
            minimum=0,
            maximum=100,
        ),
    ),
    _table(
        "accounts",
        Section.REFERENCE,
        "Your own ledger's accounts, for the month's journal. An item with no row keeps its own name.",
        Column(
            "item",
            Kind.ID,
            "A code, a contract, or iso_payable, contracts_payable or contracts_receivable",
            key=True,
        ),
        Column("resource", Kind.ID, "Only this resource's part of the item", key=True, optional=True),
        Column("account", Kind.TEXT, "Your account"),
        Column("cost_centre", Kind.TEXT, "Your cost centre", optional=True, also=("cost_center",)),
    ),
    _table(
        "security",
        Section.REFERENCE,
        "What you have posted with the ISO, for `cash` to set your exposure against. Rows in force add up.",
        Column("party", Kind.ID, "Who posted it", key=True, optional=True),
        Column("kind", Kind.ID, "What it is", key=True, choices=SECURITY_KINDS),
        Column("reference", Kind.TEXT, "Tells apart several of one kind", key=True, optional=True),
        Column("amount", Kind.MONEY, "Dollars", minimum=0),
    ),
    _table(
        "deliveries",
        Section.DAY,
        "A contract's energy from a plant that others schedule, or that was curtailed and is paid for.",
        _CONTRACT,
        HOUR,
        Column(
            "interval",
            Kind.INTEGER,
            "Counts rows of this length; empty for an hourly row",
            key=True,
            optional=True,
        ),
        Column(
            "deemed", Kind.FLAG, "It was curtailed, and is paid for all the same", key=True, optional=True
        ),
        Column("mwh", Kind.QUANTITY, "The energy"),
        Column(
            "minutes",
            Kind.INTEGER,
            "The row's length: 5, 10, 15 or 60. Empty means 5 for a row with an interval",
            key=True,
            optional=True,
            also=("INTERVAL_LENGTH",),
        ),
    ),
    _table(
        "availability",
        Section.MONTH,
        "The month's availability under a capacity contract.",
        _CONTRACT,
        Column("availability_pct", Kind.QUANTITY, "In percent", minimum=0, maximum=100),
    ),
    _table(
        "contract_invoices",
        Section.MONTH,
        "What each contract's seller billed for the month.",
        _CONTRACT,
        Column("amount", Kind.MONEY, "Dollars; positive when the buyer pays"),
        Column("mwh", Kind.QUANTITY, "The energy that was billed", optional=True),
    ),
)
