"""Reads any table from any file or frame, with every problem that the table's own schema can show."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import polars as pl

from settlement.core.columns import filled
from settlement.core.errors import Effect, InputError, Problem
from settlement.reading.duplicates import repeated_keys
from settlement.reading.formats.cells import Cells, Wanted
from settlement.reading.formats.frames import frame_cells
from settlement.reading.hours import TIMESTAMPS, Hours, era_of_rows, time_columns
from settlement.reading.layout import Layout
from settlement.reading.numbering import check_hour_numbers, with_lengths
from settlement.reading.units import ENERGIES, in_mwh, unit_columns
from settlement.reading.values.columns import Spelling, convert
from settlement.tables.headings import Heading, Headings, with_users_columns
from settlement.tables.problems import WithProblems, as_errors, errors_in, refused
from settlement.tables.schema import FILE, ROW, Kind, Table


@dataclass(frozen=True)
class ParsedTable(WithProblems):
    """A table as it was read.

    `frame` has the sound rows. `rejected` has the others, with nulls for their bad cells. If it is not
    `whole`, rows or columns could not be read at all, so nothing follows from what is absent.
    """

    table: Table
    file: str | None
    frame: pl.DataFrame
    rejected: pl.DataFrame
    problems: Sequence[Problem] = ()
    whole: bool = True
    headings: Headings = field(default_factory=dict)

    @classmethod
    def absent(cls, table: Table) -> "ParsedTable":
        return cls(table, None, table.empty(), table.empty())

    @classmethod
    def failed(cls, table: Table, file: str, errors: Sequence[Problem]) -> "ParsedTable":
        return cls(table, file, table.empty(), table.empty(), as_errors(errors), whole=False)

    @property
    def every_row(self) -> pl.DataFrame:
        return pl.concat([self.frame, self.rejected]).sort(ROW) if self.rejected.height else self.frame

    @property
    def is_blank(self) -> bool:
        """Absent, or an untouched template."""
        is_sound = not any(each.effect in (Effect.REFUSED, Effect.DROPPED) for each in self.problems)
        return is_sound and self.frame.is_empty()

    def checked(self) -> pl.DataFrame:
        if self.errors:
            raise InputError(self.errors)
        return self.frame


def read_frame(layout: Layout, frame: object, name: str) -> ParsedTable:
    """The table in a polars or pandas frame. A float is read by its shortest decimal text."""
    return parse_cells(layout, partial(frame_cells, frame, name), name, None)


def parse_cells(
    layout: Layout, cells_of: Callable[[Wanted], Cells], file: str, day: date | None
) -> ParsedTable:
    """The table in the cells that `cells_of` reads. What that raises is reported as the table's errors."""
    table = layout.table
    try:
        cells = cells_of(layout.wanted)
    except InputError as error:
        return ParsedTable.failed(table, file, error.problems)
    cells, missing = layout.checked(cells, file)
    if any(error.row != cells.header.row for error in cells.problems if error.code == "missing_column"):
        # The rows were read under a title, so nothing can be said of them.
        return ParsedTable.failed(table, file, errors_in(cells.problems))
    cells = layout.without_spare_columns(layout.prepared(cells, file), file)
    return parse_rows(layout, cells, file, day, missing=missing)


def parse_rows(
    layout: Layout,
    cells: Cells,
    file: str,
    day: date | None,
    *,
    missing: Sequence[str] = (),
    spelling: Spelling | None = None,
) -> ParsedTable:
    """The rows under a header that has been checked.

    With the `spelling` of their file they are a part of a feed, and the caller checks their keys.
    """
    table, whole = layout.table, not errors_in(cells.problems)
    frame, bad, bad_cells = convert(cells, layout.columns, file, spelling)
    frame = _without_empty_rows(frame, bad.values())
    problems = [*cells.problems, *bad_cells, *check_hour_numbers(table, frame, cells.header, day)]
    absent = [column for column in table.columns if column.name not in frame]
    frame = frame.hstack([filled(None, column.dtype, frame.height).alias(column.name) for column in absent])
    frame, unplaced = _with_hours_and_energy(table, frame, day, bad)
    problems += unplaced
    problems += _empty_cells(table, frame, [*missing, "mwh"] if "uom" in missing else missing, bad)
    flags = {c.name: frame[c.name].fill_null(False) for c in table.columns if c.kind is Kind.FLAG}
    frame = (frame.with_columns(**flags) if flags else frame)[[*table.names, FILE, ROW]]
    if missing:
        parsed = ParsedTable(table, file, table.empty(), frame, whole=False)
    else:
        if spelling is None:
            keyed = [rows for name, rows in bad.items() if name in (*table.key, "valid_from", "valid_to")]
            problems += repeated_keys(
                table, with_whole_keys(table, frame.filter(~_among(keyed)) if keyed else frame, day)
            )
        parsed = ParsedTable(table, file, frame, table.empty(), whole=whole)
        if bad:
            is_bad = _among(bad.values())
            parsed = replace(parsed, frame=frame.filter(~is_bad), rejected=frame.filter(is_bad))
    headings = {file: of_file} if (of_file := headings_of(table, cells)) else {}
    return replace(parsed, problems=with_users_columns(problems, headings), headings=headings)


