"""The input of the split of a revenue requirement by voltage."""

from dataclasses import replace

from settlement.studies.rates.owners import OWNERS
from settlement.tables.schema import Column, Kind, Table

_PARTY = Column("party", Kind.ID, "The owner", key=True)
_ITEM = Column("item", Kind.ID, "A name for the row", key=True)
_AMOUNT = Column("amount", Kind.MONEY, "Dollars a year", minimum=0)
_WORKED_OUT = ("existing_hv_trr", "new_hv_trr", "lv_trr", "transition_amount", "valid_from", "valid_to")


def _kv(name: str, doc: str) -> Column:
    return Column(name, Kind.QUANTITY, doc, optional=True, minimum=1)


def _rate(name: str, voltage: str) -> Column:
    doc = f"For wheeling at low voltage: the {voltage} voltage rate that was assessed"
    return Column(name, Kind.PRICE, doc, optional=True, minimum=0)


NEEDED = (
    Table(
        "owners",
        "The columns of transmission_owners that are not worked out here.",
        [column for column in OWNERS.columns if column.name not in _WORKED_OUT],
    ),
    Table(
        "costs",
        "Each owner's Transmission Revenue Requirement, item by item.",
        (
            _PARTY,
            _ITEM,
            Column(
                "kind",
                Kind.ID,
                "A line is towers with their circuits. Expense is O&M, wages, taxes, depreciation or capital"
                " cost. Standby revenue is deducted",
                choices=("substation", "transformer", "line", "land", "expense", "standby_revenue"),
            ),
            _AMOUNT,
            _kv("kv", "Its voltage, where the cost is known by voltage"),
            _kv("other_kv", "A second circuit's voltage, or a transformer's other side"),
            Column(
                "by_facility",
                Kind.FLAG,
                "A substation cost known by facility, if not by voltage",
                optional=True,
            ),
            Column(
                "gross_investment",
                Kind.MONEY,
                "Of a substation of known voltage; needed if another is known only by facility",
                optional=True,
                minimum=0,
            ),
            Column("new", Kind.FLAG, "A New High Voltage Facility, or a capital addition", optional=True),
        ),
    ),
)
OPTIONAL = (
    Table(
        "existing_contracts",
        "Payments under Existing Contracts.",
        (
            Column("contract", Kind.ID, "The contract", key=True),
            Column("receiver", Kind.ID, "The owner that is paid, if it is in owners", optional=True),
            Column("payer", Kind.ID, "The owner that pays, if it is in owners", optional=True),
            replace(_kv("kv", "The voltage of its Take-Out Point"), optional=False),
            _AMOUNT,
        ),
    ),
    Table(
        "trba_credits",
        "The components of each owner's TRBA adjustment.",
        (
            _PARTY,
            _ITEM,
            Column("kind", Kind.ID, "Its source", choices=("wheeling", "low_voltage_access", "crr", "other")),
            replace(_AMOUNT, doc="Dollars. A credit is positive, and a charge paid negative", minimum=None),
            _kv("kv", "For wheeling and CRRs: the voltage of the exit point or the path"),
            _rate("hv_rate", "high"),
            _rate("lv_rate", "low"),
        ),
    ),
)
