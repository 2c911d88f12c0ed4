"""Lines added up by some of their key."""

from collections.abc import Iterable, Sequence

import polars as pl

from settlement.tables.amounts import ZERO


def subtotals(periods: Iterable[pl.DataFrame], by: Sequence[str]) -> pl.DataFrame:
    """`amount` is what is billed. Quantities add up only within one charge."""
    amount, billed = pl.col("amount"), pl.col("billed")
    parts = [
        lines.group_by(by).agg(
            lines=pl.len(),
            quantity=pl.col("quantity").sum(),
            quantities=pl.col("quantity").count(),
            shared=pl.col("charge").n_unique() - 1,
            amount=pl.when(billed).then(amount).otherwise(ZERO).sum(),
            advisory=pl.when(billed).then(ZERO).otherwise(amount).sum(),
        )
        for lines in periods
    ]
    totals = pl.concat(parts).group_by(by).sum().sort(by)
    quantity = (
        [pl.when(pl.col("quantities") > 0, pl.col("shared") == 0).then("quantity").alias("quantity")]
        if {"charge", "code"} & set(by)
        else []
    )
    return totals.select(*by, "lines", *quantity, "amount", "advisory")
