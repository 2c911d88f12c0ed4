"""The daily volumes on which monthly charges are billed."""

from settlement.charges.daily import energy, neutrality
from settlement.charges.determinants import trades
from settlement.charges.determinants.beep import DISPATCHED_ENERGY, NET_SHORTFALL
from settlement.charges.determinants.demand import DAILY_WITHDRAWAL, HOURLY_WITHDRAWAL
from settlement.charges.determinants.grids import (
    PARTY_HOURS,
    PARTY_INTERVALS,
    PARTY_ZONE_INTERVALS,
    PARTY_ZONES,
    RESOURCE_HOURS,
    RESOURCE_INTERVALS,
)
from settlement.charges.determinants.instructions import LOSS_ENERGY, energy_of
from settlement.charges.determinants.losses import TRANSMISSION_LOSSES
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.phase1b import INSTRUCTED_ENERGY, UNINSTRUCTED_ENERGY
from settlement.charges.determinants.resources import IS_EXPORT, IS_LOAD, IS_SUPPLY, SIGN
from settlement.charges.determinants.schedules import DAY_AHEAD_SCHEDULE, is_final
from settlement.charges.determinants.services import NET_OBLIGATION, SELF_PROVISION
from settlement.charges.determinants.tables import (
    AWARDS,
    INTERFACE_FLOWS,
    OBLIGATIONS,
    PARTIES,
    RESOURCES,
    SCHEDULES,
)
from settlement.charges.terms import Count, Expression, Rows, Sum, Term, by_era, greatest, least, when
from settlement.charges.totals import Billed
from settlement.charges.volume import Volume
from settlement.tariff.eras import ERAS, NODAL, PHASE_1B, ZONAL, Era

VOLUMES: list[Volume] = []
_THREE_PART = "Section 8.3.3"
_EIGHT_PART = "Appendix F, Schedule 1, Part A"


def _volume(
    name: str, value: Expression, section: str, description: str, *eras: Era, rows: Rows = PARTIES
) -> Volume:
    VOLUMES.append(Volume(Term(name, rows, value, section, description), eras or ERAS))
    return VOLUMES[-1]


def _withdrawn(where: Expression) -> Expression:
    return Sum(DAILY_WITHDRAWAL, RESOURCES, where)


_TOR = RESOURCES["tor"]
_IS_PARTICIPATING_INTERMITTENT = RESOURCES["intermittent"].is_one_of("participating")

DEMAND_AND_EXPORTS = _volume(
    "demand_and_exports", _withdrawn(~IS_SUPPLY), "Section 8.3.1", "Demand and exports.", rows=PARTY_ZONES
)
DEMAND = _volume("demand", _withdrawn(IS_LOAD), "Appendix F, Schedule 6", "A party's demand.")
BILLED = _volume(
    "billed",
    Billed("billed lines", *neutrality.EVERY_FAMILY),
    _EIGHT_PART,
    "The total of a party's statement.",
    NODAL,
)

SERVICES_SOLD = _volume("services_sold", Sum(abs(AWARDS["mw"]), AWARDS), _THREE_PART, "Capacity sold.")
SERVICES_BOUGHT = _volume(
    "services_bought", Sum(NET_OBLIGATION, OBLIGATIONS), _THREE_PART, "Capacity bought."
)
SELF_PROVIDED = _volume(
    "services_self_provided",
    Sum(least(SELF_PROVISION, OBLIGATIONS["mw"]), OBLIGATIONS),
    _THREE_PART,
    "Self-provision that met an obligation.",
    *ZONAL,
)
INTERFACE_USE = _volume(
    "interface_use",
    Sum(abs(INTERFACE_FLOWS["mw"]), INTERFACE_FLOWS, is_final(INTERFACE_FLOWS)),
    "Section 8.3.2",
    "Final net flows over the interfaces, unsigned.",
    *ZONAL,
)
INSTRUCTED = _volume(
    "instructed_volume",
    by_era(
        beep=Sum(abs(DISPATCHED_ENERGY + energy_of("ADJ", "OOS")), RESOURCE_INTERVALS),
        phase1b=Sum(abs(INSTRUCTED_ENERGY), RESOURCE_INTERVALS),
        nodal=Sum(abs(energy.FIFTEEN_MINUTE.quantities), energy.FIFTEEN_MINUTE.rows)
        + Sum(abs(energy.INSTRUCTED.quantities), RESOURCE_INTERVALS),
    ),
    _THREE_PART,
    "Instructed energy, netted for each resource and interval, unsigned.",
)
UNINSTRUCTED = _volume(
    "uninstructed_volume",
    by_era(
        beep=Sum(abs(NET_SHORTFALL), PARTY_ZONE_INTERVALS),
        phase1b=Sum(abs(Sum(UNINSTRUCTED_ENERGY, RESOURCE_INTERVALS)), PARTY_ZONE_INTERVALS),
        nodal=Sum(
            abs(Sum(energy.UNINSTRUCTED.quantities, RESOURCE_INTERVALS, ~_IS_PARTICIPATING_INTERMITTENT)),
            PARTY_INTERVALS,
        ),
    ),
    _THREE_PART,
    "Uninstructed energy, netted for each interval, and in the zonal eras each zone, unsigned.",
)
LOSSES = _volume(
    "loss_volume",
    Sum(abs(TRANSMISSION_LOSSES - LOSS_ENERGY), RESOURCE_INTERVALS),
    _THREE_PART,
    "The loss obligation, unsigned.",
    PHASE_1B,
)

