"""Every column of a file, converted to its type."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from settlement.core.clock import PACIFIC
from settlement.core.columns import filled
from settlement.core.errors import Problem
from settlement.reading.formats.cells import Cells
from settlement.reading.headers import names_other_zone, zone_in
from settlement.reading.values.converted import Converted, as_text, distinct, each_different
from settlement.reading.values.dates import DateOrder, read_dates
from settlement.reading.values.notation import Notation
from settlement.reading.values.numbers import read_numbers, without_percent_signs
from settlement.reading.values.times import clock_times, read_instants
from settlement.reading.values.words import read_words
from settlement.tables.problems import refused
from settlement.tables.schema import FILE, ROW, Column, Kind

_TIME_AS_HOUR = (
    "it is a time, and `hour` counts the day's hours:"
    " the column may be hour_ending, interval_start or interval_end"
)


class Typed(NamedTuple):
    """A file's converted columns. `bad` has, for each column with a bad cell, the numbers of those rows."""

    frame: pl.DataFrame
    bad: dict[str, pl.Series]
    errors: list[Problem]


class Spelling(NamedTuple):
    """How a file writes its numbers and dates."""

    notation: Notation
    order: DateOrder


def clean_type(column: Column) -> pl.DataType:
    """The type in which a reader may give a column. Cells that repeat are best held as categories."""
    if column.kind in (Kind.TEXT, Kind.DATE):
        return pl.String()
    return pl.Categorical() if column.kind in (Kind.FLAG, Kind.INSTANT) else column.dtype


def spelling_of(cells: Cells, columns: Sequence[Column]) -> Spelling:
    numeric = [c for c in columns if c.is_number or c.kind is Kind.INTEGER or c.mixed]
    notation = Notation.of(_written(cells, numeric) if cells.may_hold_commas else (), cells.separator)
    dated = [column for column in columns if column.kind is Kind.DATE or column.mixed]
    dates = (text for texts in _written(cells, dated) for text in distinct(texts))
    return Spelling(notation, DateOrder.of(dates, cells.separator == ";" or notation.commas > 0))


def convert(cells: Cells, columns: Sequence[Column], file: str, spelling: Spelling | None = None) -> Typed:
    """The columns that the file has, with `_file` and `_row`. A bad cell is reported and left null.

    Give the whole file's `spelling` if `cells` are only some of its rows.
    """
    columns = [column for column in columns if column.name in cells.frame]
    spelling = spelling or spelling_of(cells, columns)
    frame = cells.frame.hstack([filled(file, pl.Categorical(), cells.frame.height).alias(FILE)])
    typed, bad, errors = [frame[FILE], frame[ROW]], {}, []
    for column in columns:
        values, causes = read_column(cells, column, spelling)
        # Of columns that are cut into different chunks, polars would copy all at every step.
        typed.append(values.alias(column.name).rechunk())
        if causes is not None and causes.null_count() < len(causes):
            rows = frame.with_columns(_cause=causes).filter(causes.is_not_null())
            errors += refused(rows, "bad_value", pl.col("_cause"), column.name)
            bad[column.name] = rows[ROW]
    return Typed(pl.DataFrame(typed), bad, errors)


def _written(cells: Cells, columns: Sequence[Column]) -> list[pl.Series]:
    schema = cells.frame.schema
    return [without_percent_signs(cells.frame[c.name], c) for c in columns if schema.get(c.name) == pl.String]


def read_column(of_file: Cells, column: Column, spelling: Spelling) -> Converted:
    cells, (notation, order) = of_file.frame[column.name], spelling
    if cells.null_count() == len(cells):
        return Converted(filled(None, column.dtype, len(cells)).alias(column.name))
    if column.name == "hour_ending":
        cells = _hour_numbers(cells)
    if column.is_number or column.kind is Kind.INTEGER:
        numbers = read_numbers(without_percent_signs(cells, column), column, notation)
        if column.name == "hour" and numbers.causes is not None:
            return numbers.refusing(as_text(cells).str.contains(r"[0-9]:[0-9]{2}"), _TIME_AS_HOUR)
        return numbers
    if column.kind is Kind.DATE:
        return read_dates(cells, order)
    if column.kind is Kind.INSTANT:
        header = of_file.header.name_of(column.name)
        zone = zone_in(header) or (PACIFIC if of_file.local_time and not names_other_zone(header) else None)
        return read_instants(cells, zone=zone, ends=column.name == "interval_end")
    return _mixed(cells, column, notation, order) if column.mixed else read_words(cells, column)


def _hour_numbers(cells: pl.Series) -> pl.Series:
    """13 for the hour ending `13:00`, `1300` or `HE13`."""
    if not (cells >= 100 if cells.dtype.is_numeric() else as_text(cells).str.contains("[:Hh]|00$")).any():
        return cells
    return clock_times(as_text(cells)).str.replace(r"^(?i:HE ?)?([0-9]{1,2})(:?00){0,2}$", "${1}")


def _mixed(cells: pl.Series, column: Column, notation: Notation, order: DateOrder) -> Converted:
    """Numbers and dates are respelt plainly; all else stays as it is, for its own check to judge."""

    def plain(text: str) -> str:
        if "e" in text.lower() and text[:1] in "+-.0123456789":
            with suppress(ArithmeticError):
                return f"{Decimal(text):f}" if abs(Decimal(text).adjusted()) < 40 else text
        with suppress(ValueError):
            return text if text.isdigit() else str(order.parse(text))
        return text

    words, causes = read_words(as_text(cells), column)
    numbers, doubts = notation.respelt(words)
    values = each_different(numbers.fill_null(words), plain, pl.String()).values
    return Converted(values, doubts if causes is None else causes.fill_null(doubts))
