"""Congestion Revenue Rights."""

from settlement.charges.charge import Family, Residue, priced
from settlement.charges.determinants.financial_prices import CRR_DAY_AHEAD
from settlement.charges.determinants.grids import HOURS_IN_DAY
from settlement.charges.determinants.tables import CRRS, HOURS
from settlement.charges.terms import Key, Term, greatest, when

_CRR_HOURS = CRRS.repeat("CRR hours", "hour", HOURS_IN_DAY).where(CRRS["period"].equals(HOURS["crr_period"]))
_CONGESTION = CRR_DAY_AHEAD.price("congestion")

_PATH_CONGESTION = Term(
    "path_congestion",
    _CRR_HOURS,
    _CONGESTION.at(node=CRRS["sink"]) - _CONGESTION.at(node=CRRS["source"]),
    "Current rules",
    "The day-ahead congestion price at a CRR's sink, less that at its source.",
)

HOURLY = priced(
    "crr.hourly",
    _CRR_HOURS,
    "Current rules",
    "Pays the congestion from source to sink in each hour of the CRR's period. "
    "An obligation is charged where that is negative, and an option is not.",
    quantity=-CRRS["mw"],
    price=when(CRRS["kind"].is_one_of("option"), greatest(0, _PATH_CONGESTION), _PATH_CONGESTION),
    keys={"location": Key("crr")},
    needs=[CRRS],
)

FAMILY = Family([HOURLY], residue=Residue.OFFSETS)
