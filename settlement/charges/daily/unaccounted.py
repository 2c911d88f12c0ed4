"""Unaccounted for energy (SABP D 2.2): what a service area took in that its meters and losses miss."""

from settlement.charges.charge import priced
from settlement.charges.checks import Check
from settlement.charges.determinants.demand import LOAD_INTERVALS, WITHDRAWAL
from settlement.charges.determinants.grids import (
    INTERVALS,
    PARTY_ZONE_INTERVALS,
    RESOURCE_INTERVALS,
    hours_and_intervals,
)
from settlement.charges.determinants.losses import TRANSMISSION_LOSSES
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.resources import SIGN
from settlement.charges.determinants.tables import AREA_FLOWS, AREA_LOSSES, HOURS, RESOURCES
from settlement.charges.determinants.zonal_prices import ZONAL_PRICE
from settlement.charges.terms import Distinct, Key, Sum, Term, by_scope, q, when

_SECTION = "SABP D 2.2"
_FROM, _TO = Key("from_area"), Key("to_area")
_AREAS = Distinct(
    "service areas",
    "service_area",
    RESOURCES,
    AREA_LOSSES,
    AREA_FLOWS.giving(service_area=_FROM),
    AREA_FLOWS.giving(service_area=_TO),
)
_, _AREA_INTERVALS = hours_and_intervals("service area", _AREAS)

_OWN_LOSSES = Term(
    "own_losses",
    _AREA_INTERVALS,
    Sum(TRANSMISSION_LOSSES, RESOURCE_INTERVALS),
    _SECTION,
    "The losses of an area's own generators and imports.",
)
_MARKET_LOSSES = Term(
    "market_losses", INTERVALS, Sum(_OWN_LOSSES, _AREA_INTERVALS), _SECTION, "The losses of the whole market."
)
_POWER_FLOW_LOSSES = Term(
    "power_flow_losses",
    HOURS,
    Sum(AREA_LOSSES["mw"], AREA_LOSSES),
    _SECTION,
    "The losses of all areas in the hour's power flow.",
)
_AREA_LOSSES = Term(
    "area_losses",
    _AREA_INTERVALS,
    when(
        _POWER_FLOW_LOSSES.equals(0),
        _OWN_LOSSES,
        q(_MARKET_LOSSES * AREA_LOSSES["mw"].or_else(0), _POWER_FLOW_LOSSES),
    ),
    _SECTION,
    "An area's share of all losses.",
    reading="In an hour with no power flow, an area bears the losses of its own resources.",
)
_AREA_UFE = Term(
    "area_ufe",
    _AREA_INTERVALS,
    Sum(SIGN * METERED_ENERGY, RESOURCE_INTERVALS)
    + Sum(AREA_FLOWS["mwh"], AREA_FLOWS, service_area=_TO)
    - Sum(AREA_FLOWS["mwh"], AREA_FLOWS, service_area=_FROM)
    - _AREA_LOSSES,
    _SECTION,
    "An area's unaccounted for energy.",
    reading="Flows between service areas count as that area's imports and exports.",
)
_AREA_DEMAND = Term(
    "area_demand", _AREA_INTERVALS, Sum(WITHDRAWAL, LOAD_INTERVALS), _SECTION, "What an area's loads took."
)
_LOAD_UFE = Term(
    "load_ufe",
    LOAD_INTERVALS,
    when(_AREA_DEMAND > 0, q(_AREA_UFE * WITHDRAWAL, _AREA_DEMAND)),
    _SECTION,
    "A load's share of its area's unaccounted for energy.",
)

CHARGE = priced(
    "imbalance.ufe",
    PARTY_ZONE_INTERVALS,
    _SECTION,
    "Loads pay for energy that is unaccounted for.",
    quantity=Sum(_LOAD_UFE, LOAD_INTERVALS),
    price=ZONAL_PRICE,
    keys={"location": Key("zone")},
    market_only=True,
)

_STRANDED = Sum(abs(_AREA_UFE), _AREA_INTERVALS, _AREA_DEMAND.equals(0))
NO_DEMAND = Check(
    "a_service_area_with_no_demand",
    _AREAS,
    by_scope(market=_STRANDED > 0, participant=False),
    "{service_area} has {mwh} MWh of unaccounted for energy in intervals with no demand to allocate it to",
    mwh=_STRANDED,
)
