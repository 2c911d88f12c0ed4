"""The values that expressions compute."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.core.columns import filled
from settlement.core.fixed import Fixed

# Numbers are Fixed; names, flags and dates are plain columns. One value stands for every row.
Value = Fixed | pl.Series
Scalar = Decimal | int | str | bool | date | None


def column_of(value: Value) -> pl.Series:
    return value.units if isinstance(value, Fixed) else value


def value_of(column: pl.Series) -> Value:
    return Fixed.of(column) if column.dtype.is_numeric() else column


def constant_of(scalar: Scalar) -> Value:
    if isinstance(scalar, str):
        return filled(scalar, pl.Categorical, 1)
    return pl.Series([scalar]) if isinstance(scalar, bool | date) else Fixed.of(scalar)


def reshaped(value: Value, change: Callable[[pl.Series], pl.Series]) -> Value:
    """Rearranges the rows of a value without changing any."""
    if isinstance(value, Fixed):
        return Fixed(change(value.units), value.scale, value.bound())
    return change(value)
