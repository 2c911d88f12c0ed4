"""The lines that differ between two settlements of one period, and the route of each change to its party."""

from collections.abc import Collection

import polars as pl

from settlement.charges import day, month
from settlement.core import fixed
from settlement.core.fixed import Fixed
from settlement.tables.amounts import ZERO
from settlement.tables.result import LINE_KEY, MONEY
from settlement.tariff.catalogue import BILLED

# These add up to `change`.
ROUTES = ("own", "prices", "allocated")

_ALLOCATED = [charge.name for charge in (*day.CHARGES, *month.CHARGES) if charge.pool or charge.market_only]
_IS_PASSED_ON_SHARE = pl.col("charge").str.starts_with(f"{BILLED}.") & pl.col("resource").is_null()
_SIDES = ("before", "after")


def changed_lines(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Both sides of each line that differs. Advisory lines change nothing billed."""
    old, new = (
        lines.select(*LINE_KEY, pl.exclude(LINE_KEY).name.suffix(f"_{side}"))
        for lines, side in zip((before, after), _SIDES, strict=True)
    )
    if old.select(LINE_KEY).equals(new.select(LINE_KEY)):
        both = old.hstack(new.drop(LINE_KEY))
    else:
        both = old.join(new, on=LINE_KEY, how="full", nulls_equal=True, coalesce=True)
    billed = {side: pl.when(f"billed_{side}").then(f"amount_{side}").otherwise(ZERO) for side in _SIDES}
    differs = pl.col("amount_before").fill_null(ZERO) != pl.col("amount_after").fill_null(ZERO)
    return both.with_columns(change=billed["after"] - billed["before"]).filter(
        differs | (pl.col("change") != 0)
    )


def with_routes(both: pl.DataFrame, causes: pl.DataFrame, groups: Collection[str] = ()) -> pl.DataFrame:
    """Divides each line's change among ROUTES.

    `groups` are the ids that stand for several resources on a line.
    """
    at_old_price = fixed.c(Fixed.of(both["quantity_after"]) * Fixed.of(both["price_before"]))
    both = both.with_columns(at_old_price=at_old_price.to_decimal().cast(MONEY))
    is_allocated, is_billed = (
        pl.col("charge").is_in(_ALLOCATED) | _IS_PASSED_ON_SHARE,
        pl.col("billed_before") & pl.col("billed_after"),
    )
    by_quantity = (
        pl.when(is_billed).then(pl.col("at_old_price") - pl.col("amount_before")).fill_null(pl.col("change"))
    )
    is_own = ~is_allocated & _has_own_cause(both, causes, groups)
    is_own &= pl.col("billed_before").eq(pl.col("billed_after")).fill_null(True)
    both = both.with_columns(
        own=pl.when(is_own).then(by_quantity).otherwise(ZERO),
        allocated=pl.when(is_allocated).then("change").otherwise(ZERO),
    )
    return both.select(
        *LINE_KEY,
        *(pl.col(f"amount_{side}").alias(side) for side in _SIDES),
        "change",
        "own",
        (pl.col("change") - pl.col("own") - pl.col("allocated")).alias("prices"),
        "allocated",
        *(f"{name}_{side}" for name in ("quantity", "price") for side in _SIDES),
        billed=pl.coalesce("billed_after", "billed_before"),
    )


def _has_own_cause(lines: pl.DataFrame, causes: pl.DataFrame, groups: Collection[str]) -> pl.Expr:
    """Whether the charge reads a changed row of the line's party, other than one of another resource."""
    resource = pl.col("resource")

    def has(rows: pl.DataFrame, *key: str) -> pl.Expr:
        marked = rows.select(key).unique().with_columns(found=True)
        found = lines.select(key).join(marked, on=key, how="left", maintain_order="left")["found"]
        return pl.lit(found.is_not_null())

    is_of_several = resource.is_null() | resource.is_in(list(groups))
    return (
        has(causes, "charge", "party", "resource")
        | has(causes.filter(resource.is_null()), "charge", "party")
        | (is_of_several & has(causes, "charge", "party"))
    )
