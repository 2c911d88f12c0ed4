"""Reads any table from any file, with every problem that the table's own schema can show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.core.words import nearest, suggestion
from settlement.inputs.duplicates import check_keys
from settlement.inputs.formats import read_cells
from settlement.inputs.formats.cells import Cells, squashed
from settlement.inputs.hours import Hours, stand_ins
from settlement.inputs.problems import Findings
from settlement.inputs.schema import FILE, ROW, Column, Kind, Table
from settlement.inputs.values.columns import clean_type, convert
from settlement.inputs.values.converted import repeated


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
        return self.frame.is_empty() and not self.errors

    def checked(self) -> pl.DataFrame:
        if self.errors:
            raise InputError(self.errors)
        return self.frame


def read_table(table: Table, data: bytes, file: str, *, day: date | None = None) -> ParsedTable:
    """`file` is the name that errors show. With `day`, hours are placed in that trading day."""
    findings = Findings()
    others = stand_ins(table) if day else []
    columns = [*table.columns, *others]
    try:
        cells = read_cells(data, file, {column.name: clean_type(column) for column in columns}, table.stem)
    except InputError as error:
        return ParsedTable.failed(table, file, error.problems)
    findings.take(cells.findings)
    missing = _check_header(table, cells, others, file, findings)
    whole = not findings.errors

    frame, bad = convert(cells, columns, file, findings)
    frame = _without_empty_rows(frame, bad.values())
    absent = [column for column in table.columns if column.name not in frame]
    frame = frame.hstack([repeated(column.name, None, column.dtype, frame.height) for column in absent])
    if day and "hour" in table.names:
        hours = Hours(table, day, findings)
        frame = hours.place(frame)
        if refused := [
            *hours.bad,
            *(bad[name] for name in ("hour", *(c.name for c in others)) if name in bad),
        ]:
            bad["hour"] = pl.concat(refused)
    _check_needed(table, frame, missing, bad, findings)
    flags = {c.name: frame[c.name].fill_null(False) for c in table.columns if c.kind is Kind.FLAG}
    frame = (frame.with_columns(**flags) if flags else frame)[[*table.names, FILE, ROW]]
    if missing:
        return ParsedTable(table, file, table.empty(), frame, findings.errors, findings.warnings, whole=False)

    keyed = [rows for name, rows in bad.items() if name in (*table.key, "valid_from", "valid_to")]
    check_keys(table, frame.filter(~_among(keyed)) if keyed else frame, findings)
    rejected = table.empty()
    if bad:
        frame, rejected = frame.filter(~_among(bad.values())), frame.filter(_among(bad.values()))
    return ParsedTable(table, file, frame, rejected, findings.errors, findings.warnings, whole)


def _among(rows: Iterable[pl.Series]) -> pl.Expr:
    return pl.col(ROW).is_in(pl.concat([pl.Series(ROW, [], pl.Int32), *rows]).implode())


def _without_empty_rows(frame: pl.DataFrame, bad: Iterable[pl.Series]) -> pl.DataFrame:
    given = [name for name in frame.columns if name not in (FILE, ROW)]
    if not all(frame[name].has_nulls() for name in given):
        return frame
    return frame.filter(pl.any_horizontal(_among(bad), *(pl.col(name).is_not_null() for name in given)))


def _check_header(
    table: Table, cells: Cells, stand_ins: Sequence[Column], file: str, findings: Findings
) -> list[str]:
    """Gives the needed columns that are missing."""
    header = cells.header
    given = set(header.places)
    if given & {column.name for column in stand_ins}:
        given.add("hour")
    if "interval_start" in given:
        given.add("interval")
    missing = [column.name for column in table.columns if not column.optional and column.name not in given]
    for name in missing:
        close = nearest(name, header.others)
        hint = f"is it {close!r}?" if close else f"it has {', '.join(filter(None, header.names))[:200]!r}"
        cause = f"the header lacks this column; {hint}"
        findings.errors.append(Problem("missing column", cause, file, header.row, name))
    absent = {squashed(c.name): c.name for c in table.columns if c.optional and c.name not in given}
    for name in header.others:
        # To ignore a misspelt optional column would change amounts.
        if close := nearest(squashed(name), absent, cutoff=0.85):
            cause = f"{table.stem} has no such column; did you mean {absent[close]}? Rename or remove it"
            findings.errors.append(Problem("bad header", cause, file, header.row, name[:100]))
        elif not missing:
            hint = suggestion(name, absent.values())
            cause = f"{table.stem} has no such column, so it is not read{hint}"
            findings.warnings.append(Problem("unknown column", cause, file, header.row, name[:100]))
    return missing


def _check_needed(
    table: Table, frame: pl.DataFrame, missing: Sequence[str], bad: dict[str, pl.Series], findings: Findings
) -> None:
    for column in table.columns:
        name = column.name
        if column.optional or column.kind is Kind.FLAG or name in missing or not frame[name].has_nulls():
            continue
        known = [bad[other] for other in {name, "hour" if name == "interval" else name} if other in bad]
        rows = frame.filter(pl.col(name).is_null() & ~_among(known))
        findings.refuse(rows, "missing value", "the cell is empty", name)
        bad[name] = pl.concat([*known, rows[ROW]])