def with_whole_keys(table: Table, frame: pl.DataFrame, day: date | None) -> pl.DataFrame:
    """The rows with what their keys leave unsaid, so that one key has one spelling."""
    return with_lengths(frame, era_of_rows(day)) if day and "minutes" in table.key else frame


def headings_of(table: Table, cells: Cells) -> dict[str, Heading]:
    given = {name: cells.header.name_of(name) for name in cells.frame.columns if name != ROW}
    headings = {name: Heading(header) for name, header in given.items() if header != name}
    sources = {
        "hour": ("hour_ending", *TIMESTAMPS),
        "interval": TIMESTAMPS,
        "dispatch": TIMESTAMPS,
        "minutes": ("interval_end",),
        "mwh": ENERGIES if unit_columns(table) else (),
    }
    for name, others in sources.items():
        source = next((given[other] for other in others if other in given), None)
        if source and name in table.names and name not in given:
            headings[name] = Heading(source, converted=True)
    return headings


def _with_hours_and_energy(
    table: Table, frame: pl.DataFrame, day: date | None, bad: dict[str, pl.Series]
) -> tuple[pl.DataFrame, list[Problem]]:
    """Fills `hour` and `mwh` from the columns that stand in for them, and adds to the `bad` rows of each."""

    def blame(name: str, sources: Iterable[str], own: list[pl.Series]) -> None:
        if rows := [*own, *(bad[other] for other in (name, *sources) if other in bad)]:
            bad[name] = pl.concat(rows)

    minutes, problems = pl.lit(60), list[Problem]()
    if day and "hour" in table.names:
        hours = Hours(table, day)
        frame = hours.place(frame)
        blame("hour", (column.name for column in time_columns(table)), hours.bad)
        minutes, problems = hours.minutes(frame), hours.problems
    if units := [column.name for column in unit_columns(table)]:
        frame, bad_rows, errors = in_mwh(frame, minutes)
        problems += errors
        # Power gives no energy in a row whose length is not known.
        blame("mwh", [*units, *(("market", "hour") if "mw" in frame else ())], bad_rows)
    return frame, problems


def _among(rows: Iterable[pl.Series]) -> pl.Expr:
    return pl.col(ROW).is_in(pl.concat([pl.Series(ROW, [], pl.Int32), *rows]).implode())


def _without_empty_rows(frame: pl.DataFrame, bad: Iterable[pl.Series]) -> pl.DataFrame:
    given = [name for name in frame.columns if name not in (FILE, ROW)]
    if not all(frame[name].has_nulls() for name in given):
        return frame
    return frame.filter(pl.any_horizontal(_among(bad), *(pl.col(name).is_not_null() for name in given)))


def _empty_cells(
    table: Table, frame: pl.DataFrame, missing: Sequence[str], bad: dict[str, pl.Series]
) -> Iterator[Problem]:
    """An error for each needed cell that is empty. It adds their rows to `bad`."""
    for column in table.columns:
        name = column.name
        if column.optional or column.kind is Kind.FLAG or name in missing or not frame[name].has_nulls():
            continue
        # A timestamp places no row whose market, and so its length, is not known.
        causes = {"interval": ["hour"], "hour": ["market"]}.get(name, [])
        known = [bad[other] for other in (name, *causes) if other in bad]
        rows = frame.filter(pl.col(name).is_null() & ~_among(known))
        yield from refused(rows, "missing_value", "the cell is empty", name)
        bad[name] = pl.concat([*known, rows[ROW]])
