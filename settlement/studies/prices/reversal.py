"""Takes back a loss substitution whose certification did not hold (Appendix C, G.1.2)."""

import calendar
from datetime import date

import polars as pl

from settlement.core.clock import hours_in
from settlement.core.fixed import Fixed, c, choose
from settlement.studies.prices.periods import check_intervals
from settlement.studies.prices.tables import DIRECTION, PERIOD_COLUMNS
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Tables, Workpaper
from settlement.tables import TABLES as MARKET_TABLES
from settlement.tables.schema import Column, Kind, Table

_SECTION = "Appendix C, G.1.2"
_MONTHS_OPEN = 6
_SUBSTITUTION_COLUMNS = (
    Column("resource", Kind.ID, "The Resource ID", key=True),
    Column("day", Kind.DATE, "The trading day", key=True),
    *PERIOD_COLUMNS,
    DIRECTION,
    Column("otherwise_loss", Kind.PRICE, "The loss component that would otherwise have applied"),
    Column("substituted_loss", Kind.PRICE, "The one that was settled"),
)
SUBSTITUTION = [column.name for column in _SUBSTITUTION_COLUMNS]

TABLES = (
    Table(
        "failed_schedules",
        "The rows of loss_substitutions that failed their certification, each with its party and energy.",
        (
            *_SUBSTITUTION_COLUMNS,
            Column("party", Kind.ID, "The Scheduling Coordinator"),
            Column(
                "mwh", Kind.QUANTITY, "Energy settled at that market's price, in the resource's direction"
            ),
        ),
    ),
)


def reverse_substitutions(tables: Tables, requested: date) -> JobResult:
    """Works out what each party owes back, as `adjustments` for a later day's statement."""
    paper = Workpaper(f"Re-adjustment of marginal losses, on a request of {requested}")
    first = _months_before(requested, _MONTHS_OPEN)
    rows = tables["failed_schedules"].with_columns(covered=pl.col("day").is_between(first, requested))
    check_intervals(paper, rows)
    for (day,), of_day in rows.filter("covered").partition_by("day", as_dict=True).items():
        outside = of_day.filter(~pl.col("hour").is_between(1, hours_in(day)))
        paper.refuse_rows("hour_outside_the_day", f"{day} has {hours_in(day)} hours", outside, "hour")
    paper.stop_if_refused()

    paper.begin("Schedules")
    paper.finding(
        "days covered", "the six months before the request", str(requested), f"from {first}", _SECTION
    )
    gain = Fixed.of(rows["mwh"]) * (Fixed.of(rows["substituted_loss"]) - Fixed.of(rows["otherwise_loss"]))
    rows = rows.with_columns(amount=c(choose(rows["direction"] == "import", gain, -gain)).to_decimal())
    note = "amount = c(mwh * (substituted_loss - otherwise_loss)) for an import, and minus that for an export"
    paper.exhibit("Schedules", note, _SECTION, rows.drop("_file", "_row"))
    for row in rows.filter(~pl.col("covered")).to_dicts():
        paper.warn("outside_the_six_months", f"not between {first} and {requested}, so left out", row, "day")

    paper.begin("Amounts owed to the ISO")
    adjustments = []
    for party, amounts in rows.filter("covered").group_by("party").agg("amount").sort("party").iter_rows():
        if owed := paper.step(f"{party}: owed", "max(0, sum(amounts))", f"{_SECTION} (R)", amounts=amounts):
            adjustments.append((party, f"IBAA loss re-adjustment of {requested}", owed))
    schema = MARKET_TABLES["adjustments"].empty().select("party", "reason", "amount").schema
    return JobResult({"adjustments": pl.DataFrame(adjustments, schema, orient="row")}, paper)


def _months_before(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


JOB = Job("prices reversal", reverse_substitutions, TABLES)