HOURLY_DEMAND = _volume(
    "demand_without_rights",
    Sum(HOURLY_WITHDRAWAL, RESOURCE_HOURS, IS_LOAD & ~_TOR),
    _EIGHT_PART,
    "An hour's demand, less that served over Transmission Ownership Rights.",
    NODAL,
    rows=PARTY_HOURS,
)
EXPORTS = _volume(
    "exports_without_rights",
    _withdrawn(IS_EXPORT & ~_TOR),
    _EIGHT_PART,
    "Exports, less those over Transmission Ownership Rights.",
    NODAL,
)
OVER_RIGHTS = _volume(
    "served_over_rights",
    _withdrawn(~IS_SUPPLY & _TOR),
    _EIGHT_PART,
    "Demand and exports served over Transmission Ownership Rights.",
    NODAL,
)
INTERMITTENT_DEVIATION = _volume(
    "intermittent_deviation",
    Sum(energy.UNINSTRUCTED.quantities, RESOURCE_INTERVALS, _IS_PARTICIPATING_INTERMITTENT),
    _EIGHT_PART,
    "The net uninstructed energy of Participating Intermittent Resources.",
    NODAL,
)
SCHEDULE_COUNT = _volume(
    "schedule_count",
    Count(SCHEDULES, SCHEDULES["market"].is_one_of("DA") & SCHEDULES["mwh"].differs_from(0))
    + Count(AWARDS, AWARDS["mw"].differs_from(0)),
    _EIGHT_PART,
    "Day-ahead schedules and ancillary service awards that are not zero.",
    NODAL,
)

_FACILITATES = PARTIES["path15_facilitator"]
TRADE_COUNT = _volume(
    "trade_count", when(~_FACILITATES, trades.TRADE_COUNT), _EIGHT_PART, "Trades that are not zero.", NODAL
)
PATH_15_TRADE_COUNT = _volume(
    "path15_trade_count",
    when(_FACILITATES, trades.TRADE_COUNT),
    "Appendix F, Schedule 1, Part F",
    "The trades of a Path 15 facilitator that are not zero.",
    NODAL,
)

_SUPPLIED = SIGN * DAY_AHEAD_SCHEDULE
DAY_AHEAD_USE = _volume(
    "day_ahead_use",
    Sum(
        greatest(Sum(greatest(0, _SUPPLIED), RESOURCE_HOURS), Sum(greatest(0, -_SUPPLIED), RESOURCE_HOURS)),
        PARTY_HOURS,
    ),
    _EIGHT_PART,
    "In each hour, the greater of a party's day-ahead supply and demand.",
    NODAL,
)

NET_ENERGY = _volume(
    "net_energy",
    Sum(METERED_ENERGY, RESOURCE_INTERVALS),
    "Appendix F, Schedule 4",
    "A resource's net metered energy.",
    rows=RESOURCES,
)
FORECAST_ENERGY = _volume(
    "forecast_energy",
    when(~RESOURCES["intermittent"].is_missing() & ~RESOURCES["forecast_fee_exempt"], NET_ENERGY.term),
    "Appendix F, Schedule 4",
    "The net energy of an intermittent resource that pays the forecast fee.",
    NODAL,
    rows=RESOURCES,
)
INTERMITTENT_ENERGY = _volume(
    "intermittent_energy",
    when(_IS_PARTICIPATING_INTERMITTENT, NET_ENERGY.term),
    "Appendix F, Schedule 4",
    "The net energy of a Participating Intermittent Resource.",
    rows=RESOURCES,
)
