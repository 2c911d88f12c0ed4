"""Scheduled energy: final hourly schedules in the zonal eras, and the three markets of the nodal era."""

from settlement.charges.checks import Check
from settlement.charges.determinants.grids import (
    HOUR,
    HOURS_IN_DAY,
    INTERVAL,
    RESOURCE_HOURS,
    RESOURCE_INTERVALS,
    RESOURCE_QUARTERS,
    WHOLE,
)
from settlement.charges.determinants.resources import IS_INTERTIE, PARTICIPATING
from settlement.charges.determinants.tables import RESOURCES, SCHEDULES, SCHEDULES_AFTER, SCHEDULES_BEFORE
from settlement.charges.terms import (
    Exists,
    Expression,
    Fact,
    InputTable,
    Operand,
    Some,
    Term,
    by_era,
    ceiling,
    q,
    spread,
    when,
)
from settlement.tariff.eras import BEEP


def is_final(table: InputTable) -> Expression:
    """Whether a row counts: an hour-ahead row replaces the whole of its day-ahead row."""
    return table["market"].is_one_of("HA") | ~Exists(table, market="HA")


def _final(table: InputTable, **keys: Operand) -> Expression:
    return table["mwh"].at(market="HA", **keys).or_else(table["mwh"].at(market="DA", **keys)).or_else(0)


def _given(table: InputTable, day: str) -> Fact:
    return Fact(f"the_day_{day}_has_schedules", lambda evaluation: table.name in evaluation.snapshot.tables)


_HAS_DAY_BEFORE = _given(SCHEDULES_BEFORE, "before")
_HAS_DAY_AFTER = _given(SCHEDULES_AFTER, "after")
_RAMPS = PARTICIPATING & ~IS_INTERTIE

FINAL_SCHEDULE = Term(
    "final_schedule",
    RESOURCE_HOURS,
    _final(SCHEDULES, interval=None),
    "SABP D 2.1.1",
    "The hour-ahead schedule, which is a total, else the day-ahead one.",
)
_SCHEDULE_BEFORE = Term(
    "schedule_before",
    RESOURCE_HOURS,
    when(
        HOUR > 1,
        FINAL_SCHEDULE.at(hour=HOUR - 1),
        when(_HAS_DAY_BEFORE, _final(SCHEDULES_BEFORE), FINAL_SCHEDULE),
    ),
    "SABP D 2.1.2",
    "The final schedule of the hour before, across midnight too.",
)
_SCHEDULE_AFTER = Term(
    "schedule_after",
    RESOURCE_HOURS,
    when(
        HOUR < HOURS_IN_DAY,
        FINAL_SCHEDULE.at(hour=HOUR + 1),
        when(_HAS_DAY_AFTER, _final(SCHEDULES_AFTER), FINAL_SCHEDULE),
    ),
    "SABP D 2.1.2",
    "The final schedule of the hour after, across midnight too.",
)
_RAMP = Term(
    "ramp",
    RESOURCE_INTERVALS,
    when(
        _RAMPS & INTERVAL.equals(1),
        -q(FINAL_SCHEDULE - _SCHEDULE_BEFORE, 24),
        when(_RAMPS & INTERVAL.equals(6), q(_SCHEDULE_AFTER - FINAL_SCHEDULE, 24)),
    ),
    "SABP D 2.1.1, D 2.1.2",
    "A participating generator or load ramps over the 20 minutes around the top of the hour.",
    reading="The generator formula prints a minus for the last interval and nothing for the first. "
    "The load formulas and the linear ramp of D 2.1.2 decide the signs.",
)
MISSING_NEIGHBOURS = [
    Check(
        "no_ramp_across_midnight",
        WHOLE,
        ~given & Some(RESOURCES, _RAMPS),
        f"the day {day} has no `schedules`, so the {hour} hour has no ramp at midnight",
        eras=[BEEP],
    )
    for given, day, hour in ((_HAS_DAY_BEFORE, "before", "first"), (_HAS_DAY_AFTER, "after", "last"))
]

DAY_AHEAD_SCHEDULE = Term(
    "day_ahead_schedule",
    RESOURCE_HOURS,
    SCHEDULES["mwh"].at(market="DA", interval=None).or_else(0),
    "Appendix C",
    "The hour's energy in the day-ahead market.",
)
DAY_AHEAD_QUARTER = Term(
    "day_ahead_quarter",
    RESOURCE_QUARTERS,
    spread(DAY_AHEAD_SCHEDULE, 4, INTERVAL),
    "Appendix C",
    "The quarter hour's part of the day-ahead schedule.",
)
FIFTEEN_MINUTE_SCHEDULE = Term(
    "fifteen_minute_schedule",
    RESOURCE_QUARTERS,
    SCHEDULES["mwh"].at(market="FMM").or_else(DAY_AHEAD_QUARTER),
    "Appendix C",
    "The quarter hour's energy in the fifteen-minute market.",
)
QUARTER = ceiling(INTERVAL, 3)
FIFTEEN_MINUTE_THIRD = Term(
    "fifteen_minute_third",
    RESOURCE_INTERVALS,
    spread(FIFTEEN_MINUTE_SCHEDULE.at(interval=QUARTER), 3, INTERVAL - (QUARTER - 1) * 3),
    "Appendix C",
    "The five minutes' part of the fifteen-minute schedule.",
)

SCHEDULED_ENERGY = Term(
    "scheduled_energy",
    RESOURCE_INTERVALS,
    by_era(
        beep=spread(FINAL_SCHEDULE, 6, INTERVAL) + _RAMP,
        phase1b=spread(FINAL_SCHEDULE, 6, INTERVAL),
        nodal=SCHEDULES["mwh"].at(market="RT").or_else(FIFTEEN_MINUTE_THIRD),
    ),
    "SABP D 2.1.1",
    "The energy scheduled, or in the nodal era dispatched, for a settlement interval.",
)
