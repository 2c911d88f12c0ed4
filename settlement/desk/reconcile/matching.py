"""Pairs a statement's rows with our lines. A row with less of a key is set against all that it covers."""

from collections.abc import Sequence

import polars as pl

from settlement.tables.result import LINE_KEY, LINES
from settlement.tables.schema import FILE, ROW

# A key that every row shares, so that even a grand total has one.
_ALL = "_all"
# A statement that adds up over the second column of a pair would not give the first.
_FINER_THAN = {"location": "resource", "interval": "hour"}


def paired(theirs: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    """A row for each key of either side: the statement's columns, and ours with the prefix `our_`."""
    theirs, ours = (frame.with_columns(pl.lit(0).alias(_ALL)) for frame in (theirs, ours))
    shape = pl.sum_horizontal(pl.col(name).is_not_null() * 2**at for at, name in enumerate(LINE_KEY))
    shapes = [
        ([name for name in LINE_KEY if rows[name][0] is not None], rows)
        for rows in theirs.with_columns(_shape=shape).partition_by("_shape")
    ]
    pairs, left = [], ours
    for key, rows in sorted(shapes, key=lambda found: (-len(found[0]), found[0])):
        totals, on = _their_totals(rows, key), [_ALL, *key]
        covered = left.join(totals, on=on, how="semi")
        left = left.join(totals, on=on, how="anti")
        pairs.append(totals.join(_our_totals(covered, key), on=on, how="left"))
    pairs += [_their_totals(theirs.clear(), LINE_KEY), _our_totals(_coarsened(left, theirs, ours), LINE_KEY)]
    return pl.concat(pairs, how="diagonal").drop(_ALL)


def blanked(lines: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    return lines.with_columns(pl.lit(None, LINES[name]).alias(name) for name in columns)


def _totals(rows: pl.DataFrame, key: Sequence[str], *more: pl.Expr) -> pl.DataFrame:
    """Quantities add up within one charge only, and there is a price only where all rows have the same."""
    totals = rows.group_by(_ALL, *key).agg(
        pl.col("amount", "quantity").sum(),
        pl.col("price").min(),
        pl.col("billed").max(),
        *more,
        rows=pl.len(),
        quantities=pl.col("quantity").count(),
        highest=pl.col("price").max(),
    )
    is_one_charge = pl.col("charge").is_not_null() if "charge" in key else pl.lit(False)
    return totals.with_columns(
        quantity=pl.when(is_one_charge & (pl.col("quantities") == pl.col("rows"))).then("quantity"),
        price=pl.when(is_one_charge & (pl.col("price") == pl.col("highest"))).then("price"),
    ).drop("quantities", "highest")


def _their_totals(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    gross = pl.col("amount").abs().sum().alias("gross")
    return _totals(rows, key, pl.col(ROW).first().alias("row"), pl.col(FILE, "version").first(), gross)


def _our_totals(lines: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    totals = _totals(lines, key, pl.col("slack").sum())
    return totals.rename({name: f"our_{name}" for name in ("amount", "quantity", "price", "billed", "rows")})


def _coarsened(missing: pl.DataFrame, theirs: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    """Lines that the statement lacks, with as much of their key as it would have given them."""
    if theirs.is_empty() or missing.is_empty():
        return missing
    is_named = pl.col("charge").is_in(theirs["charge"].unique().implode())
    alike = ours.filter(is_named) if theirs["charge"].count() else ours
    added_up = [name for name in LINE_KEY if alike[name].count() and not theirs[name].count()]
    columns = []
    for name in LINE_KEY:
        if theirs[name].count():
            having = theirs.drop_nulls(name)["charge"].unique()
            kept = (~is_named | pl.col("charge").is_in(having.implode())).fill_null(True)
        else:
            kept = ~is_named.fill_null(False) & {name, _FINER_THAN.get(name)}.isdisjoint(added_up)
        columns.append(pl.when(kept).then(name).alias(name))
    return missing.with_columns(columns)
