"""Energy in the nodal era: each market settles the change from the one before."""

from settlement.charges.charge import Charge, Family, priced
from settlement.charges.determinants import lmps
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.resources import SIGN
from settlement.charges.determinants.schedules import (
    DAY_AHEAD_QUARTER,
    DAY_AHEAD_SCHEDULE,
    FIFTEEN_MINUTE_SCHEDULE,
    FIFTEEN_MINUTE_THIRD,
    SCHEDULED_ENERGY,
)
from settlement.charges.terms import Expression
from settlement.tariff.eras import NODAL

_READING = (
    "The text gives the prices but not Section 11, so this is the plain multi-settlement of energy at the "
    "resource's node, in five-minute intervals, with no bid cost recovery, congestion rights or offsets."
)


def _energy(name: str, market: lmps.EnergyMarket, energy: Expression, description: str) -> Charge:
    return priced(
        name,
        market.rows,
        "Appendix C",
        description,
        quantity=-SIGN * energy,
        price=market.lmp,
        eras=[NODAL],
        reading=_READING,
    )


DAY_AHEAD = _energy(
    "energy.day_ahead",
    lmps.DAY_AHEAD,
    DAY_AHEAD_SCHEDULE,
    "The day-ahead schedule. Load pays for it and supply is paid.",
)
FIFTEEN_MINUTE = _energy(
    "energy.fifteen_minute",
    lmps.FIFTEEN_MINUTE,
    FIFTEEN_MINUTE_SCHEDULE - DAY_AHEAD_QUARTER,
    "The fifteen-minute market's change to the schedule. More supply is paid.",
)
INSTRUCTED = _energy(
    "energy.instructed",
    lmps.REAL_TIME,
    SCHEDULED_ENERGY - FIFTEEN_MINUTE_THIRD,
    "The real-time dispatch's change to the schedule. More supply is paid.",
)
UNINSTRUCTED = _energy(
    "energy.uninstructed",
    lmps.REAL_TIME,
    METERED_ENERGY - SCHEDULED_ENERGY,
    "The meter's departure from the dispatch. More supply is paid.",
)

MARKETS = {
    DAY_AHEAD: lmps.DAY_AHEAD,
    FIFTEEN_MINUTE: lmps.FIFTEEN_MINUTE,
    INSTRUCTED: lmps.REAL_TIME,
    UNINSTRUCTED: lmps.REAL_TIME,
}
FAMILY = Family(list(MARKETS))
