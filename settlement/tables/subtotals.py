"""Lines added up by some of their key."""

from collections.abc import Iterable, Sequence

import polars as pl

from settlement.tables.amounts import ZERO


def subtotals(periods: Iterable[pl.DataFrame], by: Sequence[str]) -> pl.DataFrame:
    """`amount` is what is billed. Quantities add up only within one charge.

    By charge or code, the lines must have their `description`, which is kept.
    """
    described = [pl.min("description")] if names_charges(by) else []
    amount, billed = pl.col("amount"), pl.col("billed")
    parts = [
        lines.group_by(by).agg(
            *described,
            lines=pl.len(),
            quantity=pl.col("quantity").sum(),
            quantities=pl.col("quantity").count(),
            shared=pl.col("charge").n_unique() - 1,
            amount=pl.when(billed).then(amount).otherwise(ZERO).sum(),
            advisory=pl.when(billed).then(ZERO).otherwise(amount).sum(),
        )
        for lines in periods
    ]
    totals = pl.concat(parts).group_by(by).agg(*described, pl.exclude(*by, "description").sum()).sort(by)
    if not described:
        return totals.select(*by, "lines", "amount", "advisory")
    quantity = pl.when(pl.col("quantities") > 0, pl.col("shared") == 0).then("quantity")
    return totals.select(*by, "lines", quantity.alias("quantity"), "amount", "advisory", "description")


def names_charges(by: Sequence[str]) -> bool:
    return bool({"charge", "code"} & set(by))
