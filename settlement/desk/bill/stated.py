"""The bill of the days that have a statement: its rows, with our lines in place of those that lack detail."""

from enum import StrEnum

import polars as pl

from settlement.desk.comparison.comparison import IS_BILLED, Comparison
from settlement.desk.comparison.matching import DETAILS, at_our_detail, by_shape, charges_filling
from settlement.tables.result import LINE_KEY
from settlement.tables.schema import FILE, ROW

_CHARGE = pl.col("charge")
_COLUMNS = (*LINE_KEY, "amount", "source", FILE, ROW)


class Source(StrEnum):
    """What a line of the bill is."""

    ROW = "statement"
    OURS = "ours"
    # A row of the statement, less our lines that stand in its place.
    REST = "rest"
    MEAN = "mean"


def stated_lines(comparison: Comparison) -> pl.DataFrame:
    """Each code's lines add up to its rows."""
    theirs = comparison.theirs.filter(IS_BILLED).with_columns(day="stated_on", source=pl.lit(Source.ROW))
    columns = (*DETAILS, "party")
    with_lines, filling = charges_filling(comparison.lines, columns)
    daily = [label for label in with_lines if not comparison.is_monthly(label)]
    fills = {name: _CHARGE.is_in(filling[name]) for name in columns}
    theirs = theirs.with_columns(
        is_coarse=_CHARGE.is_in(daily)
        & pl.col("reason").is_null()
        & pl.any_horizontal(fills[name] & pl.col(name).is_null() for name in columns)
        & ~pl.any_horizontal(~fills[name] & pl.col(name).is_not_null() for name in columns)
    )
    parts = [theirs.filter(~pl.col("is_coarse"))]
    has_coarse_rows = _CHARGE.is_in(theirs.filter("is_coarse")["charge"].unique().implode())
    left = comparison.lines.filter("billed", has_coarse_rows)
    checked = theirs.filter(has_coarse_rows, pl.col("reason").is_null())
    for key, rows in by_shape(at_our_detail(checked, left, comparison.catalogue)):
        coarse = rows.filter("is_coarse").group_by(key).agg(pl.sum("amount"), pl.first(FILE, ROW))
        covered = left.join(coarse, key, "semi").with_columns(source=pl.lit(Source.OURS))
        left = left.join(rows, key, "anti")
        ours = pl.col("ours")
        rests = coarse.join(covered.group_by(key).agg(ours=pl.sum("amount")), key, "left").with_columns(
            amount=pl.col("amount") - ours.fill_null(0),
            source=pl.when(ours.is_null()).then(pl.lit(Source.ROW)).otherwise(pl.lit(Source.REST)),
        )
        parts += [covered, rests.filter(pl.col("amount") != 0)]
    return pl.concat(parts, how="diagonal_relaxed").select(_COLUMNS)
