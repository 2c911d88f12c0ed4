"""The tables of one trading day."""

from collections.abc import Sequence
from dataclasses import replace

from settlement.tables.columns import (
    AGGREGATE,
    AMOUNT,
    HOUR,
    INTERFACE,
    NODE,
    PARTY,
    REASON,
    RESOURCE,
    SHARE,
    WEIGHT,
    ZONE,
)
from settlement.tables.schema import Column, Kind, Section, Table
from settlement.tariff.eras import BEEP, EDAM_FROM, ERAS, NODAL, PHASE_1B, ZONAL, Era
from settlement.tariff.rules import Rules

ECONOMIC_TYPES = ("SUPP", "SPIN", "NSPN", "RPLC")
_ZONAL_TYPES = (*ECONOMIC_TYPES, "RIE", "ADJ", "OOS")
INSTRUCTION_TYPES = {
    BEEP: (*_ZONAL_TYPES, "CURTAIL"),
    PHASE_1B: (*_ZONAL_TYPES, "PREDISPATCH", "ML", "LOSS", "RED", "RERATE", "STANDARD_RAMP", "REG"),
}
SERVICES = ("spin", "non_spin", "reg_up", "reg_down", "replacement")
CAPACITY_PRODUCTS = ("imbalance_up", "imbalance_down", "reliability_up", "reliability_down")
# The length of each market's periods.
MARKET_MINUTES = {"DA": 60, "HA": 60, "FMM": 15, "RT": 5, "LAP": 60}

_MARKET = Column("market", Kind.ID, "Day-ahead or hour-ahead", key=True, choices=("DA", "HA"))
_MARKET_OF_ITS_RULES = replace(
    _MARKET, doc="DA or HA; under the current rules, DA or FMM", choices=("DA", "HA", "FMM")
)
_INTERVAL = Column("interval", Kind.INTEGER, "The 10-minute settlement interval, 1 to 6", key=True)
_MARKET_INTERVAL = replace(_INTERVAL, doc="1 to 4 for FMM, 1 to 12 for RT, else empty", optional=True)
_QUARTER = replace(_MARKET_INTERVAL, doc="1 to 4 for FMM, else empty")
_DISPATCH = Column(
    "dispatch",
    Kind.INTEGER,
    "The 5-minute dispatch interval, 1 or 2. In phase1b only",
    key=True,
    optional=True,
)
_SERVICE = Column(
    "service",
    Kind.ID,
    "The ancillary service. The current rules have no replacement",
    key=True,
    choices=SERVICES,
)
_PRODUCT = Column("product", Kind.ID, "The day-ahead product", key=True, choices=CAPACITY_PRODUCTS)
_LOCATION = Column("location", Kind.ID, "A zone or scheduling point", key=True)
_PRICE = Column("price", Kind.PRICE, "$/MWh")


def _table(name: str, doc: str, *columns: Column, eras: Sequence[Era] = ERAS) -> Table:
    return Table(name, doc, columns, sections=(Section.DAY,), eras=eras)


def _component(name: str, what: str) -> Column:
    return Column(name, Kind.PRICE, f"The {what} component", optional=True)


_SCHEDULES = _table(
    "schedules",
    "Scheduled energy. An HA row is a total, and replaces the DA row.",
    RESOURCE,
    replace(
        _MARKET,
        doc="DA or HA in the zonal eras; DA, FMM or RT in the nodal era",
        choices=("DA", "HA", "FMM", "RT"),
    ),
    HOUR,
    _MARKET_INTERVAL,
    Column("mwh", Kind.QUANTITY, "Energy in the period, in the resource's own direction"),
    Column("existing_mwh", Kind.QUANTITY, "The part under Existing Rights", optional=True),
)

