"""Reconciles the market's statements, or one that the user names, with our lines."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.core.acceptance import Purpose, require_accepted
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.words import counted, names_in
from settlement.desk.comparison.comparison import Comparison
from settlement.desk.comparison.differences import refuse_reversed
from settlement.desk.desk import Desk, require_input
from settlement.desk.findings.classifying import classified
from settlement.desk.findings.listing import (
    FindingList,
    findings_in,
    in_order,
    with_deadlines,
)
from settlement.desk.reconcile.reconciliation import Reconciliation
from settlement.desk.reconcile.remarks import on_coverage, on_differences
from settlement.desk.versions import due_and_lacking, version_of
from settlement.engine.options import Options
from settlement.market.files import STATEMENTS
from settlement.market.source import MarketInput
from settlement.market.statements.iso_statements import read_statements
from settlement.tables.result import LINE_KEY
from settlement.tables.selection import Filter, charges_meant, names_of


@dataclass(frozen=True, kw_only=True)
class Question:
    """What a user asks of `reconcile`. Raises SettlementError if its parts do not go together."""

    # A file's address or a frame, in place of the market's statements.
    statement: object = None
    # Chooses among the statements' versions. Of a statement that gives none, it says which it is.
    version: str | None = None
    stage: Stage | None = None
    only: Filter = field(default_factory=Filter)
    tolerance: Decimal = Decimal(0)
    by: str | Sequence[str] = LINE_KEY
    summary: bool = False
    known_on: date | None = None

    def __post_init__(self) -> None:
        if self.tolerance < 0:
            raise SettlementError("a tolerance cannot be negative")
        if "charge" not in self.key and self.summary:
            raise SettlementError("a summary is by code, so the key to compare at must include it")
        if self.version and self.stage not in (None, Stage.ESTIMATE):
            raise SettlementError("the version says the stage already: give only one of them")

    @property
    def key(self) -> list[str]:
        return ["charge" if name == "code" else name for name in names_in(self.by, (*LINE_KEY, "code"))]

    @property
    def chosen(self) -> str | None:
        return self.version or (None if self.stage is Stage.ESTIMATE else self.stage)


class Reconciler:
    """Raises InputError if a day that is compared has bad or missing input."""

    def __init__(self, market: MarketInput, period: Period, options: Options, question: Question) -> None:
        self.period, self.question = period, question
        options = replace(options, estimate=question.stage is Stage.ESTIMATE)
        self.desk = desk = Desk(market, options, known_on=question.known_on, only=question.only)
        if question.statement is None:
            desk.read(period.days)
            self.statements = desk.statements(period.first)
            if not self.statements.versions:
                raise SettlementError(
                    f"there is no statement of {period} under {STATEMENTS}: "
                    "put the ISO's there, or name a file"
                )
        else:
            self.statements = read_statements(market, period, question.statement)
            require_accepted(self.statements.warnings, options.accept, Purpose.LOOK)
        self.versions = self.statements.chosen(question.chosen)
        if question.statement is not None:
            self.comparisons = [*self._of_named_file()]
        else:
            if name := question.chosen:
                self.desk = desk.choosing(lambda statements, day: statements.named(day, name))
            self.comparisons = self.desk.comparisons(period, monthly=period.is_month)
        ours = [each for comparison in self.comparisons for each in comparison.ours.values()]
        require_input(ours, lambda _: True)
        self.warnings = [*self.statements.warnings, *(warning for each in ours for warning in each.warnings)]
        for month in (each for each in ours if not each.is_settled):
            lacking = [day for day in month.days if not day.is_settled]
            # The ISO's statements of some days can be checked before the rest of their month has come in.
            require_input(lacking if len(ours) == 1 or not self.versions else (), lambda _: True)
            cause = (
                f"the input of {counted(len(lacking), 'day')} of {period} is missing or refused, "
                f"first that of {lacking[0].period}: `settlement validate` says why"
            )
            self.warnings.append(Problem("monthly_charges_not_checked", cause))

    def reconcile(self) -> Reconciliation:
        question, parts, remarks = self.question, [], list[str]()
        for comparison in self.comparisons:
            pairs = comparison.pairs(question.tolerance, question.key, question.only.charges)
            unchecked = question.only.apply(comparison.unchecked, comparison.catalogue)
            parts.append(found := Reconciliation(Filter(question.only.parties).apply(pairs, {}), unchecked))
            remarks += on_differences(found, comparison)
        whole = Reconciliation.of_all(parts)
        refuse_reversed(whole.pairs)
        periods = [
            period for each in self.comparisons for period, ours in each.ours.items() if ours.is_settled
        ]
        is_latest = question.statement is None and not question.chosen
        return replace(
            whole,
            tolerance=question.tolerance,
            remarks=[*on_coverage(self.period, periods, self.versions), *dict.fromkeys(remarks)],
            days_lacking=len(due_and_lacking(self.desk, self.period.days, self.desk.today))
            if is_latest
            else 0,
        )

    def findings(self) -> FindingList:
        """Found among all charges, since one may explain another, and then narrowed to those asked for."""
        question = self.question
        paired = [(each, each.pairs(question.tolerance)) for each in self.comparisons]
        if question.statement is None:
            found = findings_in(self.desk, self.period.days, paired, self.desk.today, question.tolerance)
        else:
            undated = (found for each in paired for found in classified(*each, question.tolerance))
            dated = with_deadlines(undated, self.statements.calendar, question.chosen)
            found = in_order(dated, self.desk.today)
        catalogue = self.comparisons[0].catalogue
        names = (name for text in question.only.charges for name in charges_meant(text, catalogue))
        codes = {catalogue[name].code for name in names}
        return replace(found, findings=[each for each in found.findings if not codes or each.code in codes])

    def _of_named_file(self) -> Iterator[Comparison]:
        statements, name = self.statements, self.question.chosen
        rows = statements.rows_of(self.versions) if self.versions else statements.rows
        assumed = (
            {day: version_of(name, day, statements.calendar) for day in self.period.days}
            if name and not self.versions
            else {}
        )
        for period in self.period.by_month:
            of_month = rows.filter(pl.col("day").is_between(period.first, period.last).fill_null(True))
            if of_month.height or rows.is_empty():
                ours = self.desk.settle(self._periods_in(of_month, period), self.versions or assumed)
                yield Comparison(of_month, ours, self.question.only, is_theirs=True)

    def _periods_in(self, rows: pl.DataFrame, period: Period) -> list[Period]:
        """The days that the rows name. A month's statement may hold its monthly lines, its days', or both."""
        if not period.is_month:
            days = rows["day"].unique().sort()
            return period.each_day if days.has_nulls() or rows.is_empty() else [*map(Period.of_day, days)]
        if rows.height and not rows["charge"].count():
            return period.parts
        charges = self.desk.snapshot(period).catalogue
        known = {text: charges[name] for text in rows["charge"].unique() for name in names_of(text, charges)}
        monthly = [text for text, charge in known.items() if charge.monthly]
        days = rows.filter(pl.col("charge").is_in(list(set(known) - set(monthly))))["day"].unique().sort()
        if days.is_empty() and not monthly:
            days = rows["day"].drop_nulls().unique().sort()
        daily = period.each_day if days.has_nulls() else [*map(Period.of_day, days)]
        return [*daily, *([period] if monthly or not daily else [])]
