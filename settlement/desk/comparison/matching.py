"""Pairs a statement's rows with our lines. A row with less of a key is set against all that it covers."""

from collections.abc import Sequence

import polars as pl

from settlement.tables.result import LINE_KEY, LINES
from settlement.tables.schema import FILE, ROW
from settlement.tariff.catalogue import Catalogue

DETAILS = ("resource", "location", "hour", "interval")
_CHARGE = pl.col("charge")
# A key that every row shares, so that even a grand total has one.
_ALL = "_all"
# A statement that adds up over the second column of a pair would not give the first.
_FINER_THAN = {"location": "resource", "interval": "hour"}


def charges_filling(lines: pl.DataFrame, columns: Sequence[str]) -> tuple[list[str], dict[str, list[str]]]:
    """The charges that have lines, and for each column those whose lines fill it."""
    filled = lines.group_by("charge").agg(pl.col(columns).count() > 0)
    return filled["charge"].to_list(), {name: filled.filter(name)["charge"].to_list() for name in columns}


def at_our_detail(theirs: pl.DataFrame, lines: pl.DataFrame, charges: Catalogue) -> pl.DataFrame:
    """Empties the key columns that our lines of the charge do not fill, so that such rows are added up."""
    ours, filling = charges_filling(lines, DETAILS)
    interval = pl.col("interval")
    is_quarterly = _CHARGE.is_in([name for name, charge in charges.items() if charge.rounded_by_five_minutes])
    by_five_minutes = theirs.lazy().filter(is_quarterly, interval > 4).select(pl.col(FILE).unique()).collect()
    if by_five_minutes.height:
        is_finer = is_quarterly & pl.col(FILE).is_in(by_five_minutes[FILE].implode())
        theirs = theirs.with_columns(interval=pl.when(is_finer).then((interval + 2) // 3).otherwise(interval))
    return theirs.with_columns(
        pl.when(~_CHARGE.is_in([*set(ours) - set(filling[name])]).fill_null(False)).then(name).alias(name)
        for name in DETAILS
        if theirs[name].count()
    )


def by_shape(theirs: pl.DataFrame) -> list[tuple[list[str], pl.DataFrame]]:
    """The rows, grouped by the key columns that they fill. The most detailed come first."""
    shape = pl.sum_horizontal(pl.col(name).is_not_null() * 2**at for at, name in enumerate(LINE_KEY))
    shapes = [
        ([name for name in LINE_KEY if rows[name][0] is not None], rows.drop("_shape"))
        for rows in theirs.with_columns(_shape=shape).partition_by("_shape")
    ]
    return sorted(shapes, key=lambda found: (-len(found[0]), found[0]))


def paired(theirs: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    """A row for each key of either side: the statement's columns, and ours with the prefix `our_`.

    Each of our lines goes to the most detailed row that covers it. Given 6011 for one resource and a total
    of 6011 with no resource, the total is set against the lines of all the other resources.
    """
    theirs, ours = (frame.with_columns(pl.lit(0).alias(_ALL)) for frame in (theirs, ours))
    pairs, left = [], ours
    for key, rows in by_shape(theirs):
        on, others = [_ALL, *key], left.clear()
        if "charge" in key:
            is_named = left["charge"].is_in(rows["charge"].unique().implode())
            left, others = left.filter(is_named), left.filter(~is_named)
        both = _their_totals(rows, key).join(_our_totals(left, key), on=on, how="full", coalesce=True)
        pairs.append(both.drop_nulls("rows"))
        uncovered = both.filter(pl.col("rows").is_null())
        left = (
            left.join(uncovered.select(on), on, "semi", nulls_equal=True)
            if uncovered.height
            else left.clear()
        )
        left = pl.concat([left, others])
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
    is_one_charge = _CHARGE.is_not_null() if "charge" in key else pl.lit(False)
    return totals.with_columns(
        quantity=pl.when(is_one_charge & (pl.col("quantities") == pl.col("rows"))).then("quantity"),
        price=pl.when(is_one_charge & (pl.col("price") == pl.col("highest"))).then("price"),
    ).drop("quantities", "highest")


def _their_totals(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    rows = rows.with_columns(gross=pl.col("amount").abs())
    return _totals(
        rows, key, pl.col(ROW).first().alias("row"), pl.col(FILE, "version").first(), pl.sum("gross")
    )


def _our_totals(lines: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """`our_prices` adds up the lines' prices, for their mean."""
    totals = _totals(lines, key, pl.sum("slack"), pl.sum("price").alias("our_prices"))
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
