"""Wheeling Access Charges, and their revenue (SABP Appendix F; Appendix F, Schedule 3, 14)."""

from settlement.charges.charge import Charge, Family, Residue, priced
from settlement.charges.determinants.access_rates import (
    FORECAST_LOAD,
    HIGH_VOLTAGE_RATE,
    HIGH_VOLTAGE_REQUIREMENT,
)
from settlement.charges.determinants.tables import HOURS, OWNERS, WHEELING, WHEELING_POINTS
from settlement.charges.pools import located, shared
from settlement.charges.terms import Distinct, Expression, Key, Sum, Term, p, when

_OWNER = Key("owner")
_POINTS = Distinct("scheduling points", "point", WHEELING_POINTS)
_CAPACITY = WHEELING_POINTS["atc_mw"]

_LOW_VOLTAGE_RATE = Term(
    "low_voltage_rate",
    OWNERS,
    when(FORECAST_LOAD > 0, p(OWNERS["lv_trr"].or_else(0), FORECAST_LOAD)),
    "Appendix F, Schedule 3, 14.1",
    "An owner's Low Voltage Access Charge.",
)
_HIGH_VOLTAGE_WEIGHT = Term(
    "high_voltage_weight",
    WHEELING_POINTS,
    _CAPACITY * HIGH_VOLTAGE_RATE.at(party=_OWNER),
    "SABP F 2.1",
    "An owner's capacity at a point, times its high voltage rate.",
    reading="An owner's high voltage rate is the HVAC of its TAC area on the day.",
)
_LOW_VOLTAGE_WEIGHT = Term(
    "low_voltage_weight",
    WHEELING_POINTS,
    when(WHEELING_POINTS["low_voltage"], _CAPACITY * _LOW_VOLTAGE_RATE.at(party=_OWNER)),
    "SABP F 2.1",
    "An owner's low voltage capacity at a point, times its low voltage rate.",
)


def _wheeling(voltage: str, weight: Expression) -> Charge:
    rate = Term(
        f"point_{voltage}_voltage_rate",
        _POINTS,
        p(Sum(weight, WHEELING_POINTS), Sum(_CAPACITY, WHEELING_POINTS)),
        "SABP F 2.1",
        f"The {voltage} voltage rates of a point's owners, weighted by their capacity there.",
    )
    return priced(
        f"wheeling.{voltage}_voltage",
        WHEELING,
        "SABP F 2.1",
        f"Charges energy wheeled out or through for the {voltage} voltage grid.",
        quantity=WHEELING["mwh"],
        price=rate,
        keys={"location": Key("point")},
        needs=[WHEELING],
        reading="The section that defines wheeling is not in the text. Only the rows of `wheeling` are "
        "charged, so an export without one pays nothing.",
    )


_HIGH_VOLTAGE = _wheeling("high", _HIGH_VOLTAGE_WEIGHT)
_LOW_VOLTAGE = _wheeling("low", _LOW_VOLTAGE_WEIGHT)

FAMILY = Family(
    [
        _HIGH_VOLTAGE,
        _LOW_VOLTAGE,
        shared(
            "wheeling.high_voltage_revenue",
            HOURS,
            "SABP F 2.2; Appendix F, Schedule 3, 14.3",
            "Pays the hour's high voltage wheeling revenue to the owners.",
            pool=-_HIGH_VOLTAGE.total(),
            weight=HIGH_VOLTAGE_REQUIREMENT - OWNERS["existing_rights_trr"].or_else(0),
            basis="revenue requirement",
            needs=[WHEELING],
            reading="Owners share it by the high voltage part of their revenue requirements.",
        ),
        shared(
            "wheeling.low_voltage_revenue",
            located(WHEELING, "point", "hour"),
            "SABP F 2.2; Appendix F, Schedule 3, 14.3",
            "Pays a point's low voltage wheeling revenue to its low voltage owners.",
            pool=-_LOW_VOLTAGE.total(),
            weight=_LOW_VOLTAGE_WEIGHT.at(point=Key("location"), owner=Key("party")),
            basis="low voltage capacity times rate",
            needs=[WHEELING],
            reading="Each owner takes what its own rate added to the point's.",
        ),
    ],
    residue=Residue.NONE,
)
