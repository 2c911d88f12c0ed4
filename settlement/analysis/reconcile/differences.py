"""Our lines against a statement: what is missing, extra or different, and why."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from settlement.analysis.amounts import ZERO
from settlement.analysis.reconcile.matching import blanked, paired
from settlement.analysis.selection import SHARING, Catalogue, charges_meant, is_among
from settlement.charges import day, month
from settlement.charges.result import LINE_KEY, MONEY
from settlement.core.rounding import money
from settlement.core.words import counted

_SHARES = [charge.name for charge in (*day.CHARGES, *month.CHARGES) if charge.pool]
_CENT = pl.lit(Decimal("0.01"), MONEY)
_COLUMNS = (
    *(*LINE_KEY, "amount", "our_amount", "difference", "finding", "cause"),
    *("quantity", "our_quantity", "price", "our_price", "row"),
)


@dataclass(frozen=True)
class Ours:
    lines: pl.DataFrame
    # Why each charge or family could not be produced.
    left_out: Mapping[str, str]
    whole_market: bool


@dataclass(frozen=True)
class Reconciliation:
    """`amount` is the statement's, and `difference` is that less ours: positive if it overcharges."""

    differences: pl.DataFrame
    by_charge: pl.DataFrame
    compared: int
    notes: Sequence[str]

    @property
    def verdict(self) -> str:
        compared, found = counted(self.compared, "line"), self.differences
        if found.is_empty():
            return f"The statement agrees with ours, in {compared}."
        kinds = found["finding"].value_counts().sort("finding").rows()
        lacking = [f"{count:,} {kind}" for kind, count in kinds if kind != "different"]
        of_which = f" ({', '.join(lacking)})" if lacking else ""
        net = Decimal(found["difference"].sum())
        overall = (
            f"{money(abs(net))} {'more' if net > 0 else 'less'} than we do" if net else "the same in all"
        )
        return (
            f"{counted(found.height, 'difference')} in {compared}{of_which}. "
            f"On those, the statement charges {overall}."
        )


def reconcile(
    statement: pl.DataFrame,
    ours: Ours,
    charges: Catalogue,
    tolerance: Decimal = Decimal(0),
    by: Collection[str] = LINE_KEY,
) -> Reconciliation:
    """`by` names the key columns to compare at, where the statement has more than is wanted."""
    theirs, notes = _checkable(statement, ours, charges)
    # A participant's share is rounded alone, and the ISO's among all parties.
    slack = (
        ZERO if ours.whole_market else pl.when(pl.col("charge").is_in(_SHARES)).then(_CENT).otherwise(ZERO)
    )
    theirs, lines = _under_shared_codes(theirs, ours.lines.with_columns(slack=slack))
    unwanted = [name for name in LINE_KEY if name not in by]
    if "charge" in unwanted:
        theirs = theirs.filter(pl.col("billed").fill_null(True))
    theirs = blanked(theirs, unwanted)
    # A statement need not show what it does not bill.
    lines = lines.filter(pl.col("billed") | pl.col("charge").is_in(theirs["charge"].unique().implode()))
    pairs = _judged(paired(theirs, blanked(lines, unwanted)), charges)

    size = pl.col("difference").abs()
    differs = size > pl.max_horizontal(pl.lit(tolerance, MONEY), pl.col("slack").fill_null(ZERO))
    pairs = pairs.with_columns(differs=differs)
    if (small := pairs.filter(~differs, size > 0)).height:
        why = "the tolerance" if tolerance else "a share's rounding of one cent"
        notes.append(
            f"Within {why}: {counted(small.height, 'line')}, {money(_sum(small['difference']))} in all."
        )
    if (
        unsure := pairs.filter(~pl.col("our_billed"), pl.col("billed").is_null(), pl.col("amount") != 0)
    ).height:
        notes.append(
            f"Advisory in ours, and the statement does not say if it bills them: "
            f"{counted(unsure.height, 'line')}, {money(_sum(unsure['amount']))} in all."
        )
    differences = pairs.filter(differs).sort(size, *LINE_KEY, descending=[True, *(False for _ in LINE_KEY)])
    return Reconciliation(differences.select(_COLUMNS), _by_charge(pairs), pairs.height, notes)


def _sum(amounts: pl.Series) -> Decimal:
    return Decimal(amounts.sum())


def _checkable(statement: pl.DataFrame, ours: Ours, charges: Catalogue) -> tuple[pl.DataFrame, list[str]]:
    """Without the charges that we could not produce, which are neither right nor wrong."""
    notes = []
    produced = set(ours.lines["charge"].unique())
    for name, reason in ours.left_out.items():
        is_it = pl.col("charge").is_in(list(set(charges_meant(name, charges)) - produced)).fill_null(False)
        if (rows := statement.filter(is_it)).height:
            statement = statement.filter(~is_it)
            size = f"{counted(rows.height, 'line')}, {money(_sum(rows['amount']))}"
            notes.append(f"Not checked: {name} ({size}), as {reason}.")
    return statement, notes


def _under_shared_codes(theirs: pl.DataFrame, lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Charges that the statement gives under one code are compared as one."""
    labels = theirs["charge"].drop_nulls().unique()
    shared = {name: label for label in labels if SHARING in label for name in label.split(SHARING)}
    if not shared:
        return theirs, lines
    as_one = pl.col("charge").replace(shared)
    return theirs.with_columns(as_one), lines.with_columns(as_one)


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
        "unknown charge": is_unknown,
        "advisory in ours": differ("billed") & pl.col("billed"),
        "advisory on the statement": differ("billed"),
        "repeated": (pl.col("rows") > pl.col("our_rows"))
        & (pl.col("amount") == pl.col("our_amount") * pl.col("rows")),
        "sign": pl.col("amount") == -pl.col("our_amount"),
        "quantity and price": differ("quantity") & differ("price"),
        "quantity": differ("quantity"),
        "price": differ("price"),
        "pool or total weight": is_weighed & pl.col("charge").is_in(_SHARES),
        "amount only": is_weighed & (pl.col("price") == pl.col("our_price")),
    }
    finding = pl.when(is_missing).then(pl.lit("missing")).when(is_extra).then(pl.lit("extra"))
    return pairs.with_columns(
        difference=counting("") - counting("our_"),
        finding=finding.otherwise(pl.lit("different")),
        cause=pl.coalesce(pl.when(test).then(pl.lit(cause)) for cause, test in causes.items()),
    )


def _by_charge(pairs: pl.DataFrame) -> pl.DataFrame:
    totals = pairs.group_by("charge").agg(
        pl.col("amount", "our_amount", "difference").sum(),
        lines=pl.len(),
        differences=pl.col("differs").sum(),
    )
    return totals.sort(pl.col("difference").abs(), "differences", "charge", descending=[True, True, False])
