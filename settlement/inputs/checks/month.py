"""The tables of a month, and the days that rows name."""

import polars as pl

from settlement.inputs.checks.period_input import Subject
from settlement.inputs.duplicates import FIRST_DAY
from settlement.inputs.schema import ROW

_DAY = pl.col("day")


def check_days(subject: Subject) -> None:
    period = subject.period
    for name in ("gross_load", "allocations"):
        if subject.rows(name).height:
            outside = subject.rows(name).filter(~_DAY.is_between(period.first, period.last))
            subject.refuse(
                outside, "outside the period", f"it is not in {period}, this folder's period", "day"
            )


def check_month(subject: Subject) -> None:
    _gross_load(subject)
    _gmc_rates(subject)
    fractions = subject.rows("icpm").filter(pl.col("availability_pct").is_between(0, 1, closed="right"))
    cause = "it is read as a percentage, so nothing is paid; 95% is written 95"
    subject.warn(fractions, "doubtful value", cause, "availability_pct")


def _gmc_rates(subject: Subject) -> None:
    """A market with no rate at all does without the GMC. One whose rates have run out must not."""
    is_rate, first = pl.col("name").cast(pl.String).str.starts_with("gmc."), subject.period.first
    if subject.reading("parameters").errors:
        return
    if subject.rows("parameters").filter(is_rate & (FIRST_DAY <= first)).is_empty():  # noqa: SIM300
        latest = subject.reference["parameters"].frame.filter(is_rate).sort(FIRST_DAY, ROW).tail(1)
        cause = f"GMC rates are set, but none is in force on {first}, the month's first day"
        subject.refuse(latest, "missing parameter", cause, "name")


def _gross_load(subject: Subject) -> None:
    rows = subject.rows("gross_load")
    if rows.is_empty():
        return
    both = rows.filter(_DAY.is_null() & _DAY.is_not_null().any().over("party", "owner"))
    cause = "this row for the whole month is added to the party's rows for single days"
    subject.warn(both, "doubtful value", cause, "party")

    owners = subject.complete_groups("transmission_owners", "party")
    in_force = owners.select(owner="party", _day=pl.date_ranges("valid_from", "valid_to")).explode("_day")
    days = pl.DataFrame({"_day": subject.period.days})
    needed = rows.join(owners, left_on="owner", right_on="party", how="semi").join(days, how="cross")
    needed = needed.filter(_DAY.is_null() | (pl.col("_day") == _DAY))
    lacking = needed.join(in_force, on=["owner", "_day"], how="anti").sort(ROW, "_day")
    cause_of = pl.format("it has no row in transmission_owners on {}", "_day")
    subject.refuse(lacking.unique(ROW, keep="first", maintain_order=True), "unknown id", cause_of, "owner")
