"""Says of each pair of a row and our lines what differs, and notices a statement with its signs reversed."""

from collections.abc import Collection
from datetime import date

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.tables.amounts import ZERO
from settlement.tables.schema import FILE


def judged(pairs: pl.DataFrame, shares: Collection[str]) -> pl.DataFrame:
    """Adds `difference`, `finding` and `cause`. `shares` are the charges that are split among parties."""

    def differ(name: str) -> pl.Expr:
        return (pl.col(name) != pl.col(f"our_{name}")).fill_null(False)

    def counting(side: str) -> pl.Expr:
        """Where only one side bills a line, the other's amount is nothing."""
        is_advisory = differ("billed") & ~pl.col(f"{side}billed")
        return pl.when(is_advisory).then(ZERO).otherwise(pl.col(f"{side}amount").fill_null(ZERO))

    is_missing, is_extra = pl.col("amount").is_null(), pl.col("our_amount").is_null()
    is_weighed = pl.col("quantity") == pl.col("our_quantity")
    causes = {
        "advisory in ours": differ("billed") & pl.col("billed"),
        "advisory on the statement": differ("billed"),
        "repeated": (pl.col("rows") > pl.col("our_rows"))
        & (pl.col("amount") == pl.col("our_amount") * pl.col("rows")),
        "sign": pl.col("amount") == -pl.col("our_amount"),
        "quantity and price": differ("quantity") & differ("price"),
        "quantity": differ("quantity"),
        "price": differ("price"),
        "pool or total weight": is_weighed & pl.col("charge").is_in(list(shares)),
        "amount only": is_weighed & (pl.col("price") == pl.col("our_price")),
    }
    finding = pl.when(is_missing).then(pl.lit("missing")).when(is_extra).then(pl.lit("extra"))
    return pairs.with_columns(
        difference=counting("") - counting("our_"),
        finding=finding.otherwise(pl.lit("different")),
        cause=pl.coalesce(pl.when(test).then(pl.lit(cause)) for cause, test in causes.items()),
    )


def reversed_signs(pairs: pl.DataFrame) -> dict[date | None, Problem]:
    """The days whose statement has its signs the other way round, and would otherwise differ on every row."""
    is_reversed = are_reversed(pl.col("amount"), pl.col("our_amount"), pl.col("allowed"))
    days = pairs.group_by("day").agg(pl.col(FILE).drop_nulls().first(), is_reversed=is_reversed)
    return {day: reversed_in(file) for day, file, _ in days.filter("is_reversed").sort("day").rows()}


def refuse_reversed(pairs: pl.DataFrame) -> None:
    if found := reversed_signs(pairs):
        raise InputError(dict.fromkeys(found.values()))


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
