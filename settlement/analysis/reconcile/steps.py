"""Reconciles a statement with a market, and drafts disputes from what differs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.analysis.explain.inquiry import Inquiry
from settlement.analysis.explain.text import as_text
from settlement.analysis.iso.rows import read_statement
from settlement.analysis.reconcile.differences import Ours, Reconciliation, reconcile
from settlement.analysis.reconcile.drafts import drafts_of
from settlement.analysis.selection import (
    Catalogue,
    Filter,
    Selection,
    catalogue_in,
    is_among,
    parties_in,
    resources_in,
)
from settlement.charges.result import LINE_KEY, LINES
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.core.words import counted
from settlement.inputs.calendar import calendar_of
from settlement.inputs.checks.ids import id_hint
from settlement.inputs.snapshot import Snapshot
from settlement.runs.markets import MarketInput, is_estimate
from settlement.runs.periods import settle_each


@dataclass
class Reconciler:
    source: MarketInput
    period: Period
    overrides: Mapping[str, str] = field(default_factory=dict)
    stage: Stage | None = None
    progress: Progress = quietly

    def __post_init__(self) -> None:
        self._snapshot = self.source.snapshot(self.period, self.overrides)
        self._charges = catalogue_in(self._snapshot)
        self._inquiries: dict[Period, Inquiry] = {}
        self.warnings: list[Problem] = []

    def snapshot(self, period: Period, overrides: Mapping[str, str] | None = None) -> Snapshot:
        """As the market's, without reading the period itself twice."""
        return self._snapshot if period == self.period else self.source.snapshot(period, self.overrides)

    def reconcile(
        self,
        statement_url: str,
        only: Filter,
        tolerance: Decimal = Decimal(0),
        by: Collection[str] = LINE_KEY,
    ) -> Reconciliation:
        statement, self.warnings = read_statement(statement_url, self.period, self._charges)
        only.check_parties(parties_in(self._snapshot) | set(statement["party"].drop_nulls()))
        parties = list(only.parties) or self._sole_party(statement)
        if len(parties) == 1:
            statement = statement.with_columns(pl.col("party").fill_null(pl.lit(parties[0])))
        only = replace(only, parties=parties)
        statement = only.apply(statement, self._charges)
        periods = _periods_in(statement, self.period, self._charges)
        found = reconcile(statement, self._ours(periods, only), self._charges, tolerance, by)
        notes = [*self._coverage(periods, parties), *self._unknown_ids(found.differences), *found.notes]
        named = set(statement["party"].drop_nulls())
        if named and (absent := sorted(set(found.differences["party"].drop_nulls()) - named)):
            notes.append(
                f"The statement has no line of {', '.join(absent[:10])}: --party says whose to compare."
            )
        if statement.height and found.differences.height and not (named or parties):
            notes.append(
                "The statement names no party, so it is set against the whole market: "
                "--party says whose it is."
            )
        return replace(found, notes=notes)

    def drafts(self, found: Reconciliation) -> pl.DataFrame:
        calendar = calendar_of(self._snapshot.table)
        stage = self.stage or Stage.PRELIMINARY

        def deadline_of(day: date, charge: str) -> date | None:
            # A re-run's window opens on a date that only its statement gives.
            return (
                None
                if stage is Stage.RERUN
                else calendar.dispute_deadline(self._period_of(day, charge), stage)
            )

        # A monthly charge may be disputed under any day of its month.
        monthly = pl.col("charge").is_in([name for name, charge in self._charges.items() if charge.monthly])
        dated = found.differences.with_columns(pl.coalesce("day", pl.when(monthly).then(self.period.first)))
        return drafts_of(dated, self.stage, deadline_of, self._explanation_of)

    def _sole_party(self, statement: pl.DataFrame) -> list[str]:
        """A statement of one party is that party's own. One of several is the whole market's."""
        named = statement["party"].drop_nulls().unique().to_list() or list(parties_in(self._snapshot))
        return named if len(named) == 1 else []

    def _ours(self, periods: list[Period], only: Filter) -> Ours:
        needed = self.period.parts if self.period in periods else periods
        estimate = self.stage is Stage.ESTIMATE or is_estimate(self.source)
        lines, left_out = [LINES.to_frame()], dict[str, str]()
        for snapshot, result in settle_each(self, needed, self.overrides, estimate, self.progress):
            self.warnings += [*snapshot.warnings, *result.warnings]
            if snapshot.period in periods:
                lines.append(only.apply(result.lines, self._charges))
                left_out |= result.left_out
        return Ours(pl.concat(lines), left_out, self._snapshot.parameters.whole_market)

    def _coverage(self, periods: list[Period], parties: list[str]) -> list[str]:
        notes = []
        if parties and parties_in(self._snapshot) - set(parties):
            notes.append(f"Only the lines of {', '.join(parties)} are compared.")
        if self.period.is_month and periods not in ([self.period], self.period.parts):
            days = counted(sum(not period.is_month for period in periods), "day")
            monthly = "with" if self.period in periods else "without"
            notes.append(f"The statement covers {days} of {self.period}, {monthly} the monthly lines.")
        return notes

    def _unknown_ids(self, differences: pl.DataFrame) -> list[str]:
        """Under a misspelt id, a right line looks like an extra one."""
        extra = differences.filter(finding="extra")
        known = {"party": parties_in(self._snapshot), "resource": resources_in(self._snapshot)}
        return [
            f"The statement's {column} {name} is not in the market{id_hint(name, sorted(ids)) or '.'}"
            for column, ids in known.items()
            for name in sorted(set(extra[column].drop_nulls()) - ids)[:10]
        ]

    def _period_of(self, day: date, charge: str) -> Period:
        is_monthly = self._charges[charge].monthly if charge in self._charges else day == self.period.first
        return self.period if is_monthly else Period.of_day(day)

    def _explanation_of(self, selection: Selection) -> str:
        period = self._period_of(selection.day or self.period.first, selection.charge or "")
        if period not in self._inquiries:
            for day in [earlier for earlier in self._inquiries if not earlier.is_month]:
                self._inquiries.pop(day).close()
            self._inquiries[period] = Inquiry(
                self, period, self.overrides, is_estimate(self.source), self.progress
            )
        try:
            choice = self._inquiries[period].explainer.explain(selection)
        except SettlementError as error:
            return f"In our calculation, {error}."
        if choice.explanation:
            return as_text(choice.explanation)
        largest = choice.lines.row(choice.lines["amount"].abs().arg_max() or 0, named=True)
        working = self._explanation_of(Selection.of(largest))
        return f"Ours adds up {choice.lines.height:,} lines. The largest:\n\n{working}"


def _periods_in(statement: pl.DataFrame, period: Period, charges: Catalogue) -> list[Period]:
    """A month's statement may hold its monthly lines, the lines of its days, or both."""
    if not period.is_month:
        return [period]
    if statement.height and not statement["charge"].count():
        return period.parts
    daily, monthly = (
        statement.filter(is_among([name for name, charge in charges.items() if charge.monthly == wanted]))
        for wanted in (False, True)
    )
    days = period.days if daily["day"].has_nulls() else daily["day"].unique().sort().to_list()
    return [*map(Period.of_day, days), *([period] if monthly.height or not days else [])]
