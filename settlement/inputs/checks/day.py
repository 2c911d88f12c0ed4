"""The tables of a trading day, apart from the meter."""

import polars as pl

from settlement.inputs.checks.period_input import Subject
from settlement.inputs.checks.standing import check_total
from settlement.inputs.problems import Findings
from settlement.inputs.tables.day import ECONOMIC_TYPES, INSTRUCTION_TYPES, MARKET_MINUTES
from settlement.inputs.values.converted import distinct
from settlement.tariff.eras import NODAL, PHASE_1B, Era

_PRICED_TYPES = ("RIE", "ADJ", "OOS", "PREDISPATCH")
# These are for a whole settlement interval.
_UNDISPATCHED_TYPES = ("STANDARD_RAMP", "REG")
_TEN_MINUTE_TABLES = (
    "instructions",
    "prices",
    "published_prices",
    "area_flows",
    "min_load_costs",
    "allocations",
)
_MARKET, _INTERVAL, _TYPE = pl.col("market"), pl.col("interval"), pl.col("type")


def check_day(subject: Subject) -> None:
    for name in ("schedules", "lmps"):
        check_markets(subject.rows(name), subject.era, subject.findings)
    for name in _TEN_MINUTE_TABLES:
        if subject.rows(name).height:
            rows = subject.rows(name).filter(~_INTERVAL.is_between(1, subject.era.intervals))
            cause = f"an hour has the intervals 1 to {subject.era.intervals}"
            subject.refuse(rows, "outside the day", cause, "interval")
    if subject.era is not NODAL:
        _instructions(subject)
        _dispatch(subject, subject.rows("prices"), pl.lit(True))
        _interfaces(subject)
    check_total(subject, subject.complete_groups("hourly_node_weights", "aggregate"), "aggregate", "weight")


def check_markets(rows: pl.DataFrame, era: Era, findings: Findings) -> None:
    markets = ("DA", "FMM", "RT") if era is NODAL else ("DA", "HA")
    for market in sorted(distinct(rows["market"])):
        count, here = 60 // MARKET_MINUTES[market], rows["market"] == market
        if market not in markets:
            cause = f"the {era} era has only the markets {', '.join(markets)}"
            findings.refuse(rows.filter(here), "wrong era", cause, "market")
            continue
        intervals = rows["interval"]
        if count == 1:
            bad, cause = here & intervals.is_not_null(), f"a {market} row is for a whole hour: leave it empty"
        else:
            bad = here & ((intervals < 1) | (intervals > count) | intervals.is_null())
            cause = f"an {market} row needs an interval from 1 to {count}"
        if bad.any():
            findings.refuse(rows.filter(bad), "outside the day", cause, "interval")


def _instructions(subject: Subject) -> None:
    rows, era = subject.rows("instructions"), subject.era
    if rows.is_empty():
        return
    known = _TYPE.is_in(INSTRUCTION_TYPES[era])
    subject.refuse(rows.filter(~known), "wrong era", f"the {era} era has no such type of instruction", "type")
    priced = (*_PRICED_TYPES, *(ECONOMIC_TYPES if era is PHASE_1B else ()))
    unpriced = rows.filter(pl.col("price").is_null() & _TYPE.is_in(priced) & known)
    subject.refuse(
        unpriced, "missing price", pl.format("an instruction of type {} needs a price", _TYPE), "price"
    )
    _dispatch(subject, rows, ~_TYPE.is_in(_UNDISPATCHED_TYPES))


def _dispatch(subject: Subject, rows: pl.DataFrame, needed: pl.Expr) -> None:
    dispatch = pl.col("dispatch")
    if subject.era is PHASE_1B:
        bad = rows.filter(~dispatch.is_between(1, 2) | (dispatch.is_null() & needed))
        subject.refuse(bad, "outside the day", "in the phase1b era it must be 1 or 2", "dispatch")
    else:
        cause = f"the {subject.era} era has no dispatch intervals: leave it empty"
        subject.refuse(rows.filter(dispatch.is_not_null()), "wrong era", cause, "dispatch")


def _interfaces(subject: Subject) -> None:
    rows = subject.complete_groups("interfaces", "interface")
    if rows.is_empty():
        return
    alone = rows.filter((_MARKET == "HA").all().over("interface", "hour"))
    cause = pl.format("this HA row needs a DA row for hour {}, even at a zero shadow price", "hour")
    subject.refuse(alone, "missing row", cause, "interface")
    marked = rows.filter((_MARKET == "DA") & pl.col("derated"))
    subject.warn(marked, "flag not used", "only an HA row can be a derate", "derated")
