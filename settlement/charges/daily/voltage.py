"""Short-term voltage support (SABP Appendix G)."""

from settlement.charges.charge import Family, Residue, priced
from settlement.charges.checks import Check
from settlement.charges.determinants import lmps
from settlement.charges.determinants.demand import DEMAND_AND_EXPORTS_THERE
from settlement.charges.determinants.grids import INTERVALS_IN_HOUR
from settlement.charges.determinants.instructions import IS_ORDERED, MWH
from settlement.charges.determinants.schedules import (
    DAY_AHEAD_SCHEDULE,
    FIFTEEN_MINUTE_THIRD,
    SCHEDULED_ENERGY,
)
from settlement.charges.determinants.tables import INSTRUCTIONS, VOLTAGE_SUPPORT
from settlement.charges.determinants.zonal_prices import HOURLY_PRICE
from settlement.charges.pools import located, shared
from settlement.charges.terms import Key, Sum, Term, by_era, greatest, p

_DECREMENT = VOLTAGE_SUPPORT["dec_mw"]
_INTERVALS = VOLTAGE_SUPPORT.repeat("intervals of voltage support", "interval", INTERVALS_IN_HOUR)

_ENERGY_PRICE = Term(
    "energy_price",
    VOLTAGE_SUPPORT,
    by_era(zonal=HOURLY_PRICE, nodal=p(Sum(lmps.REAL_TIME.lmp, _INTERVALS), 12)),
    "SABP G 2.1.1",
    "What the energy given up would have earned.",
    reading="The nodal era has no Hourly Ex Post Price, so the mean real-time price at the node stands in.",
)
_PAYMENT = priced(
    "voltage.lost_opportunity",
    VOLTAGE_SUPPORT,
    "SABP G 2.1.1",
    "Pays the margin that a unit lost by giving up output for reactive power.",
    quantity=-_DECREMENT,
    price=greatest(0, _ENERGY_PRICE - VOLTAGE_SUPPORT["bid_price"]),
    needs=[VOLTAGE_SUPPORT],
)
_ALLOCATION = shared(
    "voltage.allocation",
    located(VOLTAGE_SUPPORT, "zone", "hour"),
    "SABP G 2.2.1, G 2.2.2",
    "Charges a zone for its voltage support.",
    pool=-_PAYMENT.total(location=Key("zone")),
    weight=DEMAND_AND_EXPORTS_THERE,
    basis="demand and exports in the zone",
    needs=[VOLTAGE_SUPPORT],
)

_INSTRUCTED_DOWN = by_era(
    zonal=Sum(greatest(0, -MWH), INSTRUCTIONS, IS_ORDERED),
    nodal=greatest(DAY_AHEAD_SCHEDULE, Sum(FIFTEEN_MINUTE_THIRD, _INTERVALS))
    - Sum(SCHEDULED_ENERGY, _INTERVALS),
)
_PAID_TWICE = Check(
    "paid_by_two_charges",
    VOLTAGE_SUPPORT,
    (_DECREMENT > 0) & (_INSTRUCTED_DOWN > 0),
    "{resource}, hour {hour}: its decrement of {decrement} MW for voltage support may also be settled "
    "as the {instructed} MWh that it was instructed down",
    decrement=_DECREMENT,
    instructed=_INSTRUCTED_DOWN,
)

FAMILY = Family([_PAYMENT, _ALLOCATION], [_PAID_TWICE], residue=Residue.NONE)
