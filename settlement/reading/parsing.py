"""Reads any table from any file or frame, with every problem that the table's own schema can show."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import polars as pl

from settlement.core.errors import Effect, InputError, Problem
from settlement.reading.duplicates import repeated_keys
from settlement.reading.formats.cells import Cells, Wanted
from settlement.reading.formats.frames import frame_cells
from settlement.reading.hours import TIMESTAMPS, Hours, era_of_rows, time_columns
from settlement.reading.layout import Layout
from settlement.reading.numbering import check_hour_numbers, with_lengths
from settlement.reading.units import ENERGIES, in_mwh, unit_columns
from settlement.reading.values.columns import Spelling, convert
from settlement.reading.values.converted import repeated
from settlement.tables.headings import Heading, Headings, with_users_columns
from settlement.tables.problems import Findings
from settlement.tables.schema import FILE, ROW, Kind, Table


@dataclass(frozen=True)
class ParsedTable:
    """`frame` has the sound rows. `rejected` has the others, with nulls for their bad cells.

    If it is not `whole`, rows or columns could not be read at all, so nothing follows from what is absent.
    """

    table: Table
    file: str | None
    frame: pl.DataFrame
    rejected: pl.DataFrame
    errors: Sequence[Problem] = ()
    warnings: Sequence[Problem] = ()
    whole: bool = True
    headings: Headings = field(default_factory=dict)

    @classmethod
    def absent(cls, table: Table) -> "ParsedTable":
        return cls(table, None, table.empty(), table.empty())

    @classmethod
    def failed(cls, table: Table, file: str, errors: Sequence[Problem]) -> "ParsedTable":
        return cls(table, file, table.empty(), table.empty(), errors, whole=False)

    @property
    def every_row(self) -> pl.DataFrame:
        return pl.concat([self.frame, self.rejected]).sort(ROW) if self.rejected.height else self.frame

    @property
    def is_blank(self) -> bool:
        """Absent, or an untouched template."""
        has_unread = any(warning.effect is Effect.DROPPED for warning in self.warnings)
        return self.frame.is_empty() and not self.errors and not has_unread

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
    table, findings = layout.table, Findings()
    try:
        cells = cells_of(layout.wanted)
    except InputError as error:
        return ParsedTable.failed(table, file, error.problems)
    missing = layout.check(cells, file, findings)
    if any(error.row != cells.header.row for error in findings.errors if error.code == "missing_column"):
        # The rows were read under a title, so nothing can be said of them.
        return ParsedTable.failed(table, file, findings.errors)
    cells = layout.without_spare_columns(layout.prepared(cells, file, findings), file, findings)
    return parse_rows(layout, cells, file, day, findings, missing=missing)


def parse_rows(
    layout: Layout,
    cells: Cells,
    file: str,
    day: date | None,
    findings: Findings,
    *,
    missing: Sequence[str] = (),
    spelling: Spelling | None = None,
) -> ParsedTable:
    """The rows under a header that has been checked.

    With the `spelling` of their file they are a part of a feed, and the caller checks their keys.
    """
    table, whole = layout.table, not findings.errors
    frame, bad = convert(cells, layout.columns, file, findings, spelling)
    frame = _without_empty_rows(frame, bad.values())
    check_hour_numbers(table, frame, cells.header, day, findings)
    absent = [column for column in table.columns if column.name not in frame]
    frame = frame.hstack([repeated(column.name, None, column.dtype, frame.height) for column in absent])
    frame = _with_hours_and_energy(table, frame, day, bad, findings)
    _check_needed(table, frame, [*missing, "mwh"] if "uom" in missing else missing, bad, findings)
    flags = {c.name: frame[c.name].fill_null(False) for c in table.columns if c.kind is Kind.FLAG}
    frame = (frame.with_columns(**flags) if flags else frame)[[*table.names, FILE, ROW]]
    if missing:
        parsed = ParsedTable(table, file, table.empty(), frame, whole=False)
    else:
        if spelling is None:
            keyed = [rows for name, rows in bad.items() if name in (*table.key, "valid_from", "valid_to")]
            findings.errors += repeated_keys(
                table, with_whole_keys(table, frame.filter(~_among(keyed)) if keyed else frame, day)
            )
        parsed = ParsedTable(table, file, frame, table.empty(), whole=whole)
        if bad:
            refused = _among(bad.values())
            parsed = replace(parsed, frame=frame.filter(~refused), rejected=frame.filter(refused))
    headings = {file: of_file} if (of_file := headings_of(table, cells)) else {}
    errors, warnings = (with_users_columns(found, headings) for found in (findings.errors, findings.warnings))
    return replace(parsed, errors=errors, warnings=warnings, headings=headings)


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
    table: Table, frame: pl.DataFrame, day: date | None, bad: dict[str, pl.Series], findings: Findings
) -> pl.DataFrame:
    """Fills `hour` and `mwh` from the columns that stand in for them, and adds to the `bad` rows of each."""

    def blame(name: str, sources: Iterable[str], refused: list[pl.Series]) -> None:
        if rows := [*refused, *(bad[other] for other in (name, *sources) if other in bad)]:
            bad[name] = pl.concat(rows)

    minutes = pl.lit(60)
    if day and "hour" in table.names:
        hours = Hours(table, day, findings)
        frame = hours.place(frame)
        blame("hour", (column.name for column in time_columns(table)), hours.bad)
        minutes = hours.minutes(frame)
    if units := [column.name for column in unit_columns(table)]:
        frame, refused = in_mwh(frame, minutes, findings)
        # Power gives no energy in a row whose length is not known.
        blame("mwh", [*units, *(("market", "hour") if "mw" in frame else ())], refused)
    return frame


def _among(rows: Iterable[pl.Series]) -> pl.Expr:
    return pl.col(ROW).is_in(pl.concat([pl.Series(ROW, [], pl.Int32), *rows]).implode())


def _without_empty_rows(frame: pl.DataFrame, bad: Iterable[pl.Series]) -> pl.DataFrame:
    given = [name for name in frame.columns if name not in (FILE, ROW)]
    if not all(frame[name].has_nulls() for name in given):
        return frame
    return frame.filter(pl.any_horizontal(_among(bad), *(pl.col(name).is_not_null() for name in given)))


def _check_needed(
    table: Table, frame: pl.DataFrame, missing: Sequence[str], bad: dict[str, pl.Series], findings: Findings
) -> None:
    for column in table.columns:
        name = column.name
        if column.optional or column.kind is Kind.FLAG or name in missing or not frame[name].has_nulls():
            continue
        # A timestamp places no row whose market, and so its length, is not known.
        causes = {"interval": ["hour"], "hour": ["market"]}.get(name, [])
        known = [bad[other] for other in (name, *causes) if other in bad]
        rows = frame.filter(pl.col(name).is_null() & ~_among(known))
        findings.refuse(rows, "missing_value", "the cell is empty", name)
        bad[name] = pl.concat([*known, rows[ROW]])
