"""A month's Grid Management Charge: three-part (Section 8.3), eight-part (Schedule 1), or today's one fee."""

from collections.abc import Callable, Sequence

from settlement.charges.charge import Charge, Family, given, priced
from settlement.charges.determinants.tables import (
    GMC_ADJUSTMENTS,
    MONTH_HOURS,
    OTHER_LOAD,
    OTHER_SCHEDULES,
    PARTIES,
    ROLES,
)
from settlement.charges.gmc_rates import has_rate
from settlement.charges.monthly import volumes
from settlement.charges.terms import (
    Evaluation,
    Expression,
    Largest,
    Parameter,
    Some,
    Term,
    p,
    q,
    when,
)
from settlement.charges.totals import Billed
from settlement.core.errors import InputError, Problem
from settlement.tariff.eras import NODAL, ZONAL
from settlement.tariff.gmc_rates import unset_gmc_rates
from settlement.tariff.rules import Rules

_SCHEDULE_1 = "Appendix F, Schedule 1, Part A"
_DESIGN_ERAS = {"three_part": ZONAL, "eight_part": (NODAL,)}


def _under(design: str, name: str) -> Callable[[Evaluation], bool]:
    is_rated = has_rate(name, monthly=True)
    return lambda evaluation: is_rated(evaluation) and evaluation.parameters.get("gmc_design", str) == design


def refuse_design_of_another_era(evaluation: Evaluation) -> None:
    design = evaluation.parameters.get("gmc_design", str)
    is_billed = evaluation.rules is Rules.OF_2010 and not unset_gmc_rates(evaluation.parameters, monthly=True)
    if is_billed and evaluation.era not in _DESIGN_ERAS[design]:
        cause = f"gmc_design is {design}, whose volumes do not exist in the {evaluation.era} era"
        raise InputError([Problem("bad_parameter", cause)])


def _component(
    name: str,
    section: str,
    description: str,
    volume: Expression,
    *,
    rate: Expression | None = None,
    reading: str | None = None,
) -> Charge:
    design = "eight_part" if section.startswith(_SCHEDULE_1) else "three_part"
    return priced(
        name,
        PARTIES,
        section,
        description,
        quantity=volume,
        price=Parameter(name) if rate is None else rate,
        only_if=_under(design, name),
        reading=reading,
    )


_SERVICES = volumes.SERVICES_SOLD.total() + volumes.SERVICES_BOUGHT.total()

_THREE_PART = [
    _component(
        "gmc.control_area_services",
        "Section 8.3.1",
        "Charges Control Area Gross Load and exports.",
        volumes.DEMAND_AND_EXPORTS.total() + OTHER_LOAD["mwh"].or_else(0),
        reading="The text holds two designs only, so this one serves both zonal eras.",
    ),
    _component(
        "gmc.congestion_management",
        "Section 8.3.2",
        "Charges net scheduled flows between zones.",
        volumes.INTERFACE_USE.total(),
    ),
    _component(
        "gmc.ancillary_and_real_time",
        "Section 8.3.3",
        "Charges ancillary services, imbalance energy and losses, and half of self-provision.",
        q(
            (_SERVICES + volumes.INSTRUCTED.total() + volumes.UNINSTRUCTED.total() + volumes.LOSSES.total())
            * 2
            + volumes.SELF_PROVIDED.total(),
            2,
        ),
        reading="The text does not say where netting happens. Instructed energy and losses are netted for "
        "each resource and interval, and uninstructed energy for each party, zone and interval. "
        "The volume leaves out UFE, regulating energy, standard ramps and unpaid curtailments, though "
        "Imbalance Energy could be read to include them.",
    ),
]

