"""Demand, exports and other metered volumes: the weights by which most costs are shared."""

from settlement.charges.determinants.grids import (
    PARTY_HOURS,
    PARTY_INTERVALS,
    PARTY_ZONE_HOURS,
    RESOURCE_HOURS,
    RESOURCE_INTERVALS,
)
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.resources import IS_EXPORT, IS_LOAD, IS_SUPPLY
from settlement.charges.determinants.tables import PARTIES, RESOURCES
from settlement.charges.terms import Key, Sum, Term, greatest

_SECTION = "SABP 3.1.1"

LOAD_INTERVALS = RESOURCE_INTERVALS.where(IS_LOAD)

WITHDRAWAL = Term(
    "withdrawal",
    RESOURCE_INTERVALS,
    greatest(0, METERED_ENERGY),
    _SECTION,
    "What a load or export took in an interval. A negative meter value counts as none.",
)
HOURLY_WITHDRAWAL = Term(
    "hourly_withdrawal",
    RESOURCE_HOURS,
    Sum(WITHDRAWAL, RESOURCE_INTERVALS),
    _SECTION,
    "What a load or export took in an hour.",
)
DAILY_WITHDRAWAL = Term(
    "daily_withdrawal",
    RESOURCES,
    Sum(HOURLY_WITHDRAWAL, RESOURCE_HOURS),
    _SECTION,
    "What a load or export took in the day.",
)

INTERVAL_DEMAND = Term(
    "interval_demand",
    PARTY_INTERVALS,
    Sum(WITHDRAWAL, LOAD_INTERVALS),
    _SECTION,
    "What a party's loads took in an interval.",
)
HOURLY_DEMAND = Term(
    "hourly_demand",
    PARTY_HOURS,
    Sum(HOURLY_WITHDRAWAL, RESOURCE_HOURS, IS_LOAD),
    _SECTION,
    "What a party's loads took in an hour.",
)
HOURLY_DEMAND_AND_EXPORTS = Term(
    "hourly_demand_and_exports",
    PARTY_HOURS,
    Sum(HOURLY_WITHDRAWAL, RESOURCE_HOURS, ~IS_SUPPLY),
    _SECTION,
    "What a party's loads and exports took in an hour.",
)
DEMAND = Term(
    "day_demand",
    PARTIES,
    Sum(DAILY_WITHDRAWAL, RESOURCES, IS_LOAD),
    _SECTION,
    "What a party's loads took in the day.",
)
EXPORTS = Term(
    "day_exports",
    PARTIES,
    Sum(DAILY_WITHDRAWAL, RESOURCES, IS_EXPORT),
    _SECTION,
    "What a party exported in the day.",
)
DEMAND_AND_EXPORTS = Term(
    "day_demand_and_exports",
    PARTIES,
    Sum(DAILY_WITHDRAWAL, RESOURCES, ~IS_SUPPLY),
    _SECTION,
    "What a party's loads and exports took in the day.",
)
_ZONAL_DEMAND_AND_EXPORTS = Term(
    "zonal_demand_and_exports",
    PARTY_ZONE_HOURS,
    Sum(HOURLY_WITHDRAWAL, RESOURCE_HOURS, ~IS_SUPPLY),
    _SECTION,
    "What a party's loads and exports took in a zone and hour.",
)
# For a pool whose location is a zone.
DEMAND_AND_EXPORTS_THERE = _ZONAL_DEMAND_AND_EXPORTS.at(zone=Key("location"))

METERED_SUPPLY = Term(
    "day_supply",
    PARTIES,
    Sum(greatest(0, METERED_ENERGY), RESOURCE_INTERVALS, IS_SUPPLY),
    "Current rules",
    "What a party's generators and imports gave in the day. A negative meter value counts as none.",
)
METERED_FLOW = Term(
    "day_flow",
    PARTIES,
    Sum(abs(METERED_ENERGY), RESOURCE_INTERVALS),
    "Current rules",
    "The metered energy of each of a party's resources in each interval, whichever way it flowed.",
)
