"""The access rates of each period (Appendix F, Schedule 3), which wheeling also pays."""

from settlement.charges.determinants.tables import ACCESS_PERIODS, OWNERS
from settlement.charges.terms import Distinct, Expression, Sum, Term, p, when

_AREAS = Distinct("TAC areas", "day tac_area", OWNERS)
_EXISTING = OWNERS["existing_hv_trr"]
_NEW = OWNERS["new_hv_trr"]
FORECAST_LOAD = OWNERS["gross_load_mwh"]


def rate(dollars: Expression, load: Expression) -> Expression:
    """Dollars for each MWh of load. It is 0 where there are no dollars, even with no load."""
    return when(dollars.equals(0), 0, p(dollars, load))


_TAC_AREA_SHARE = Term(
    "tac_area_share",
    ACCESS_PERIODS,
    ACCESS_PERIODS["tac_area_share"],
    "Appendix F, Schedule 3, 5.8",
    "max(0, 1 - n/10) in year n of the transition that begins on `tac_transition_date`.",
)
_AREA_REQUIREMENT = Term(
    "area_requirement",
    _AREAS,
    Sum(_EXISTING, OWNERS) * _TAC_AREA_SHARE,
    "Appendix F, Schedule 3, 5.5",
    "The dollars a year that an area still bears alone.",
)
_GRID_REQUIREMENT = Term(
    "grid_wide_requirement",
    ACCESS_PERIODS,
    Sum(_EXISTING, OWNERS) * (1 - _TAC_AREA_SHARE) + Sum(_NEW, OWNERS),
    "Appendix F, Schedule 3, 5.6",
    "The dollars a year that all load shares.",
)
_GRID_RATE = Term(
    "grid_wide_rate",
    ACCESS_PERIODS,
    rate(_GRID_REQUIREMENT, Sum(FORECAST_LOAD, OWNERS)),
    "Appendix F, Schedule 3, 5.6",
    "The grid-wide component of the access charge.",
)
_AREA_RATE = Term(
    "area_access_rate",
    _AREAS,
    rate(_AREA_REQUIREMENT, Sum(FORECAST_LOAD, OWNERS)) + _GRID_RATE,
    "Appendix F, Schedule 3, 5.4",
    "A TAC area's High Voltage Access Charge (HVAC).",
)
HIGH_VOLTAGE_RATE = Term(
    "high_voltage_rate", OWNERS, _AREA_RATE, "Appendix F, Schedule 3, 5.4", "The HVAC of the owner's area."
)
HIGH_VOLTAGE_REQUIREMENT = Term(
    "high_voltage_requirement",
    OWNERS,
    _EXISTING + _NEW,
    "Appendix F, Schedule 3, 6.1",
    "An owner's High Voltage Transmission Revenue Requirement.",
)
