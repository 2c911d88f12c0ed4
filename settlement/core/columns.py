"""Small operations on plain columns. Each is the quickest form that polars has of it."""

from collections.abc import Hashable, Mapping
from functools import lru_cache

import polars as pl

from settlement.core.rounding import QUANTITY_PLACES

ROW = pl.UInt32
NO_ROW = pl.Series([None], dtype=ROW)
# On a shorter column, a step that only prepares a quicker one costs more than it saves.
_LONG_COLUMN = 10_000
_CODES = pl.first().to_physical()
# Of a frame's one Categorical column. Long files are mostly in runs, which need no hashing.
DIFFERENT_NAMES = pl.first().filter(_CODES.ne_missing(_CODES.shift())).unique().drop_nulls()
_SUM = pl.col("values").sum()
_SUM_IN_GROUP = _SUM.over("group")


def row_numbers(height: int) -> pl.Series:
    return pl.int_range(height, dtype=ROW, eager=True)


def broadcast(column: pl.Series, height: int) -> pl.Series:
    """A column of one value, at full height."""
    return column if len(column) == height else column.new_from_index(0, height)


def filled(value: Hashable, dtype: pl.DataType | type[pl.DataType], height: int) -> pl.Series:
    return constant(value, dtype).new_from_index(0, height)


@lru_cache(maxsize=512, typed=True)
def constant(value: Hashable, dtype: pl.DataType | type[pl.DataType]) -> pl.Series:
    """A column of one value. It is shared, so never change it in place."""
    return pl.Series([value], dtype=dtype)


def as_type(whole_numbers: pl.Series, dtype: pl.DataType | type[pl.DataType]) -> pl.Series:
    """Only for values that are known to fit: it does not look, and so is ten times as quick as a cast."""
    return whole_numbers if whole_numbers.dtype == dtype else whole_numbers.cast(dtype, wrap_numerical=True)


def no_rows(schema: Mapping[str, pl.DataType]) -> pl.DataFrame:
    return pl.DataFrame([filled(None, dtype, 0).alias(name) for name, dtype in schema.items()])


def inverse(rows: pl.Series, height: int) -> pl.Series:
    """For each of `height` rows, a position at which `rows` names it, or null."""
    return NO_ROW.new_from_index(0, height).scatter(rows, row_numbers(len(rows)))


def pick(condition: pl.Series, then: pl.Series, otherwise: pl.Series) -> pl.Series:
    """Row by row, and null where the condition is null."""
    picked = then.zip_with(condition, otherwise)
    if condition.has_nulls():
        return picked.zip_with(condition.is_not_null(), constant(None, picked.dtype))
    return picked


def misses_one(weights: pl.Expr) -> pl.Expr:
    """Whether the sum of these quantities is further from 1 than the rounding of each can explain."""
    # In whole units, since a Decimal literal would import numpy.
    one: int = 10**QUANTITY_PLACES
    return (weights.sum().to_physical() - one).abs() * 2 > weights.len()


def sum_by(values: pl.Series, group: pl.Series, groups: int) -> pl.Series:
    """The sum for each of `groups` groups. `group` numbers each row's; a null is in none.

    A group with a missing value has a missing sum.
    """
    if group.has_nulls():
        grouped = group.is_not_null()
        values, group = values.filter(grouped), group.filter(grouped)
    if groups == 1:
        totals = pl.Series([values.sum()], dtype=values.dtype)
    elif len(group) > 2 * groups:
        totals = _grouped(values, group, groups)
    else:
        # Most groups have one row at most, and placing those is far quicker than hashing them.
        one_of_each = inverse(group, groups)
        found = values[one_of_each]
        totals = found.zip_with(found.is_not_null(), constant(0, values.dtype))
        if groups - one_of_each.null_count() < len(group):
            others = one_of_each[group] != row_numbers(len(group))
            totals += _grouped(values.filter(others), group.filter(others), groups)
    return totals.scatter(group.filter(values.is_null()), None) if values.has_nulls() else totals


def _grouped(values: pl.Series, group: pl.Series, groups: int) -> pl.Series:
    rows = pl.DataFrame([group.alias("group"), values.alias("values")])
    if len(group) <= _LONG_COLUMN:
        # A window starts in a third of the time that a grouping does.
        sums = rows.with_columns(_SUM_IN_GROUP)
    else:
        sums = (rows.set_sorted("group") if group.is_sorted() else rows).group_by("group").agg(_SUM)
    return filled(0, values.dtype, groups).scatter(sums["group"], sums["values"])
