"""Splits a feed file's cells into trading days. Their values are judged when a day is asked for."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

import polars as pl

from settlement.core.errors import Problem
from settlement.market.by_day import ByDay, split_by_day, trading_days
from settlement.market.feeds.awards import AWARDS
from settlement.market.files import SUFFIXES, InputFile
from settlement.market.joining import JoinedCells, Origin, cells_in
from settlement.reading.formats import read_cells
from settlement.reading.formats.cells import Cells
from settlement.reading.formats.xml import is_xml
from settlement.reading.hours import PLACING, TIMESTAMPS
from settlement.reading.layout import Layout
from settlement.reading.parsing import headings_of
from settlement.reading.values.columns import Spelling, convert, read_column, spelling_of
from settlement.reading.values.converted import as_text, distinct
from settlement.reading.values.words import BLANKS
from settlement.tables.headings import with_users_columns
from settlement.tables.problems import MOST_LISTED, WithProblems, errors_in, refused, unreadable
from settlement.tables.schema import ROW

FEED_SUFFIXES = (*SUFFIXES, ".xml")

# So few rows with no date are taken for a total or a cut row, which are of no day but the file's own.
_STRAY_ROWS = 2
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d)?", re.ASCII)
_ANY_DATE = re.compile(r"\d+\W\w+\W\d+|\d{5}")
_SLASHED = r"^\s*([0-9]{1,2})([/-])([0-9]{1,2})([/-][0-9]{2})"
_BEHIND_GMT = timedelta(hours=8, minutes=1)
# The year 2400, in hours since 1970.
_LAST_HOUR = 430 * 366 * 24


@dataclass(frozen=True)
class FeedNotes(WithProblems):
    """What is known of a feed's file beside its rows.

    `problems` are about the whole file, or about rows that are in no day.
    """

    origin: Origin
    problems: Sequence[Problem]
    # The days that the errors bear on. None is every day.
    refused_days: Sequence[date] | None = None
    # The file's header, with no rows, and its way of writing values.
    cells: Cells | None = None
    spelling: Spelling | None = None
    # The days that its rows would be of with day and month swapped, if it shows no order.
    swapped_days: Sequence[date] = field(default_factory=list)


def split_file(layout: Layout, file: InputFile) -> Iterator[ByDay[FeedNotes]]:
    def read(data: bytes, name: str) -> Cells:
        if not is_xml(data):
            return read_cells(data, name, layout.wanted, layout.table.stem)
        if layout.table is not AWARDS:
            raise unreadable(name, "XML is read only under feeds/awards/, as the ISO's MarketAwards")
        from settlement.market.feeds.awards_xml import read_awards_xml

        return read_awards_xml(data, name)

    return (split(layout, joined) for joined in cells_in(file, read, FEED_SUFFIXES))


def split(layout: Layout, joined: JoinedCells) -> ByDay[FeedNotes]:
    origin, cells = joined.origin, joined.cells
    if cells is None:
        return ByDay(FeedNotes(origin, joined.problems), {})
    is_dated = any(name in cells.header.places for name in PLACING)
    cells, lacks_columns = layout.checked(cells, origin.file, [] if is_dated else ["day"])
    if not is_dated:
        return ByDay(FeedNotes(origin, origin.problems(cells.problems)), {})
    cells = layout.prepared(cells, origin.file)
    spelling = spelling_of(cells, layout.columns)
    first, last = _days_of(layout, cells, spelling)
    undated = _filled(replace(cells, frame=cells.frame.filter(first.is_null())))
    if undated.frame.height and not lacks_columns:
        cells = cells.having(_why_undated(layout, undated, origin.file, spelling))
    rows, straddles = cells.frame, first != last
    if straddles.any():
        # Each of its two days then refuses the row.
        rows, first = pl.concat([rows, rows.filter(straddles)]), pl.concat([first, last.filter(straddles)])
    days = split_by_day(rows, first)
    notes = FeedNotes(
        origin,
        origin.problems(cells.problems),
        _refused_days(errors_in(cells.problems), undated, days),
        replace(cells, frame=cells.frame.clear(), problems=(), top=()),
        spelling,
        _swapped_days(layout, cells, spelling),
    )
    return ByDay(notes, {} if lacks_columns else days)


def _days_of(layout: Layout, cells: Cells, spelling: Spelling) -> tuple[pl.Series, pl.Series]:
    """The trading days of each row's first and last minute. Null for a row that nothing places."""
    given = {
        column.name: read_column(cells, column, spelling).values
        for column in layout.columns
        if column.name in (*PLACING, "minutes") and column.name in cells.frame
    }
    if not given.keys() & {*TIMESTAMPS}:
        return given["day"], given["day"]
    times = pl.DataFrame(given).with_columns(
        pl.lit(None, pl.Date if name == "day" else pl.Int64).alias(name)
        for name in (*PLACING, "minutes")
        if name not in given
    )
    (start, end), minutes = map(pl.col, TIMESTAMPS), pl.col("minutes").clip(1, 60)
    hours = times.select(
        first=(pl.coalesce(start, end - minutes, end - 1) // 60).clip(0, _LAST_HOUR),
        last=(pl.coalesce(end - 1, start + minutes - 1, start) // 60).clip(0, _LAST_HOUR),
    )
    first = trading_days(hours["first"]).fill_null(times["day"])
    if hours["first"].equals(hours["last"]):
        return first, first
    return first, trading_days(hours["last"]).fill_null(first)


def _filled(cells: Cells) -> Cells:
    """Without the empty rows."""
    if cells.frame.is_empty():
        return cells
    texts = [as_text(column).str.strip_chars(BLANKS) for column in cells.frame.drop(ROW)]
    return replace(cells, frame=cells.frame.filter(pl.any_horizontal(text != "" for text in texts)))


def _why_undated(layout: Layout, cells: Cells, file: str, spelling: Spelling) -> list[Problem]:
    placing = [column for column in layout.columns if column.name in PLACING]
    frame, bad, errors = convert(cells, placing, file, spelling)
    blank = frame.filter(~pl.col(ROW).is_in(pl.concat([frame[ROW].clear(), *bad.values()]).implode()))
    column = next(name for name in PLACING if name in frame)
    errors += refused(blank, "missing_value", "the cell is empty, so the row is in no day", column)
    return with_users_columns(errors, {file: headings_of(layout.table, cells)})


def _refused_days(errors: Sequence[Problem], undated: Cells, days: Iterable[date]) -> list[date] | None:
    """The file's own days, and those that the rows in no day may be of. None if that could be any."""
    if not errors:
        return []
    placing = [name for name in PLACING if name in undated.frame]
    texts = (
        undated.frame.select(pl.concat_str(placing, separator=" ", ignore_nulls=True)).to_series().to_list()
    )
    # The other errors are of the header, or of rows that could not be cut into cells.
    placed = set(undated.frame[ROW])
    texts += [error.value for error in errors if error.value and error.row not in placed]
    found, strays = set(days), 0
    for text, count in Counter(texts).items():
        if named := set(_days_named_in(text)):
            found |= named
        elif _ANY_DATE.search(text) or (strays := strays + count) > _STRAY_ROWS:
            return None
    return sorted(found) if found and len(errors) - undated.frame.height < MOST_LISTED else None


def _days_named_in(text: str) -> Iterator[date]:
    """A time of day with no offset may be Pacific time or GMT."""
    for written in _ISO_TIME.finditer(text):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(written[0])
            yield from (moment.date(), (moment - _BEHIND_GMT * bool(written[1])).date())


def _swapped_days(layout: Layout, cells: Cells, spelling: Spelling) -> list[date]:
    """Dates are read month first. Only a day above 12, as in 6/13/2025, shows that a file means them so."""
    placing = [name for name in PLACING if cells.frame.schema.get(name) in (pl.String, pl.Categorical)]
    texts = (text for name in placing for text in distinct(cells.frame[name]))
    pairs = {(int(found[1]), int(found[3])) for text in texts if (found := re.match(_SLASHED, text))}
    if not pairs or max(map(max, pairs)) > 12:
        return []
    written = pl.col(placing).cast(pl.String)
    rows = cells.frame.unique(placing).filter(pl.any_horizontal(written.str.contains(_SLASHED)))
    rows = rows.with_columns(written.str.replace(_SLASHED, "${3}${2}${1}${4}"))
    return sorted(_days_of(layout, replace(cells, frame=rows), spelling)[0].drop_nulls().unique())
