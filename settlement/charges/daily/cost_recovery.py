"""Bid cost recovery (SABP D 2.6): over a day, a resource does not lose money on its accepted bids."""

from settlement.charges.charge import lump
from settlement.charges.determinants.demand import INTERVAL_DEMAND
from settlement.charges.determinants.grids import INTERVALS, RESOURCE_INTERVALS
from settlement.charges.determinants.instructions import BID_PRICE, MWH, TYPE
from settlement.charges.determinants.phase1b import PERFORMS, RESOURCE_PRICE
from settlement.charges.determinants.resources import PARTICIPATING
from settlement.charges.determinants.tables import INSTRUCTIONS, RESOURCES
from settlement.charges.pools import shared
from settlement.charges.terms import Parameter, Some, Split, Sum, Term, c, least, when
from settlement.tables.day import ECONOMIC_TYPES

_SECTION = "SABP D 2.6"
_IS_ELIGIBLE = TYPE.is_one_of(*ECONOMIC_TYPES, "RIE") & (
    ((MWH > 0) & (Parameter("max_bid_level") >= BID_PRICE))
    | ((MWH < 0) & (Parameter("bid_floor") <= BID_PRICE))
)
_ROWS = RESOURCE_INTERVALS.where(PARTICIPATING & Some(INSTRUCTIONS, _IS_ELIGIBLE))

_MARGIN = Term(
    "margin",
    _ROWS,
    Sum(MWH * (RESOURCE_PRICE - BID_PRICE), INSTRUCTIONS, _IS_ELIGIBLE),
    _SECTION,
    "What a resource earned beyond its bids, of those between the floor and the cap.",
)
_COUNTS = Term(
    "counts",
    _ROWS,
    when(~Parameter("cost_recovery_needs_performance") | PERFORMS | (_MARGIN > 0), 1),
    "SABP D 2.6, D 2.6.1",
    "1 for an interval that counts towards cost recovery.",
    reading="The printed formula has no performance term, but D 2.6.1 demands one: a loss counts only where "
    "the resource performs. `cost_recovery_needs_performance` switches that off.",
)
_UNRECOVERED = Term(
    "unrecovered_cost",
    RESOURCES,
    c(least(0, Sum(_COUNTS * _MARGIN, _ROWS))),
    _SECTION,
    "The day's loss, as a payment.",
)
_INTERVALS_THAT_COUNT = Term(
    "intervals_that_count", RESOURCES, Sum(_COUNTS, _ROWS), _SECTION, "How many intervals share the payment."
)
_PAYMENT = lump(
    "uplift.cost_recovery",
    _ROWS,
    Split(_UNRECOVERED, _COUNTS, _INTERVALS_THAT_COUNT),
    _SECTION,
    "Pays a participating resource's loss for the day, evenly over the intervals that count.",
    needs=[INSTRUCTIONS],
)

CHARGES = [
    _PAYMENT,
    shared(
        "uplift.cost_recovery_allocation",
        INTERVALS,
        "SABP D 2.6.2",
        "Charges the interval's cost recovery.",
        pool=-_PAYMENT.total(),
        weight=INTERVAL_DEMAND,
        basis="demand",
        needs=[INSTRUCTIONS],
    ),
]
