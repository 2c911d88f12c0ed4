"""Cuts a feed file's cells into trading days. Their values are judged only when a day is asked for."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from settlement.core.errors import Problem
from settlement.market.shelf import Shelf, Shelved
from settlement.reading.formats.cells import Cells
from settlement.reading.hours import PLACING, TIMESTAMPS, in_pacific_time
from settlement.reading.layout import Layout
from settlement.reading.parsing import headings_of
from settlement.reading.values.columns import Spelling, convert, read_column, spelling_of
from settlement.reading.values.converted import as_text
from settlement.reading.values.words import BLANKS
from settlement.tables.headings import with_users_columns
from settlement.tables.problems import Findings
from settlement.tables.schema import ROW

_STRAY_ROWS = 2
_WHOLE_DATE = re.compile(r"\d+\W\w+\W\d+|\d{5}")
# The year 2400, in hours since 1970.
_LAST_HOUR = 430 * 366 * 24


@dataclass
class SplitFile:
    """A file's rows by day. `findings` are about the whole file, or about rows that are in no day."""

    file: str
    findings: Findings
    # The file's header, with no rows, and its way of writing values.
    cells: Cells | None = None
    spelling: Spelling | None = None
    days: dict[date, Shelved] = field(default_factory=dict)

    def spoils(self, day: date) -> bool:
        """Whether its errors may bear on the day. A total or a cut row bears only on the file's days."""
        errors = self.findings.errors
        is_stray = len(errors) <= _STRAY_ROWS and not any(
            _WHOLE_DATE.search(error.value or "") for error in errors
        )
        return bool(errors) and not (is_stray and self.days and day not in self.days)

    def cells_of(self, day: date) -> Cells | None:
        return replace(self.cells, frame=self.days[day]()) if self.cells and day in self.days else None


def split(layout: Layout, cells: Cells, file: str, shelf: Shelf) -> SplitFile:
    findings, places = Findings(), cells.header.places
    undated = [] if any(name in places for name in PLACING) else ["day"]
    if layout.check(cells, file, findings, undated):
        return SplitFile(file, findings)
    spelling = spelling_of(cells, layout.columns)
    first, last = _days_of(layout, cells, spelling)
    if first.has_nulls():
        findings.errors += _why_undated(
            layout, replace(cells, frame=cells.frame.filter(first.is_null())), file, spelling
        )
    days = {day: shelf.keep(rows) for day, rows in _by_day(cells.frame, first, last)}
    return SplitFile(file, findings, replace(cells, frame=cells.frame.clear(), top=()), spelling, days)


def _days_of(layout: Layout, cells: Cells, spelling: Spelling) -> tuple[pl.Series, pl.Series]:
    """The trading days of each row's first and last minute. Null for a row that nothing places."""
    given = {
        column.name: read_column(cells, column, spelling).values
        for column in layout.columns
        if column.name in (*PLACING, "minutes") and column.name in cells.frame
    }
    times = pl.DataFrame(given).with_columns(
        pl.lit(None, pl.Date if name == "day" else pl.Int64).alias(name)
        for name in (*PLACING, "minutes")
        if name not in given
    )
    if not given.keys() & {*TIMESTAMPS}:
        return times["day"], times["day"]
    (start, end), minutes = map(pl.col, TIMESTAMPS), pl.col("minutes").clip(1, 60)
    hours = times.select(
        first=(pl.coalesce(start, end - minutes, end - 1) // 60).clip(0, _LAST_HOUR),
        last=(pl.coalesce(end - 1, start + minutes - 1, start) // 60).clip(0, _LAST_HOUR),
    )
    first = _day_of(hours["first"]).fill_null(times["day"])
    return first, first if hours["first"].equals(hours["last"]) else _day_of(hours["last"]).fill_null(first)


def _day_of(hours: pl.Series) -> pl.Series:
    different = hours.unique().drop_nulls()
    days = pl.select(in_pacific_time(pl.lit(different) * 60).dt.date()).to_series()
    return hours.replace_strict(different, days, default=None, return_dtype=pl.Date)


def _by_day(frame: pl.DataFrame, first: pl.Series, last: pl.Series) -> Iterator[tuple[date, pl.DataFrame]]:
    """A row that straddles midnight goes to both of its days, each of which then refuses it."""
    dated, straddles = frame.with_columns(_day=first), first != last
    if straddles.any():
        dated = pl.concat([dated, frame.with_columns(_day=last).filter(straddles)])
    # One day at a time, so that the file's rows are never in memory twice.
    groups = dated.select("_day").with_row_index().drop_nulls().group_by("_day").agg("index")
    for day, rows in zip(groups["_day"], groups["index"], strict=True):
        yield day, dated[rows].drop("_day")


def _why_undated(layout: Layout, cells: Cells, file: str, spelling: Spelling) -> list[Problem]:
    """An error for each of these rows that is not empty."""
    texts = [as_text(cells.frame[name]).str.strip_chars(BLANKS) for name in cells.header.places]
    cells = replace(cells, frame=cells.frame.filter(pl.any_horizontal(text != "" for text in texts)))
    findings, placing = Findings(), [column for column in layout.columns if column.name in PLACING]
    frame, bad = convert(cells, placing, file, findings, spelling)
    blank = frame.filter(~pl.col(ROW).is_in(pl.concat([frame[ROW].clear(), *bad.values()]).implode()))
    column = next(name for name in PLACING if name in frame)
    findings.refuse(blank, "missing_value", "the cell is empty, so the row is in no day", column)
    return with_users_columns(findings.errors, {file: headings_of(layout.table, cells)})
