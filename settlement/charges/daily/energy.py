"""Energy in the nodal era: each market settles the change from the one before."""

from settlement.charges.charge import Charge, Family, Residue, priced
from settlement.charges.checks import Check
from settlement.charges.determinants import lmps
from settlement.charges.determinants.grids import RESOURCE_HOURS, RESOURCE_INTERVALS, RESOURCE_QUARTERS
from settlement.charges.determinants.market_prices import Prices
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.resources import SIGN
from settlement.charges.determinants.schedules import (
    DAY_AHEAD_QUARTER,
    DAY_AHEAD_SCHEDULE,
    FIFTEEN_MINUTE_SCHEDULE,
    FIFTEEN_MINUTE_THIRD,
    SCHEDULED_ENERGY,
)
from settlement.charges.determinants.tables import RESOURCES
from settlement.charges.terms import NEGLIGIBLE, Expression, Rows, Some, Term, by_rules
from settlement.core.errors import Effect

_READING = (
    "The text gives the prices but not Section 11, so this is the plain multi-settlement of energy at the "
    "resource's node, in five-minute intervals."
)


# The prices of each charge, whose components the offsets and the statements use.
PRICES: dict[Charge, Prices] = {}


def _energy(name: str, rows: Rows, prices: Prices, energy: Expression, description: str) -> Charge:
    charge = priced(
        name, rows, "Appendix C", description, quantity=-SIGN * energy, price=prices("lmp"), reading=_READING
    )
    PRICES[charge] = prices
    return charge


DAY_AHEAD = _energy(
    "energy.day_ahead",
    RESOURCE_HOURS,
    lmps.DAY_AHEAD.price,
    DAY_AHEAD_SCHEDULE,
    "The day-ahead schedule. Load pays for it and supply is paid.",
)
FIFTEEN_MINUTE = _energy(
    "energy.fifteen_minute",
    RESOURCE_QUARTERS,
    lmps.FIFTEEN_MINUTE.price,
    FIFTEEN_MINUTE_SCHEDULE - DAY_AHEAD_QUARTER,
    "The fifteen-minute market's change to the schedule. More supply is paid.",
)
INSTRUCTED = _energy(
    "energy.instructed",
    RESOURCE_INTERVALS,
    lmps.REAL_TIME.price,
    SCHEDULED_ENERGY - FIFTEEN_MINUTE_THIRD,
    "The real-time dispatch's change to the schedule. More supply is paid.",
)
UNINSTRUCTED = _energy(
    "energy.uninstructed",
    RESOURCE_INTERVALS,
    lambda column: by_rules(of_2010=lmps.REAL_TIME.price(column), current=lmps.deviation_price(column)),
    METERED_ENERGY - SCHEDULED_ENERGY,
    "The meter's departure from the dispatch. More supply is paid.",
)

NEEDS_HOURLY_PRICE = Term(
    "needs_hourly_price",
    RESOURCE_HOURS,
    lmps.SETTLES_BY_THE_HOUR & Some(RESOURCE_INTERVALS, abs(UNINSTRUCTED.quantities) > NEGLIGIBLE),
    "Current rules",
    "Whether a load that does not participate has uninstructed energy in the hour.",
)
_NO_LAP_PRICES = Check(
    "no_lap_price",
    RESOURCES,
    by_rules(of_2010=False, current=Some(RESOURCE_HOURS, NEEDS_HOURLY_PRICE & ~lmps.HAS_LAP_PRICES)),
    "{node} has no LAP price, so {resource} is settled at the mean of each hour's RT prices; "
    "the ISO's own are in the OASIS report PRC_RTM_LAP",
    effect=Effect.STAND_IN,
    node=RESOURCES["node"],
)

FAMILY = Family(list(PRICES), [_NO_LAP_PRICES], residue=Residue.OFFSETS)
