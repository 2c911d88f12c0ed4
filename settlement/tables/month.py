"""The tables of one month."""

from settlement.tables.columns import AMOUNT, PARTY, REASON, RESOURCE, ZONE
from settlement.tables.schema import Column, Kind, Section, Table
from settlement.tariff.eras import NODAL
from settlement.tariff.rules import Rules

_EXPORT_SHARE = Column("export_share", Kind.QUANTITY, "The fraction that is exported", minimum=0, maximum=1)


def _table(name: str, doc: str, *columns: Column, rules: Rules | None = None) -> Table:
    return Table(name, doc, columns, sections=(Section.MONTH,), rules=rules)


TABLES = (
    _table(
        "gross_load",
        "A UDC's or MSS's Gross Load in an owner's territory.",
        PARTY,
        Column("owner", Kind.ID, "The territory's owner", key=True, refers="transmission_owners"),
        Column("day", Kind.DATE, "Empty for the whole month, spread over its days", key=True, optional=True),
        Column("mwh", Kind.QUANTITY, "The load"),
    ),
    _table(
        "other_load",
        "Control Area Gross Load that no meter table holds.",
        PARTY,
        Column("mwh", Kind.QUANTITY, "The load"),
        rules=Rules.OF_2010,
    ),
    _table(
        "long_term_voltage",
        "Long-term voltage support under a Reliability Must-Run contract.",
        PARTY,
        ZONE,
        Column("amount", Kind.MONEY, "Dollars owed to the party, as a positive figure"),
    ),
    _table(
        "icpm",
        "Capacity designated under the Interim Capacity Procurement Mechanism.",
        RESOURCE,
        Column("mw", Kind.QUANTITY, "The capacity", minimum=0),
        Column("availability_pct", Kind.QUANTITY, "Its availability, in percent", minimum=0, maximum=100),
        Column(
            "price_kw_year", Kind.PRICE, "$/kW-year; empty for the tariff's price", optional=True, minimum=0
        ),
    ),
    _table(
        "station_power",
        "What station power fees are charged on.",
        PARTY,
        Column("applications", Kind.INTEGER, "Applications made", optional=True, minimum=0),
        Column("meter_shifts", Kind.INTEGER, "Meter data shifts", optional=True, minimum=0),
    ),
    _table("pir_exports", "Participating Intermittent Resources that export.", RESOURCE, _EXPORT_SHARE),
    _table(
        "pir_costs",
        "Costs that Participating Intermittent Resources avoided in the month before.",
        Column("charge_code", Kind.ID, "The ISO's charge code", key=True, choices=("6486", "1487")),
        Column("amount", Kind.MONEY, "Dollars"),
    ),
    _table(
        "other_schedules",
        "Non-zero HASP schedules and RUC awards, which no other table holds.",
        PARTY,
        Column("count", Kind.INTEGER, "How many", minimum=0),
        rules=Rules.OF_2010,
    ),
    _table("refunds", "Refunds ordered by FERC.", PARTY, REASON, AMOUNT),
    _table("gmc_adjustments", "Credits and debits under Section 8.4.1.", PARTY, REASON, AMOUNT),
    Table(
        "earlier_pir_exports",
        "The exports of the quarter's earlier months.",
        (
            RESOURCE,
            _EXPORT_SHARE,
            Column("month", Kind.DATE, "The month's first day", key=True),
            Column("party", Kind.ID, "The resource's last party up to the quarter's end"),
        ),
        eras=(NODAL,),
    ),
)
