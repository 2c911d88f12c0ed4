"""Notices a file that has every sign the other way round, which would otherwise differ on every row."""

import polars as pl

from settlement.core.errors import Problem


def are_reversed(theirs: pl.Expr, right: pl.Expr, rounding: pl.Expr) -> pl.Expr:
    """Whether nearly all amounts have the other sign, and most the same size. One amount shows nothing."""
    both = ((theirs != 0) & (right != 0)).fill_null(False)
    opposed = both & ((theirs > 0) != (right > 0))
    mirrored = opposed & ((theirs + right).abs() <= rounding)
    return (both.sum() > 1) & (opposed.sum() * 10 >= both.sum() * 9) & (mirrored.sum() * 2 >= both.sum())


def reversed_in(file: str | None) -> Problem:
    cause = (
        "its amounts have their signs the other way round. A positive amount must be due to the ISO, "
        "and a negative one to you: reverse them"
    )
    return Problem("signs_reversed", cause, file)
