"""Bids above the cap, and the allocation that they share with the predispatch uplift."""

from settlement.charges.charge import lump
from settlement.charges.daily import predispatch
from settlement.charges.determinants.demand import INTERVAL_DEMAND
from settlement.charges.determinants.grids import INTERVALS, PARTY_INTERVALS, RESOURCE_INTERVALS
from settlement.charges.determinants.instructions import BID_PRICE, MWH, TYPE
from settlement.charges.determinants.phase1b import PERFORMS, RESOURCE_PRICE, UNINSTRUCTED_ENERGY
from settlement.charges.determinants.tables import INSTRUCTIONS
from settlement.charges.pools import shared
from settlement.charges.terms import Some, Sum, Term, c, greatest, least, when
from settlement.tables.day import ECONOMIC_TYPES

_SECTION = "SABP D 2.6.4"
_QUALIFIES = TYPE.is_one_of(*ECONOMIC_TYPES, "PREDISPATCH", "RIE") & predispatch.IS_ABOVE_THE_CAP

_PAYMENT = lump(
    "uplift.excess_cost",
    RESOURCE_INTERVALS.where(Some(INSTRUCTIONS, _QUALIFIES)),
    when(PERFORMS, c(least(0, Sum(MWH * (RESOURCE_PRICE - BID_PRICE), INSTRUCTIONS, _QUALIFIES)))),
    "SABP D 2.6.5",
    "Pays a resource that performs what it bid above the cap, beyond its price.",
    needs=[INSTRUCTIONS],
    reading="Predispatch is printed twice and counted once. A payment never turns into a charge.",
)

_COST = Term(
    "excess_cost",
    INTERVALS,
    -(_PAYMENT.total() + predispatch.UPLIFT.total()),
    _SECTION,
    "What excess cost payments and the predispatch uplift cost in the interval.",
)
_ENERGY = Term(
    "excess_cost_energy",
    INTERVALS,
    Sum(when(_PAYMENT.amount < 0, Sum(MWH, INSTRUCTIONS, _QUALIFIES)), _PAYMENT.rows)
    + Sum(when(predispatch.UPLIFT.amount < 0, abs(predispatch.NET_ENERGY)), predispatch.UPLIFT.rows),
    _SECTION,
    "The energy that earned excess cost payments and the predispatch uplift.",
)
_NET_NEGATIVE_DEVIATION = Term(
    "net_negative_deviation",
    PARTY_INTERVALS,
    greatest(0, -Sum(UNINSTRUCTED_ENERGY, RESOURCE_INTERVALS)),
    _SECTION,
    "How far a party fell short, over all its resources.",
)
_BORNE_BY_DEVIATIONS = Term(
    "borne_by_deviations",
    INTERVALS,
    when(_ENERGY > 0, least(_COST, c(_COST * Sum(_NET_NEGATIVE_DEVIATION, PARTY_INTERVALS), _ENERGY))),
    _SECTION,
    "The part of the cost that those who fell short bear.",
    reading="A MWh of shortfall bears at most the average excess cost of a MWh. Demand bears the rest.",
)

CHARGES = [
    _PAYMENT,
    shared(
        "uplift.excess_to_deviations",
        INTERVALS,
        _SECTION,
        "Charges excess costs to those who fell short.",
        pool=_BORNE_BY_DEVIATIONS,
        weight=_NET_NEGATIVE_DEVIATION,
        basis="net negative deviation",
        needs=[INSTRUCTIONS],
    ),
    shared(
        "uplift.excess_to_demand",
        INTERVALS,
        _SECTION,
        "Charges the rest of the excess costs.",
        pool=_COST - _BORNE_BY_DEVIATIONS,
        weight=INTERVAL_DEMAND,
        basis="demand",
        needs=[INSTRUCTIONS],
    ),
]