TABLES = (
    _SCHEDULES,
    _table(
        "meter",
        "Meter data. An intertie's value is its whole flow, instructed energy included.",
        RESOURCE,
        HOUR,
        replace(_INTERVAL, doc="Counts rows of this length; empty for an hourly row", optional=True),
        Column(
            "mwh",
            Kind.QUANTITY,
            "Energy in the resource's own direction, or in its channel's; may be negative",
        ),
        Column(
            "minutes",
            Kind.INTEGER,
            "The row's length: 5, 10, 60, or in the nodal era 15. Empty means the era's interval",
            key=True,
            optional=True,
            also=("INTERVAL_LENGTH",),
        ),
        Column("flow_type", Kind.ID, "Rows of different flow types are added", key=True, optional=True),
        Column(
            "channel",
            Kind.ID,
            "The one against the resource's own direction is subtracted. Empty means the net of both",
            key=True,
            optional=True,
            choices=("GEN", "LOAD"),
            also=("MSMT_TYPE",),
        ),
        Column(
            "quality",
            Kind.ID,
            "Actual or estimated. An E row is used as given, but counts as estimated meter data",
            optional=True,
            choices=("A", "E"),
            also=("MSMT_QUALITY",),
        ),
    ),
    _table(
        "instructions",
        "Energy that the ISO instructed.",
        RESOURCE,
        HOUR,
        _INTERVAL,
        _DISPATCH,
        Column(
            "type",
            Kind.ID,
            "CURTAIL belongs to beep, and those after it to phase1b",
            key=True,
            choices=tuple(dict.fromkeys(INSTRUCTION_TYPES[BEEP] + INSTRUCTION_TYPES[PHASE_1B])),
        ),
        Column("segment", Kind.ID, "The bid segment", key=True, optional=True),
        Column("mwh", Kind.QUANTITY, "Positive means more supply to the grid"),
        replace(
            _PRICE,
            doc="Needed for RIE, ADJ, OOS and PREDISPATCH, and in phase1b for SUPP, SPIN, NSPN and RPLC",
            optional=True,
        ),
        eras=ZONAL,
    ),
    _table("prices", "Ex post prices.", ZONE, HOUR, _INTERVAL, _DISPATCH, _PRICE, eras=ZONAL),
    Table(
        "published_prices",
        "The zonal and hourly prices that a run of the whole market published.",
        (ZONE, HOUR, replace(_INTERVAL, doc="1 to 6; empty for the hourly price", optional=True), _PRICE),
        sections=(Section.DAY,),
        eras=ZONAL,
        participant_only=True,
    ),
    _table(
        "lmps",
        "Locational marginal prices. A row here overrides the price files.",
        replace(
            _MARKET,
            doc="Day-ahead, fifteen-minute, real-time, or a load aggregation point's hourly real-time price",
            choices=("DA", "FMM", "RT", "LAP"),
        ),
        NODE,
        HOUR,
        _MARKET_INTERVAL,
        replace(_PRICE, name="lmp"),
        _component("energy", "energy"),
        _component("congestion", "congestion"),
        _component("loss", "loss"),
        _component("ghg", "greenhouse gas"),
        eras=(NODAL,),
    ),
    Table(
        "hourly_node_weights",
        "The day's own weights for a load aggregation point.",
        (AGGREGATE, NODE, HOUR, WEIGHT),
        sections=(Section.DAY,),
        eras=(NODAL,),
        saved_as="node_weights",
    ),
    Table(
        "allocations",
        "The pools that a run of the whole market published, from which a party's share follows.",
        (
            Column("charge", Kind.ID, "The charge's name", key=True),
            Column(
                "day", Kind.DATE, "The line's day; empty means the period's first", key=True, optional=True
            ),
            Column("location", Kind.ID, "The line's location", key=True, optional=True),
            replace(HOUR, doc="The line's hour", optional=True),
            replace(_INTERVAL, doc="The line's interval", optional=True),
            Column("pool", Kind.MONEY, "The dollars that were split"),
            Column("total_weight", Kind.QUANTITY, "The weight of all parties", minimum=0),
            Column("basis", Kind.ID, "What the weights are, where a charge has a choice", optional=True),
        ),
        sections=(Section.DAY, Section.MONTH),
        participant_only=True,
    ),
    _table(
        "loss_factors",
        "Generation meter multipliers; 1 where there is no row.",
        RESOURCE,
        HOUR,
        Column("forecast", Kind.QUANTITY, "The forecast multiplier"),
        Column("final", Kind.QUANTITY, "The ex post multiplier"),
        eras=ZONAL,
    ),
    _table(
        "area_losses",
        "Power-flow losses.",
        Column("service_area", Kind.ID, "The utility service area", key=True),
        HOUR,
        Column("mw", Kind.QUANTITY, "Its losses"),
        eras=ZONAL,
    ),
    _table(
        "area_flows",
        "Metered flow between service areas.",
        Column("from_area", Kind.ID, "The area that it leaves", key=True),
        Column("to_area", Kind.ID, "The area that it enters", key=True),
        HOUR,
        _INTERVAL,
        Column("mwh", Kind.QUANTITY, "The energy; negative the other way"),
        eras=ZONAL,
    ),
    _table(
        "min_load_costs",
        "Minimum load costs of must-offer units in a waiver denial period.",
        RESOURCE,
        HOUR,
        _INTERVAL,
        Column("cost", Kind.MONEY, "Dollars"),
        eras=(PHASE_1B,),
    ),
    _table(
        "trades",
        "Trades between Scheduling Coordinators. An HA row is a total, and replaces the DA row."
        " An FMM row is a trade of its own for the hour. Two trades between the same parties"
        " in one hour need a `trade` id each.",
        _MARKET_OF_ITS_RULES,
        HOUR,
        replace(_LOCATION, doc="Where the energy changes hands; under the current rules, a priced node"),
        replace(PARTY, name="seller", doc="The party that sells"),
        replace(PARTY, name="buyer", doc="The party that buys"),
        Column("mwh", Kind.QUANTITY, "The energy traded"),
        Column("trade", Kind.ID, "The trade's id", key=True, optional=True, also=("TRADE_ID",)),
    ),
    Table(
        "virtual_awards",
        "Virtual supply and demand that cleared a day ahead.",
        (
            PARTY,
            NODE,
            HOUR,
            Column("side", Kind.ID, "Supply sells a day ahead", key=True, choices=("supply", "demand")),
            Column("mwh", Kind.QUANTITY, "The energy awarded", minimum=0),
        ),
        sections=(Section.DAY,),
        rules=Rules.CURRENT,
    ),
    _table(
        "congestion_prices",
        "Locational prices of congestion management. A market and hour with no rows is uncongested.",
        _MARKET,
        _LOCATION,
        HOUR,
        _PRICE,
        eras=ZONAL,
    ),
    _table(
        "interfaces",
        "Congestion on each interface. An HA row needs a DA row, even at a zero shadow price.",
        _MARKET,
        INTERFACE,
        HOUR,
        replace(_PRICE, name="shadow_price"),
        Column("loading_mw", Kind.QUANTITY, "The loading outside Existing Rights"),
        Column("derated", Kind.FLAG, "Marks an HA row under SABP E 2.3.3", optional=True),
        eras=ZONAL,
    ),
    Table(
        "hourly_interface_shares",
        "An interface's shares in one hour, which take the place of all its reference rows (SABP E 3.9).",
        (INTERFACE, PARTY, HOUR, SHARE),
        sections=(Section.DAY,),
        eras=ZONAL,
        saved_as="interface_shares",
    ),
    _table(
        "interface_flows",
        "Each party's net scheduled flow outside Existing Rights. An HA row replaces the DA row.",
        _MARKET,
        INTERFACE,
        HOUR,
        PARTY,
        Column("mw", Kind.QUANTITY, "Positive in the direction of congestion"),
        eras=ZONAL,
    ),
    _table(
        "wheeling",
        "Wheeling out and through.",
        PARTY,
        Column("point", Kind.ID, "The scheduling point", key=True, refers="wheeling_points"),
        HOUR,
        Column("mwh", Kind.QUANTITY, "The energy wheeled"),
    ),
    _table(
        "as_awards",
        "Ancillary service awards. HA rows are increments, negative for a buy-back."
        " FMM rows come on top of the DA row too, but are never negative.",
        RESOURCE,
        _MARKET_OF_ITS_RULES,
        HOUR,
        _SERVICE,
        Column("mw", Kind.QUANTITY, "Capacity sold"),
        Column(
            "self_provided_mw", Kind.QUANTITY, "Capacity that the party provides for itself", optional=True
        ),
        _QUARTER,
    ),
    _table(
        "as_prices",
        "Ancillary service prices. Under the current rules, a row here overrides the price files.",
        _MARKET_OF_ITS_RULES,
        replace(ZONE, doc="The zone; under the current rules a region, such as AS_CAISO_EXP"),
        HOUR,
        _SERVICE,
        replace(_PRICE, doc="$/MW"),
        _QUARTER,
    ),
    _table(
        "as_obligations",
        "Ancillary service obligations.",
        PARTY,
        HOUR,
        _SERVICE,
        Column("mw", Kind.QUANTITY, "The obligation before self-provision"),
    ),
    Table(
        "capacity_awards",
        f"Awards of imbalance reserve and reliability capacity, from {EDAM_FROM}.",
        (RESOURCE, HOUR, _PRODUCT, Column("mw", Kind.QUANTITY, "Capacity sold", minimum=0)),
        sections=(Section.DAY,),
        rules=Rules.CURRENT,
    ),
    Table(
        "capacity_prices",
        "The prices of those awards. A row here overrides the price files.",
        (NODE, HOUR, _PRODUCT, replace(_PRICE, doc="$/MW")),
        sections=(Section.DAY,),
        rules=Rules.CURRENT,
    ),
    _table(
        "voltage_support",
        "Output given up to provide reactive power.",
        RESOURCE,
        HOUR,
        Column("dec_mw", Kind.QUANTITY, "The decrement"),
        Column("bid_price", Kind.PRICE, "The decremental bid, $/MWh"),
    ),
    _table(
        "black_start",
        "Black start energy.",
        RESOURCE,
        HOUR,
        Column("mwh", Kind.QUANTITY, "The energy delivered"),
        _PRICE,
        Column("startup_cost", Kind.MONEY, "Dollars"),
        replace(PARTY, doc="Paid in place of the resource's party", key=False, optional=True),
    ),
    _table("adjustments", "Amounts worked out elsewhere (SABP 3.1.1).", PARTY, REASON, AMOUNT),
    Table("schedules_before", "The last hour of the day before.", _SCHEDULES.columns, eras=(BEEP,)),
    Table("schedules_after", "The first hour of the day after.", _SCHEDULES.columns, eras=(BEEP,)),
)
