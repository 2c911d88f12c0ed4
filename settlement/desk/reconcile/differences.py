"""Our lines against a statement: what is missing, extra or different, and why."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.core.errors import Problem
from settlement.desk.reconcile.alignment import UNKNOWN, aligned, at_our_detail, stated_by_five_minutes
from settlement.desk.reconcile.matching import blanked, paired
from settlement.desk.reconcile.ours import SHARES, OurLines
from settlement.desk.reconcile.reconciliation import UNKNOWN_CHARGE, Reconciliation
from settlement.desk.signs import are_reversed, reversed_in
from settlement.tables.amounts import ZERO
from settlement.tables.result import LINE_KEY, MONEY
from settlement.tables.schema import FILE
from settlement.tables.selection import is_among, with_codes
from settlement.tariff.catalogue import Catalogue
from settlement.tariff.rules import Rules

_CENT = pl.lit(Decimal("0.01"), MONEY)


def compare(
    statement: pl.DataFrame,
    ours: OurLines,
    tolerance: Decimal = Decimal(0),
    by: Collection[str] = LINE_KEY,
    *,
    list_unknown: bool = False,
) -> Reconciliation:
    """`by` names the key columns to compare at, where the statement has more than is wanted.

    With `list_unknown`, under the rules of 2010, a code that we do not compute is listed as a difference too.
    """
    is_current = ours.rules is Rules.CURRENT
    theirs, lines = aligned(statement, ours)
    unchecked = theirs.drop_nulls("reason")
    is_listed = pl.col("reason").eq(UNKNOWN) & (list_unknown and not is_current)
    theirs = theirs.filter(pl.col("reason").is_null() | is_listed)
    if is_current or theirs["version"].count():
        theirs = at_our_detail(theirs, lines, ours.catalogue)
    unwanted = [name for name in LINE_KEY if name not in by]
    if "charge" in unwanted:
        theirs = theirs.filter(pl.col("billed").fill_null(True))
    theirs = blanked(theirs, unwanted)
    # A statement need not show what it does not bill.
    lines = lines.filter(pl.col("billed") | pl.col("charge").is_in(theirs["charge"].unique().implode()))
    # A participant's share is rounded alone, and the ISO's among all parties.
    rounded_apart = [*([] if ours.whole_market else SHARES), *stated_by_five_minutes(ours.catalogue)]
    slack = pl.when(pl.col("charge").is_in(rounded_apart)).then(_CENT).otherwise(ZERO)
    pairs = _judged(paired(theirs, blanked(lines.with_columns(slack=slack), unwanted)), ours.catalogue)
    allowed = pl.max_horizontal(pl.lit(tolerance, MONEY), pl.col("slack").fill_null(slack))
    # A line that the statement lacks is missing from the version of its day.
    versions = dict(statement.select("day", "version").unique().drop_nulls().rows())
    version = (
        pl.col("day").replace_strict(versions, default=None, return_dtype=pl.String) if versions else None
    )
    pairs = pairs.with_columns(
        pl.coalesce("version", version), allowed=allowed, differs=pl.col("difference").abs() > allowed
    )
    return Reconciliation(with_codes(pairs, ours.catalogue), with_codes(unchecked, ours.catalogue), tolerance)


def reversed_signs(pairs: pl.DataFrame) -> dict[date | None, Problem]:
    """The days whose statement has its signs the other way round."""
    is_reversed = are_reversed(pl.col("amount"), pl.col("our_amount"), pl.col("allowed"))
    days = pairs.group_by("day").agg(pl.col(FILE).drop_nulls().first(), is_reversed=is_reversed)
    return {day: reversed_in(file) for day, file, _ in days.filter("is_reversed").sort("day").rows()}


def _judged(pairs: pl.DataFrame, charges: Catalogue) -> pl.DataFrame:
    def differ(name: str) -> pl.Expr:
        return (pl.col(name) != pl.col(f"our_{name}")).fill_null(False)

    def counting(side: str) -> pl.Expr:
        """Where only one side bills a line, the other's amount is nothing."""
        is_advisory = differ("billed") & ~pl.col(f"{side}billed")
        return pl.when(is_advisory).then(ZERO).otherwise(pl.col(f"{side}amount").fill_null(ZERO))

    is_missing, is_extra = pl.col("amount").is_null(), pl.col("our_amount").is_null()
    is_unknown = ~is_among(charges)
    is_weighed = pl.col("quantity") == pl.col("our_quantity")
    causes = {
        UNKNOWN_CHARGE: is_unknown,
        "advisory in ours": differ("billed") & pl.col("billed"),
        "advisory on the statement": differ("billed"),
        "repeated": (pl.col("rows") > pl.col("our_rows"))
        & (pl.col("amount") == pl.col("our_amount") * pl.col("rows")),
        "sign": pl.col("amount") == -pl.col("our_amount"),
        "quantity and price": differ("quantity") & differ("price"),
        "quantity": differ("quantity"),
        "price": differ("price"),
        "pool or total weight": is_weighed & pl.col("charge").is_in(SHARES),
        "amount only": is_weighed & (pl.col("price") == pl.col("our_price")),
    }
    finding = pl.when(is_missing).then(pl.lit("missing")).when(is_extra).then(pl.lit("extra"))
    return pairs.with_columns(
        difference=counting("") - counting("our_"),
        finding=finding.otherwise(pl.lit("different")),
        cause=pl.coalesce(pl.when(test).then(pl.lit(cause)) for cause, test in causes.items()),
    )
