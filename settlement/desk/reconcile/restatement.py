"""What changed between two versions of the ISO's statement, and whether our own input explains it."""

from dataclasses import dataclass

import polars as pl

from settlement.core.errors import InputError, SettlementError
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.reconcile.alignment import aligned, at_our_detail
from settlement.desk.reconcile.differences import compare, reversed_signs
from settlement.desk.reconcile.ours import OurLines
from settlement.desk.reconcile.steps import Reconciler
from settlement.market.statements.rows import ROWS
from settlement.tables.amounts import ZERO, total
from settlement.tables.schema import FILE, ROW
from settlement.tables.selection import with_codes

_KEY = ["day", "charge", "party", "resource"]
_COLUMNS = (
    *("day", "code", "description", "party", "resource", "version_before", "version"),
    *("before", "after", "change", "our_amount", "finding"),
)


@dataclass(frozen=True)
class Restatement:
    """A row for each day, code and resource that changed, largest first."""

    changes: pl.DataFrame
    days: int

    @property
    def verdict(self) -> str:
        if self.changes.is_empty():
            return f"No amount changed, in {counted(self.days, 'day')}."
        words = {
            "explained": "that our input explains",
            "unexplained": "that it does not",
            "not_checked": "that we cannot check",
        }
        parts = (
            f"{money(total(self.changes.filter(finding=finding)['change']))} {said}"
            for finding, said in words.items()
        )
        return f"{counted(self.changes.height, 'change')} in {counted(self.days, 'day')}: {', '.join(parts)}."


def restatement(reconciler: Reconciler, earlier: str | None = None) -> Restatement:
    """From the version `earlier`, or else the one before, to that which the reconciler has chosen."""
    statements = reconciler.statements
    before = {
        day: found
        for day, version in reconciler.versions.items()
        if (found := statements.named(day, earlier) if earlier else statements.before(day, version))
        and found != version
    }
    if not before:
        raise SettlementError(f"no day of {reconciler.period} has both versions of its statement to compare")
    after = {day: reconciler.versions[day] for day in before}
    rows = pl.concat(
        statements.rows_of(versions).with_columns(is_after=versions is after) for versions in (before, after)
    )
    rows = rows.filter(pl.col("billed").fill_null(True))
    changes = pl.concat(_changes(of_month, ours) for of_month, ours in reconciler.by_month(rows))
    return Restatement(changes.sort(-pl.col("change").abs(), "day", "code", "party", "resource"), len(before))


def _changes(rows: pl.DataFrame, ours: OurLines) -> pl.DataFrame:
    rows = at_our_detail(*aligned(rows, ours), ours.catalogue)
    is_after, amount = pl.col("is_after"), pl.col("amount")
    # Where one version has only a code's total, the other's resources are added up too.
    for name in ("party", "resource"):
        rows = rows.with_columns(has=pl.col(name).is_not_null().any().over("day", "charge", "is_after"))
        rows = rows.with_columns(pl.when(pl.col("has").all().over("day", "charge")).then(name).alias(name))
    totals = rows.group_by(_KEY).agg(
        pl.col(FILE, ROW).last(),
        pl.col("reason").first(),
        before=amount.filter(~is_after).sum(),
        amount=amount.filter(is_after).sum(),
        version_before=pl.col("version").filter(~is_after).first(),
        version=pl.col("version").filter(is_after).first(),
    )
    statement = pl.concat([ROWS.to_frame(), totals], how="diagonal").select(ROWS.names())
    pairs = compare(statement, ours).pairs
    if reversed_ := reversed_signs(pairs):
        raise InputError(dict.fromkeys(reversed_.values()))
    totals = totals.join(pairs.select(*_KEY, "our_amount", "differs"), on=_KEY, how="left", nulls_equal=True)
    is_checked = pl.col("reason").is_null()
    finding = pl.when(~is_checked).then(pl.lit("not_checked")).when("differs").then(pl.lit("unexplained"))
    changes = totals.with_columns(
        pl.col("version_before", "version").fill_null(pl.col("version_before", "version").max().over("day")),
        after=amount,
        change=amount - pl.col("before"),
        our_amount=pl.when(is_checked).then(pl.col("our_amount").fill_null(ZERO)),
        finding=finding.otherwise(pl.lit("explained")),
    )
    return with_codes(changes.filter(pl.col("change") != 0), ours.catalogue).select(_COLUMNS)
