"""Exact numbers, rounded half away from zero to their column's places, and held to its limits."""

from decimal import Decimal

import polars as pl

from settlement.reading import limits
from settlement.reading.values.converted import Converted, as_text
from settlement.reading.values.notation import Notation
from settlement.reading.values.words import BLANKS
from settlement.tables.schema import Column, Kind, is_percentage

_DIGITS = {
    Kind.MONEY: limits.MONEY_DIGITS,
    Kind.QUANTITY: limits.QUANTITY_DIGITS,
    Kind.PRICE: limits.PRICE_DIGITS,
    Kind.INTEGER: limits.INTEGER_DIGITS,
}
_PLAIN = r"^-?[0-9]+(\.[0-9]+)?$"
_LONGEST_NUMBER = 400


def without_percent_signs(cells: pl.Series, column: Column) -> pl.Series:
    """97% is 97 in a column of percentages, and 0.97 in one of fractions."""
    is_fraction = column.kind is Kind.QUANTITY and column.maximum == 1
    if cells.dtype != pl.String or not (is_fraction or is_percentage(column.name)):
        return cells
    return cells.str.replace(r"([0-9])\s*%\s*$", "${1}e-2" if is_fraction else "${1}")


def read_numbers(cells: pl.Series, column: Column, notation: Notation) -> Converted:
    whole = column.kind is Kind.INTEGER
    if cells.dtype == column.dtype:
        return _within_limits(Converted(cells), column)
    # Only text that a person wrote is in the file's notation.
    numbers = _parsed(as_text(cells), column, notation if cells.dtype == pl.String else Notation(points=1))
    if whole:
        numbers = numbers.refusing(numbers.values != numbers.values.floor(), "it must be a whole number")
    values, causes = _within_limits(numbers, column)
    return Converted(values.cast(column.dtype), causes)


def _parsed(cells: pl.Series, column: Column, notation: Notation) -> Converted:
    text, causes = cells, None
    if not (notation.is_plain and cells.str.contains(_PLAIN).all()):
        text, causes = notation.respelt(cells)
        bad = text.is_null() & causes.is_null() & (cells.str.strip_chars(BLANKS) != "")
        causes = causes.scatter(bad.arg_true(), "it is not a number")
        text = _without_exponents(text)
    # Only the first digit past the places decides a rounding away from zero; polars would round to even.
    places = 9 if column.kind is Kind.INTEGER else column.scale
    longer = text.str.replace(rf"(\.[0-9]{{{places + 1}}})[0-9]+$", "${1}").cast(
        pl.Decimal(37, places + 1), strict=False
    )
    values = longer.cast(pl.Decimal(38, places + 1)).round(places, mode="half_away_from_zero")
    numbers = Converted(values.cast(pl.Decimal(38, places)).alias(cells.name), causes)
    return numbers.refusing(longer.is_null() & text.is_not_null(), _too_large(column))


def _without_exponents(text: pl.Series) -> pl.Series:
    where = (text.str.contains("[eE]") & (text.str.len_bytes() < _LONGEST_NUMBER)).arg_true()
    if where.is_empty():
        return text
    return text.scatter(where, [f"{Decimal(number):f}" for number in text.gather(where)])


def _within_limits(numbers: Converted, column: Column) -> Converted:
    values = numbers.values
    least, most = values.min(), values.max()
    if not isinstance(least, int | Decimal) or not isinstance(most, int | Decimal):
        return numbers
    bound = 10 ** _DIGITS[column.kind]
    if least <= -bound or most >= bound:
        numbers = numbers.refusing((values <= -bound) | (values >= bound), _too_large(column))
    if column.minimum is not None and least < column.minimum:
        numbers = numbers.refusing(numbers.values < column.minimum, f"it must be at least {column.minimum}")
    if column.maximum is not None and most > column.maximum:
        numbers = numbers.refusing(numbers.values > column.maximum, f"it must be at most {column.maximum}")
    return numbers


def _too_large(column: Column) -> str:
    return f"it is too large: the limit is {_DIGITS[column.kind]} digits before the decimal point"
