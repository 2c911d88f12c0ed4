"""The tables of a month, and the days that rows name."""

from collections.abc import Iterator

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.market.checks.period_input import PeriodInput
from settlement.tables.problems import problems_in, refused
from settlement.tables.schema import ROW

_DAY = pl.col("day")


def check_days(period_input: PeriodInput) -> Iterator[Problem]:
    period = period_input.period
    for name in ("gross_load", "allocations"):
        if period_input.rows(name).height:
            outside = period_input.rows(name).filter(~_DAY.is_between(period.first, period.last))
            yield from refused(
                outside, "outside_the_period", f"it is not in {period}, this folder's period", "day"
            )


def check_month(period_input: PeriodInput) -> Iterator[Problem]:
    yield from _gross_load(period_input)
    fractions = period_input.rows("icpm").filter(pl.col("availability_pct").is_between(0, 1, closed="right"))
    cause = "it is read as a percentage, so nothing is paid; 95% is written 95"
    yield from problems_in(fractions, "availability_as_fraction", cause, "availability_pct", Effect.SUSPECT)


def _gross_load(period_input: PeriodInput) -> Iterator[Problem]:
    rows = period_input.rows("gross_load")
    if rows.is_empty():
        return
    both = rows.filter(_DAY.is_null() & _DAY.is_not_null().any().over("party", "owner"))
    cause = "this row for the whole month is added to the party's rows for single days"
    yield from problems_in(both, "gross_load_twice", cause, "party", Effect.SUSPECT)

    owners = period_input.complete_groups("transmission_owners", "party")
    in_force = owners.select(owner="party", _day=pl.date_ranges("valid_from", "valid_to")).explode("_day")
    days = pl.DataFrame({"_day": period_input.period.days})
    needed = rows.join(owners, left_on="owner", right_on="party", how="semi").join(days, how="cross")
    needed = needed.filter(_DAY.is_null() | (pl.col("_day") == _DAY))
    lacking = needed.join(in_force, on=["owner", "_day"], how="anti").sort(ROW, "_day")
    cause_of = pl.format("it has no row in transmission_owners on {}", "_day")
    yield from refused(
        lacking.unique(ROW, keep="first", maintain_order=True), "unknown_id", cause_of, "owner"
    )
