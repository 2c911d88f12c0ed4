"""`statement-diff`: what changed between two versions of a statement, and whether our input explains it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.comparison.comparison import IS_BILLED, Comparison
from settlement.desk.comparison.differences import refuse_reversed
from settlement.desk.desk import Desk, require_input
from settlement.desk.findings.ramping import PAIRED
from settlement.market.statements.iso_statements import IsoStatements
from settlement.market.statements.versions import StatementVersion
from settlement.tables.amounts import ZERO, total
from settlement.tables.result import MONEY
from settlement.tables.selection import Filter

_KEY = ("day", "charge", "party", "resource")
_COLUMNS = (
    *("day", "code", "description", "party", "resource", "version_before", "version"),
    *("before", "after", "change", "our_amount", "finding", "our_change"),
)
_WORDS = {
    "explained": "that our input explains",
    "unexplained": "that it does not",
    "not_checked": "that we cannot check",
}


@dataclass(frozen=True)
class Restatement:
    """A row for each day, code and resource that changed, largest first."""

    changes: pl.DataFrame
    days: int
    warnings: Sequence[Problem]

    @property
    def verdict(self) -> str:
        if self.changes.is_empty():
            return f"No amount changed, in {counted(self.days, 'day')}."
        parts = (
            f"{money(total(self.changes.filter(finding=name)['change']))} {said}"
            for name, said in _WORDS.items()
        )
        return f"{counted(self.changes.height, 'change')} in {counted(self.days, 'day')}: {', '.join(parts)}."


def restatement(
    desk: Desk,
    period: Period,
    earlier: str | None = None,
    later: str | None = None,
    tolerance: Decimal = Decimal(0),
) -> Restatement:
    """From the version `earlier`, or else the one before, to `later`, or else the latest."""
    desk.read(period.days)
    chosen = desk.statements(period.first).chosen(later)

    def before(statements: IsoStatements, day: date) -> StatementVersion | None:
        if day not in chosen:
            return None
        found = statements.named(day, earlier) if earlier else statements.before(day, chosen[day])
        return None if found == chosen[day] else found

    then = desk.choosing(before)
    if not (days := then.versions(period.days)):
        raise SettlementError(f"no day of {period} has both versions of its statement to compare")
    now = desk.choosing(lambda _, day: chosen[day] if day in days else None)
    pairs = [*zip(*(each.comparisons(period, monthly=period.is_month) for each in (then, now)), strict=True)]
    ours = [each for _, comparison in pairs for each in comparison.ours.values()]
    require_input(ours, lambda _: True)
    changes = pl.concat(_changes(was, is_now, tolerance) for was, is_now in pairs)
    changes = Filter(desk.only.parties).apply(changes, {})
    changes = changes.sort(-pl.col("change").abs(), "day", "code", "party", "resource")
    return Restatement(changes, len(days), desk.warnings(ours))


def _changes(then: Comparison, now: Comparison, tolerance: Decimal) -> pl.DataFrame:
    """A change is explained if our input gives the new amount, or the same change from the old input."""
    sides = pl.concat(_totals(each).with_columns(is_after=each is now) for each in (then, now))
    is_after, amount, our_amount = pl.col("is_after"), pl.col("amount"), pl.col("our_amount")
    # Where one version has only a code's total, the other's resources are added up too.
    for name in ("party", "resource"):
        sides = sides.with_columns(has=pl.col(name).is_not_null().any().over("day", "charge", "is_after"))
        sides = sides.with_columns(pl.when(pl.col("has").all().over("day", "charge")).then(name).alias(name))
    totals = sides.group_by(_KEY).agg(
        pl.col("is_checked").last(),
        before=amount.filter(~is_after).sum(),
        after=amount.filter(is_after).sum(),
        our_amount=our_amount.filter(is_after).sum(),
        our_change=our_amount.filter(is_after).sum() - our_amount.filter(~is_after).sum(),
        slack=pl.col("slack").sum(),
        slack_after=pl.col("slack").filter(is_after).sum(),
    )
    change = pl.col("after") - pl.col("before")

    def is_rounding(difference: pl.Expr, slack: str) -> pl.Expr:
        """Alone or, for instructed and uninstructed energy, netted with the other."""
        allowed, is_paired = (
            pl.max_horizontal(slack, pl.lit(tolerance, MONEY)),
            pl.col("charge").is_in(PAIRED),
        )
        netted = pl.when(is_paired).then(difference).sum().over("day", "party", "resource")
        return (difference.abs() <= allowed) | (is_paired & (netted.abs() <= allowed))

    is_explained = is_rounding(pl.col("after") - our_amount, "slack_after") | is_rounding(
        change - pl.col("our_change"), "slack"
    )
    finding = (
        pl.when(~pl.col("is_checked"))
        .then(pl.lit("not_checked"))
        .when(is_explained)
        .then(pl.lit("explained"))
        .when(pl.col("charge").is_in([name for name, each in now.catalogue.items() if each.approximate]))
        .then(pl.lit("not_checked"))
    )
    changes = totals.with_columns(
        pl.when("is_checked").then(pl.col("our_amount", "our_change")).name.keep(),
        change=change,
        finding=finding.otherwise(pl.lit("unexplained")),
        version_before=_version(then),
        version=_version(now),
    )
    return now.named(changes.filter(pl.col("change") != 0)).select(_COLUMNS)


def _totals(comparison: Comparison) -> pl.DataFrame:
    refuse_reversed(pairs := comparison.pairs(by=_KEY))
    pairs = pairs.filter(IS_BILLED).select(*_KEY, "amount", "our_amount", "slack", is_checked=True)
    unchecked = comparison.unchecked.filter(IS_BILLED).select(*_KEY, "amount", is_checked=False)
    return pl.concat([pairs, unchecked], how="diagonal").with_columns(pl.col(MONEY).fill_null(ZERO))


def _version(comparison: Comparison) -> pl.Expr:
    """A monthly charge goes with the last day."""
    versions = comparison.versions
    return pl.col("day").replace_strict(versions, default=versions[max(versions)], return_dtype=pl.String)
