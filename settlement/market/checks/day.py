"""The tables of a trading day, apart from the meter."""

from collections.abc import Iterator

import polars as pl

from settlement.core.errors import Problem
from settlement.market.checks.period_input import PeriodInput
from settlement.market.checks.reference_rows import check_total
from settlement.reading.values.converted import distinct
from settlement.tables.day import ECONOMIC_TYPES, INSTRUCTION_TYPES, MARKET_MINUTES
from settlement.tables.problems import problems_in, refused
from settlement.tariff.eras import EDAM_FROM, NODAL, PHASE_1B, Era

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


def check_day(period_input: PeriodInput) -> Iterator[Problem]:
    yield from check_markets(period_input.rows("schedules"), period_input.era)
    for name in ("lmps", "as_awards", "as_prices"):
        yield from _check_intervals(period_input.rows(name))
    for name in _TEN_MINUTE_TABLES:
        if period_input.rows(name).height:
            rows = period_input.rows(name).filter(~_INTERVAL.is_between(1, period_input.era.intervals))
            cause = f"an hour has the intervals 1 to {period_input.era.intervals}"
            yield from refused(rows, "outside_the_day", cause, "interval")
    yield from _low_voltage_wheeling(period_input)
    yield from _early_capacity_awards(period_input)
    if period_input.era is not NODAL:
        yield from _instructions(period_input)
        yield from _dispatch(period_input, period_input.rows("prices"), pl.lit(True))
        yield from _interfaces(period_input)
        if period_input.whole_market:
            shares = period_input.complete_groups("hourly_interface_shares", "interface")
            yield from check_total(shares, "interface", "share")
    yield from check_total(
        period_input.complete_groups("hourly_node_weights", "aggregate"), "aggregate", "weight"
    )


def check_markets(rows: pl.DataFrame, era: Era) -> Iterator[Problem]:
    markets = ("DA", "FMM", "RT") if era is NODAL else ("DA", "HA")
    if not distinct(rows["market"]) <= set(markets):
        cause = f"the {era} era has only the markets {', '.join(markets)}"
        yield from refused(rows.filter(~_MARKET.is_in(markets)), "wrong_era", cause, "market")
        rows = rows.filter(_MARKET.is_in(markets))
    yield from _check_intervals(rows)


def _check_intervals(rows: pl.DataFrame) -> Iterator[Problem]:
    for market in sorted(distinct(rows["market"])):
        count, here = 60 // MARKET_MINUTES[market], rows["market"] == market
        intervals = rows["interval"]
        if count == 1:
            bad, cause = here & intervals.is_not_null(), f"a {market} row is for a whole hour: leave it empty"
        else:
            bad = here & ((intervals < 1) | (intervals > count) | intervals.is_null())
            cause = f"an {market} row needs an interval from 1 to {count}"
        if bad.any():
            yield from refused(rows.filter(bad), "outside_the_day", cause, "interval")


def _low_voltage_wheeling(period_input: PeriodInput) -> Iterator[Problem]:
    """Warns of wheeling over low voltage facilities whose owner has no Gross Load to make a rate from."""
    wheeled = period_input.rows("wheeling").filter(pl.col("mwh") != 0)
    if wheeled.is_empty():
        return
    unrated = period_input.rows("transmission_owners").filter(pl.col("gross_load_mwh") == 0)
    rows = period_input.rows("wheeling_points").filter(
        "low_voltage",
        pl.col("atc_mw") > 0,
        pl.col("point").is_in(wheeled["point"].implode()),
        pl.col("owner").is_in(unrated["party"].implode()),
    )
    cause = pl.format(
        "{} has no Gross Load and so no low voltage rate: wheeling at {} pays nothing for its low voltage"
        " facilities (Schedule 3, 14)",
        "owner",
        "point",
    )
    yield from problems_in(rows, "no_wheeling_rate", cause, "owner")


def _early_capacity_awards(period_input: PeriodInput) -> Iterator[Problem]:
    if period_input.period.first < EDAM_FROM and (rows := period_input.rows("capacity_awards")).height:
        cause = f"the ISO has bought this product only since {EDAM_FROM}"
        yield from refused(rows.filter(pl.col("mw") != 0), "award_before_its_product", cause, "product")


def _instructions(period_input: PeriodInput) -> Iterator[Problem]:
    rows, era = period_input.rows("instructions"), period_input.era
    if rows.is_empty():
        return
    known = _TYPE.is_in(INSTRUCTION_TYPES[era])
    yield from refused(
        rows.filter(~known), "wrong_era", f"the {era} era has no such type of instruction", "type"
    )
    priced = (*_PRICED_TYPES, *(ECONOMIC_TYPES if era is PHASE_1B else ()))
    unpriced = rows.filter(pl.col("price").is_null() & _TYPE.is_in(priced) & known)
    yield from refused(
        unpriced, "missing_price", pl.format("an instruction of type {} needs a price", _TYPE), "price"
    )
    yield from _dispatch(period_input, rows, ~_TYPE.is_in(_UNDISPATCHED_TYPES))


def _dispatch(period_input: PeriodInput, rows: pl.DataFrame, needed: pl.Expr) -> Iterator[Problem]:
    dispatch = pl.col("dispatch")
    if period_input.era is PHASE_1B:
        bad = rows.filter(~dispatch.is_between(1, 2) | (dispatch.is_null() & needed))
        yield from refused(bad, "outside_the_day", "in the phase1b era it must be 1 or 2", "dispatch")
    else:
        cause = f"the {period_input.era} era has no dispatch intervals: leave it empty"
        yield from refused(rows.filter(dispatch.is_not_null()), "wrong_era", cause, "dispatch")


def _interfaces(period_input: PeriodInput) -> Iterator[Problem]:
    rows = period_input.complete_groups("interfaces", "interface")
    if rows.is_empty():
        return
    alone = rows.filter((_MARKET == "HA").all().over("interface", "hour"))
    cause = pl.format("this HA row needs a DA row for hour {}, even at a zero shadow price", "hour")
    yield from refused(alone, "missing_row", cause, "interface")
    marked = rows.filter((_MARKET == "DA") & pl.col("derated"))
    yield from problems_in(marked, "flag_not_used", "only an HA row can be a derate", "derated")
