"""Nets instructed against uninstructed energy, between which the ISO's ramps move dollars."""

import polars as pl

from settlement.charges.daily.energy import INSTRUCTED, UNINSTRUCTED
from settlement.tables.amounts import ZERO

PAIRED = (INSTRUCTED.name, UNINSTRUCTED.name)
_OWNER = ("day", "party", "resource")
_IS_INSTRUCTED = pl.col("charge") == INSTRUCTED.name


def netted(pairs: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The pairs with the two charges as one, under the uninstructed, wherever the instructed differs.

    The second frame has what `moved` into the instructed charge, for each day and resource.
    """
    is_paired = pl.col("charge").is_in(PAIRED).fill_null(False)
    both, others = pairs.filter(is_paired), pairs.filter(~is_paired)
    # Where one of the two has no resources or no hours, the other's are added up too.
    for name, within in (("party", ["day"]), ("resource", ["day"]), ("hour", _OWNER)):
        has = pl.col(name).is_not_null().any().over(*within, "charge")
        both = both.with_columns(has=has).with_columns(**{f"_{name}": pl.col(name)})
        both = both.with_columns(pl.when(pl.col("has").all().over(within)).then(name).alias(name))
    is_netted = (pl.col("differs") & _IS_INSTRUCTED).any().over(_OWNER)
    apart = both.filter(~is_netted).with_columns(party="_party", resource="_resource", hour="_hour")
    difference = pl.col("difference")
    hours = (
        both.filter(is_netted)
        .with_columns(
            instructed=pl.when(_IS_INSTRUCTED).then(difference).otherwise(ZERO),
            unstated=pl.col("amount").is_not_null() & pl.col("quantity").is_null(),
        )
        .group_by(*_OWNER, "hour")
        .agg(
            pl.col("difference", "instructed", "amount", "our_amount", "slack").sum(),
            pl.col("quantity", "our_quantity", "our_prices", "our_rows").sum(),
            pl.col("unstated").any(),
            pl.col("allowed", "version").max(),
        )
    )
    instructed, rest = pl.col("instructed"), difference - pl.col("instructed")
    smaller = pl.when(instructed.abs() < rest.abs()).then(instructed).otherwise(-rest)
    hours = hours.with_columns(
        charge=pl.lit(UNINSTRUCTED.name),
        is_netted=True,
        quantity=pl.when(~pl.col("unstated")).then("quantity"),
        differs=difference.abs() > pl.col("allowed"),
        moved=pl.when((instructed > 0) != (rest > 0)).then(smaller).otherwise(ZERO),
    )
    moved = (
        hours.filter(pl.col("moved") != 0)
        .group_by(_OWNER)
        .agg(pl.sum("moved"), pl.col("version").max(), hours=pl.col("hour").drop_nulls().sort())
    )
    joined = pl.concat([others, apart, hours], how="diagonal_relaxed").select(*pairs.columns, "is_netted")
    return joined, moved.filter(pl.col("moved") != 0)
