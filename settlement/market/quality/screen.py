"""Judges in polars the expectations that are plain comparisons, as Great Expectations would."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

_RANGE = "expect_column_values_to_be_between"
_PAIR = "expect_column_pair_values_a_to_be_greater_than_b"
_PAIR_OPTIONS = {"or_equal": True, "ignore_row_if": "either_value_is_missing"}


def breach_of(kind: str, arguments: Mapping[str, Any]) -> pl.Expr | None:
    """True in each row that breaks a plain comparison. None for any other expectation, or a malformed one."""
    texts = {name: value for name, value in arguments.items() if isinstance(value, str)}
    if kind == _RANGE and "column" in texts:
        limits = {name: value for name, value in arguments.items() if name != "column"}
        return _outside(_number(texts["column"]), limits)
    if kind == _PAIR and {"column_A", "column_B"} <= texts.keys():
        first, second = texts["column_A"], texts["column_B"]
        if arguments == {"column_A": first, "column_B": second, **_PAIR_OPTIONS}:
            return _number(first) < _number(second)
    return None


def breaches_in(
    frame: pl.DataFrame, comparisons: Mapping[int, tuple[pl.Expr | None, Sequence[str]]]
) -> dict[int, list[int]]:
    """The positions of the rows that break each plain comparison of numbers, given with its columns."""
    found = [
        breach.arg_true().implode().alias(str(number))
        for number, (breach, columns) in comparisons.items()
        if breach is not None and all(frame.schema[column].is_numeric() for column in columns)
    ]
    return {int(column.name): column[0].to_list() for column in frame.select(found)} if found else {}


def _outside(values: pl.Expr, limits: Mapping[str, Any]) -> pl.Expr | None:
    # A float holds every whole number up to 2**53.
    are_numbers = all(type(limit) in (int, float) and abs(limit) < 2**53 for limit in limits.values())
    if not (limits and are_numbers and limits.keys() <= {"min_value", "max_value"}):
        return None
    least, most = limits.get("min_value", float("-inf")), limits.get("max_value", float("inf"))
    return ~values.is_between(least, most) if least <= most else None


def _number(column: str) -> pl.Expr:
    """As Great Expectations sees it."""
    return pl.col(column).cast(pl.Float64)
