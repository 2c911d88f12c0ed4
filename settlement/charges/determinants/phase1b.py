"""Instructed and uninstructed energy, the resource's own price, and performance: Appendix D of 2004."""

from settlement.charges.determinants.grids import RESOURCE_HOURS, RESOURCE_INTERVALS, ZONE_INTERVALS
from settlement.charges.determinants.instructions import ALL_INSTRUCTIONS, MWH, TYPE
from settlement.charges.determinants.meter import IS_ESTIMATE, METERED_ENERGY
from settlement.charges.determinants.resources import (
    IS_GENERATOR,
    IS_IMPORT,
    IS_LOAD,
    PARTICIPATING,
    PMAX,
    SIGN,
)
from settlement.charges.determinants.schedules import FINAL_SCHEDULE, SCHEDULED_ENERGY
from settlement.charges.determinants.tables import INSTRUCTIONS, PRICES
from settlement.charges.terms import Expression, Parameter, Sum, Term, greatest, least, p, q, valued, when

_SETS_THE_PRICE = ~TYPE.is_one_of("STANDARD_RAMP", "REG")


def _dispatch_price(name: str, dispatch: int) -> Term:
    description = f"The zone's ex post price in dispatch interval {dispatch}."
    return Term(name, ZONE_INTERVALS, PRICES["price"].at(dispatch=dispatch), "SABP D 2.4", description)


def _dispatch_energy(name: str, dispatch: int) -> Term:
    energy = Sum(MWH, INSTRUCTIONS, INSTRUCTIONS["dispatch"].equals(dispatch) & _SETS_THE_PRICE)
    return Term(
        name, RESOURCE_INTERVALS, energy, "SABP D 2.4", f"Instructed in dispatch interval {dispatch}."
    )


def tolerance_band(capacity: Expression) -> Expression:
    return q(greatest(Parameter("tolerance_band_mw"), Parameter("tolerance_band_share") * capacity), 6)


FIRST_PRICE = _dispatch_price("first_dispatch_price", 1)
SECOND_PRICE = _dispatch_price("second_dispatch_price", 2)
FIRST_ENERGY = _dispatch_energy("first_dispatch_energy", 1)
SECOND_ENERGY = _dispatch_energy("second_dispatch_energy", 2)

INSTRUCTED_ENERGY = Term(
    "instructed_energy",
    RESOURCE_INTERVALS,
    FIRST_ENERGY + SECOND_ENERGY,
    "SABP D 2.1.1",
    "Instructed energy of every type but the standard ramp and regulation.",
    reading="Redispatch for intra-zonal congestion (ADJ) counts as out-of-stack energy.",
)
UNINSTRUCTED_ENERGY = Term(
    "uninstructed_energy",
    RESOURCE_INTERVALS,
    SIGN * (METERED_ENERGY - SCHEDULED_ENERGY) - ALL_INSTRUCTIONS,
    "SABP D 2.1.1",
    "Supply beyond the schedule and every instruction.",
    reading="Exports are signed like loads.",
)
TIER_1_ENERGY = Term(
    "tier_1_energy",
    RESOURCE_INTERVALS,
    when(
        UNINSTRUCTED_ENERGY >= 0,
        least(UNINSTRUCTED_ENERGY, -least(0, INSTRUCTED_ENERGY)),
        greatest(UNINSTRUCTED_ENERGY, -greatest(0, INSTRUCTED_ENERGY)),
    ),
    "SABP D 2.1.1",
    "The uninstructed energy that undoes an instruction.",
    reading="The printed formula has two branches and no conditions. They follow the prose of D 2.1.1.",
)

MEAN_PRICE = Term(
    "mean_dispatch_price",
    ZONE_INTERVALS,
    p(FIRST_PRICE + SECOND_PRICE, 2),
    "SABP D 2.4",
    "The plain mean of the two dispatch interval prices.",
)
WEIGHTED_PRICE = Term(
    "weighted_price",
    RESOURCE_INTERVALS,
    when(
        INSTRUCTED_ENERGY.equals(0),
        MEAN_PRICE,
        p(valued(FIRST_ENERGY, FIRST_PRICE) + valued(SECOND_ENERGY, SECOND_PRICE), INSTRUCTED_ENERGY),
    ),
    "SABP D 2.4",
    "The two dispatch interval prices, weighted by the resource's signed instructions.",
    reading="Where the two instructions cancel, the plain mean applies, as it does with no instruction.",
)
# Only opposite instructions can take the price outside its two parts.
HAS_OPPOSITE_INSTRUCTIONS = FIRST_ENERGY * SECOND_ENERGY < 0
BOUNDED_PRICE = least(
    greatest(WEIGHTED_PRICE, least(FIRST_PRICE, SECOND_PRICE)), greatest(FIRST_PRICE, SECOND_PRICE)
)
RESOURCE_PRICE = Term(
    "resource_price",
    RESOURCE_INTERVALS,
    when(
        Parameter("bound_resource_price"),
        when(HAS_OPPOSITE_INSTRUCTIONS, BOUNDED_PRICE, WEIGHTED_PRICE),
        WEIGHTED_PRICE,
    ),
    "SABP D 2.4",
    "The Resource-Specific Settlement Interval Ex Post Price.",
)

_TOLERANCE_BAND = Term(
    "tolerance_band",
    RESOURCE_HOURS,
    when(
        IS_GENERATOR | (IS_IMPORT & PARTICIPATING),
        tolerance_band(PMAX),
        when(IS_LOAD & PARTICIPATING, tolerance_band(FINAL_SCHEDULE), None),
    ),
    "SABP D 2.6.1",
    "How far a resource may stray in an interval. Other loads and interties have no band.",
)
PERFORMS = Term(
    "performs",
    RESOURCE_INTERVALS,
    ~IS_ESTIMATE & (_TOLERANCE_BAND.is_missing() | (abs(UNINSTRUCTED_ENERGY) <= _TOLERANCE_BAND)),
    "SABP D 2.6.1",
    "Whether the meter shows the resource within its band.",
    reading="The text does not say how an estimate is tested. Estimated meter data fails, "
    "since it cannot show that the resource performed.",
)
