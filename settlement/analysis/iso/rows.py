"""A statement to reconcile with: its table, and its rows in the form of our lines."""

from dataclasses import replace
from datetime import date

import polars as pl

from settlement.analysis.selection import Catalogue, label_of
from settlement.charges.result import LINES
from settlement.core.clock import hours_in
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.words import FLAGS, counted
from settlement.inputs.hours import HOUR_ENDING, Hours
from settlement.inputs.problems import Findings
from settlement.inputs.schema import FILE, ROW, Column, Kind, Table
from settlement.inputs.standalone import read_file

_FLAG_WORDS = [word for word in FLAGS if word.isalnum()]
# What our own statements show beside their lines.
_FOR_THE_READER = {
    "local_time",
    "description",
    "pool",
    "total_weight",
    "user_rate",
    "amount_before",
    "change",
}

STATEMENT = Table(
    "statement",
    "Lines, or their totals. A key column that is left out or empty is added up over.",
    [
        replace(column, optional=column.name != "amount")
        for column in (
            Column("day", Kind.DATE, "The trading day; for a monthly line, the first of its period"),
            Column("charge", Kind.ID, "The charge's name or code"),
            Column("code", Kind.ID, "The charge's code, where `charge` is empty"),
            Column("party", Kind.ID, "The party"),
            Column("resource", Kind.ID, "The resource"),
            Column("location", Kind.ID, "The zone, point, owner or reason"),
            Column("hour", Kind.INTEGER, "The hour of the trading day, counted from 1"),
            HOUR_ENDING,
            Column("interval", Kind.INTEGER, "The interval of the hour, counted from 1"),
            Column("quantity", Kind.QUANTITY, "Signed as on our lines"),
            Column("price", Kind.PRICE, "The price or rate"),
            Column("amount", Kind.MONEY, "Dollars; positive is due to the ISO"),
            # Not a flag, since empty means that the statement does not say.
            Column("billed", Kind.ID, "False on an advisory line", choices=_FLAG_WORDS),
        )
    ],
)


def read_statement(url: str, period: Period, charges: Catalogue) -> tuple[pl.DataFrame, list[Problem]]:
    """The period's rows, with `_row`, and the warnings."""
    reading = read_file(STATEMENT, url)
    findings = Findings(
        list(reading.errors), [w for w in reading.warnings if w.column not in _FOR_THE_READER]
    )
    rows = reading.frame.cast({pl.Categorical: pl.String}).with_columns(charge=pl.coalesce("charge", "code"))
    if rows["charge"].count():
        cause = "the cell is empty; if the row is a total of the others, remove it"
        findings.refuse(rows.filter(pl.col("charge").is_null()), "missing value", cause, "charge")
    if not period.is_month:
        rows = rows.with_columns(pl.col("day").fill_null(period.first))
    names = {text: label_of(text, charges) for text in rows["charge"].drop_nulls().unique()}
    rows = rows.with_columns(
        pl.col("charge").replace(names), pl.col("billed").replace_strict(FLAGS, return_dtype=pl.Boolean)
    )
    rows = _in_period(rows, period, charges, findings)
    rows = pl.concat([rows.clear(), *(_with_hours(day, findings) for day in rows.partition_by("day"))])
    findings.raise_errors()
    return rows.select(*LINES.names(), ROW), findings.warnings


def _in_period(rows: pl.DataFrame, period: Period, charges: Catalogue, findings: Findings) -> pl.DataFrame:
    inside = pl.col("day").is_between(period.first, period.last).fill_null(True)
    if rows.filter(~inside).is_empty():
        return rows
    if not period.is_month:
        # The statement is of many days, and its monthly lines only seem to be those of the first.
        monthly = [name for name, charge in charges.items() if charge.monthly]
        inside &= ~pl.col("charge").is_in(monthly).fill_null(False)
    outside = rows.filter(~inside)
    file, row = outside.select(FILE, ROW).row(0)
    first, last = outside["day"].sort()[[0, -1]]
    days = f"{first}" if first == last else f"{first} to {last}"
    if outside.height == rows.height:
        raise InputError([Problem("wrong period", f"its rows are of {days}, and none is of {period}", file)])
    cause = (
        f"not compared, being outside {period}: {counted(outside.height, 'row')} of {days}, this the first"
    )
    findings.warnings.append(Problem("another period", cause, file, row))
    return rows.filter(inside)


def _with_hours(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Of one day. Any other hour that the day lacks is left to be found as an extra line."""
    day: date | None = rows["day"][0]
    if day is None:
        findings.refuse(rows.drop_nulls("hour_ending"), "missing value", "hour_ending needs the day", "day")
    elif rows["hour_ending"].count() or (hours_in(day) == 23 and (rows["hour"] == 24).any()):
        by_hour = [column for column in STATEMENT.columns if column.name != HOUR_ENDING.name]
        return Hours(replace(STATEMENT, columns=by_hour), day, findings).place(rows)
    return rows
