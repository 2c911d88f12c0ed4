"""Reconciles the ISO's statements with a market, and drafts disputes from what differs."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from settlement.core.errors import InputError, Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.core.words import counted
from settlement.desk.reconcile.differences import compare, reversed_signs
from settlement.desk.reconcile.drafts import Workings, drafts_of
from settlement.desk.reconcile.ours import OurLines
from settlement.desk.reconcile.reconciliation import UNKNOWN_CHARGE, Reconciliation
from settlement.desk.reconcile.remarks import on_coverage, on_differences
from settlement.engine.options import Options
from settlement.engine.periods import attempt_each
from settlement.market.source import MarketInput, is_estimate
from settlement.market.statements.library import FOLDER, IsoStatements, read_statements
from settlement.market.statements.versions import StatementVersion, version_named
from settlement.tables.result import LINE_KEY
from settlement.tables.selection import Filter, names_of
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import ChargeType


@dataclass
class Reconciler:
    """`statement` is a file's address or a frame; without one, the market's own statements are read.

    `version` chooses among their versions. Of a statement that gives none, it says which it is.
    """

    market: MarketInput
    period: Period
    statement: object = None
    version: str | None = None
    only: Filter = field(default_factory=Filter)
    overrides: Mapping[str, str] = field(default_factory=dict)
    estimate: bool = False
    progress: Progress = quietly

    def __post_init__(self) -> None:
        self.estimate = self.estimate or is_estimate(self.market)
        self.options = Options(estimate=self.estimate, overrides=self.overrides, progress=self.progress)
        self.statements: IsoStatements = read_statements(self.market, self.period, self.statement)
        self.warnings: list[Problem] = list(self.statements.warnings)
        if self.statement is None and not self.statements.versions:
            raise SettlementError(
                f"there is no statement of {self.period} under {FOLDER}: put the ISO's there, or name a file"
            )
        self.versions = self.statements.chosen(self.version)
        self._month: Snapshot | None = None
        self._charges: dict[str, ChargeType] = {}

    def reconcile(
        self, tolerance: Decimal = Decimal(0), by: Collection[str] = LINE_KEY, *, list_unknown: bool = True
    ) -> Reconciliation:
        rows = self.statements.rows_of(self.versions) if self.versions else self.statements.rows
        parts, remarks, periods = [], list[str](), list[Period]()
        for of_month, ours in self.by_month(rows):
            parts.append(found := compare(of_month, ours, tolerance, by, list_unknown=list_unknown))
            remarks += on_differences(found, ours)
            periods += ours.periods
        whole = Reconciliation.of_all(parts)
        if reversed_ := reversed_signs(whole.pairs):
            raise InputError(dict.fromkeys(reversed_.values()))
        return replace(
            whole, remarks=[*on_coverage(self.period, periods, self.versions), *dict.fromkeys(remarks)]
        )

    def by_month(self, rows: pl.DataFrame) -> Iterator[tuple[pl.DataFrame, OurLines]]:
        """Each month's rows of a statement, with our lines of the periods that they cover."""
        for period in self.period.by_month:
            of_month = rows.filter(pl.col("day").is_between(period.first, period.last).fill_null(True))
            if of_month.height or rows.is_empty():
                yield of_month, self._our_lines(period, of_month)

    def drafts(self, found: Reconciliation) -> pl.DataFrame:
        """A code that we do not compute is never disputed."""
        differences = found.differences.filter(pl.col("cause").ne_missing(UNKNOWN_CHARGE))
        # A monthly charge may be disputed under any day of its month.
        monthly = pl.col("charge").is_in([name for name, charge in self._charges.items() if charge.monthly])
        dated = differences.with_columns(pl.coalesce("day", pl.when(monthly).then(self.period.first)))
        workings = Workings(self.market, self.options)
        return drafts_of(dated, self._disputed, workings, says_stage=bool(self.versions or self.version))

    def snapshot(self, period: Period, overrides: Mapping[str, str] | None = None) -> Snapshot:
        """The market's snapshot. A month's is needed twice, and read once."""
        if not period.is_month:
            return self.market.snapshot(period, self.overrides)
        self._month = self._month or self.market.snapshot(period, self.overrides)
        return self._month

    def _our_lines(self, period: Period, rows: pl.DataFrame) -> OurLines:
        ours = OurLines(self.only, rows["party"].drop_nulls().unique())
        wanted = self._periods_in(rows, period)
        needed = period.parts if period.is_month and period in wanted else wanted
        # The ISO's statements of some days can be checked before the rest of their month has come in.
        required = wanted if self.versions and wanted != [period] else needed
        errors, refused = list[Problem](), list[Period]()
        for attempt in attempt_each(self.market, needed, self.options):
            if settled := attempt.settled:
                self.warnings += settled.warnings
                if attempt.period in wanted:
                    ours.add(settled.snapshot, settled.result)
            elif attempt.period in required:
                errors += attempt.errors
            else:
                refused.append(attempt.period)
        if errors:
            raise InputError(dict.fromkeys(errors))
        if refused:
            cause = (
                f"the input of {counted(len(refused), 'day')} of {period} is missing or refused, "
                f"first that of {refused[0]}: `settlement validate` says why"
            )
            self.warnings.append(Problem("monthly_charges_not_checked", cause))
        self.only.check_parties(ours.parties | ours.named_parties)
        self._charges |= ours.catalogue
        return ours

    def _periods_in(self, rows: pl.DataFrame, period: Period) -> list[Period]:
        """The days that the rows name. A month's statement may hold its monthly lines, its days', or both."""
        if not period.is_month:
            days = rows["day"].unique().sort()
            return period.each_day if days.has_nulls() or rows.is_empty() else [*map(Period.of_day, days)]
        if rows.height and not rows["charge"].count():
            return period.parts
        charges = self.snapshot(period).catalogue
        known = {text: charges[name] for text in rows["charge"].unique() for name in names_of(text, charges)}
        monthly = [text for text, charge in known.items() if charge.monthly]
        days = rows.filter(pl.col("charge").is_in(list(set(known) - set(monthly))))["day"].unique().sort()
        if days.is_empty() and not monthly:
            days = rows["day"].drop_nulls().unique().sort()
        daily = period.each_day if days.has_nulls() else [*map(Period.of_day, days)]
        return [*daily, *([period] if monthly or not daily else [])]

    def _disputed(self, line: Mapping[str, Any]) -> tuple[Period, StatementVersion]:
        """The period of a difference, and the version of the statement that has it."""
        day: date = line["day"]
        charge = self._charges.get(line["charge"])
        period = Period.of_month(day) if charge and charge.monthly else Period.of_day(day)
        name = line["version"] or (self.versions[max(self.versions)].name if self.versions else self.version)
        try:
            version = version_named(name or Stage.PRELIMINARY, period.last, self.statements.calendar)
        except ValueError as error:
            raise SettlementError(f"{name}: {error}") from None
        if version.stage is Stage.ESTIMATE:
            raise SettlementError("an estimate cannot be disputed: wait for the preliminary statement")
        return period, version