_DEMAND = volumes.HOURLY_DEMAND
_HOUR_OF_MONTH = MONTH_HOURS["hour_of_month"]
_HOUR_ENDING = MONTH_HOURS["hour_ending"]
_PEAK = Term(
    "peak_demand",
    PARTIES,
    Largest(_DEMAND, _DEMAND.rows).or_else(0),
    f"{_SCHEDULE_1}.1",
    "A party's highest hourly demand of the month.",
)
_PEAK_HOUR = Term(
    "peak_hour",
    PARTIES,
    -Largest(-_HOUR_OF_MONTH, _DEMAND.rows, _DEMAND.equals(_PEAK)),
    f"{_SCHEDULE_1}.1",
    "The earliest hour of the month with the party's peak demand.",
)
_PEAKS_AT_NIGHT = Term(
    "peaks_at_night",
    PARTIES,
    Some(_DEMAND.rows, _HOUR_OF_MONTH.equals(_PEAK_HOUR) & ((_HOUR_ENDING <= 6) | (_HOUR_ENDING >= 23))),
    f"{_SCHEDULE_1}.1",
    "Whether the party's peak hour is off-peak by the clock.",
)
_DEVIATIONS = Term(
    "net_deviations",
    PARTIES,
    volumes.UNINSTRUCTED.total() + abs(volumes.INTERMITTENT_DEVIATION.total()),
    f"{_SCHEDULE_1}.4",
    "Uninstructed energy. That of Participating Intermittent Resources is netted over the month.",
    reading="The text nets within a Settlement Interval, and does not give its length. It is five minutes, "
    "so less is netted than in ten.",
)
_DEMAND_RATE = Parameter("gmc.crs_demand")

_EIGHT_PART = [
    _component(
        "gmc.crs_demand",
        f"{_SCHEDULE_1}.1",
        "Charges the month's peak demand, at a lower rate if it fell at night.",
        _PEAK,
        rate=when(_PEAKS_AT_NIGHT, p(Parameter("gmc_off_peak_share") * _DEMAND_RATE), _DEMAND_RATE),
        reading="The text holds two designs only, so this one serves the whole nodal era.",
    ),
    _component("gmc.crs_exports", f"{_SCHEDULE_1}.2", "Charges exports.", volumes.EXPORTS.total()),
    _component(
        "gmc.ets_net_energy",
        f"{_SCHEDULE_1}.3",
        "Charges demand and exports.",
        _DEMAND.total() + volumes.EXPORTS.total(),
        reading="Metered Balancing Authority Area Load is not defined in the text. It is demand and exports.",
    ),
    _component("gmc.ets_uninstructed", f"{_SCHEDULE_1}.4", "Charges uninstructed energy.", _DEVIATIONS),
    _component(
        "gmc.tor",
        f"{_SCHEDULE_1}.5",
        "Charges demand and exports served over Transmission Ownership Rights.",
        volumes.OVER_RIGHTS.total(),
    ),
    _component(
        "gmc.forward_schedules",
        f"{_SCHEDULE_1}.6",
        "Charges each schedule and award.",
        volumes.SCHEDULE_COUNT.total() + OTHER_SCHEDULES["count"].or_else(0),
    ),
    _component(
        "gmc.forward_trades",
        f"{_SCHEDULE_1}.6; Part F",
        "Charges each Inter-SC Trade.",
        volumes.TRADE_COUNT.total() + q(Parameter("gmc_path15_share") * volumes.PATH_15_TRADE_COUNT.total()),
    ),
    _component(
        "gmc.market_usage",
        f"{_SCHEDULE_1}.7",
        "Charges ancillary services and real-time energy, bought or sold.",
        _SERVICES + volumes.INSTRUCTED.total() + _DEVIATIONS,
    ),
    _component(
        "gmc.market_usage_day_ahead",
        f"{_SCHEDULE_1}.7",
        "Charges day-ahead energy.",
        volumes.DAY_AHEAD_USE.total(),
    ),
]

CHARGES = [
    *_THREE_PART,
    *_EIGHT_PART,
    given("gmc.adjustment", GMC_ADJUSTMENTS, "Section 8.4.1", "A credit or debit that corrects the charge."),
]


def client_fees(others: Sequence[Charge]) -> list[Charge]:
    """The monthly fee of each set of rules. It comes last, as it looks at all the month's other charges."""
    billed = Term(
        "billed_in_month",
        PARTIES,
        volumes.BILLED.total() + Billed("other monthly lines", Family(others)),
        f"{_SCHEDULE_1}.8",
        "All else that a party is billed for the month.",
    )
    is_coordinator = Some(ROLES, ROLES["role"].is_missing() | ROLES["role"].is_one_of("sc"))
    count = when(is_coordinator & billed.differs_from(0), 1)
    description = "Charges each Scheduling Coordinator that has anything to settle in the month."
    return [
        _component("gmc.smcr", f"{_SCHEDULE_1}.8", description, count),
        priced(
            "gmc.scid_fee",
            PARTIES,
            "Current rules",
            description,
            quantity=count,
            price=Parameter("gmc.scid_fee"),
            only_if=has_rate("gmc.scid_fee", monthly=True),
        ),
    ]
