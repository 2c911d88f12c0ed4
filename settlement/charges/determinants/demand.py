"""Demand and exports: the weights by which most costs are shared."""

from settlement.charges.determinants.grids import (
    PARTY_HOURS,
    PARTY_INTERVALS,
    PARTY_ZONE_HOURS,
    RESOURCE_HOURS,
    RESOURCE_INTERVALS,
)
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.resources import IS_LOAD, IS_SUPPLY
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
