"""The class that the package exports as `settlement.Market`."""

import datetime
import os
from collections.abc import Mapping, Sequence
from decimal import Decimal

import polars as pl

from settlement.analysis.explain.text import as_text
from settlement.billing.runs.markets import open_market
from settlement.core import clock
from settlement.core.errors import Problem, SettlementError, issue_warnings
from settlement.core.period import Period, Stage
from settlement.core.words import dollars_in, names_in
from settlement.desk.bill import explaining
from settlement.desk.bill.bill import BILL_KEY, bill_of
from settlement.desk.bill.bridge import bridge as bridged
from settlement.desk.cash import cash_of
from settlement.desk.contracts.listing import contracts
from settlement.desk.desk import Desk
from settlement.desk.findings.listing import findings_of
from settlement.desk.invoice import check_invoice
from settlement.desk.journal import journal_of
from settlement.desk.month_end import month_end
from settlement.desk.pnl.earnings import profit_and_loss
from settlement.desk.reconcile.reconciling import Question, Reconciler
from settlement.desk.restatement import restatement
from settlement.desk.status.days import status
from settlement.engine.options import Options
from settlement.engine.periods import settle_each
from settlement.market.folder import MarketFiles
from settlement.market.source import STORED, MarketInput
from settlement.notebook.lines import described
from settlement.tables.result import ESTIMATES, LINE_KEY
from settlement.tables.selection import Filter, Selection

When = str | datetime.date
# One, or several.
Ids = str | Sequence[str]
Dollars = Decimal | int | str
Settings = Mapping[str, object] | None


class Market:
    """A market's input: a folder, an `s3://` prefix or `run:<id>`, with frames in place of any of its tables.

    Each keyword names a table, or `statements`, and gives a polars or pandas frame. Every call reads the
    files anew and stores nothing. Bad input raises `SettlementError`, and doubtful input issues a
    `SettlementWarning`.

    A `period` is a day, a month, or a range such as "2026-03-09..2026-03-15". With `stage="estimate"`, a
    missing price is taken from the market before it. `settings` overrides parameters by name, and `accept`
    has the codes of problems to let through.
    """

    def __init__(self, location: str | os.PathLike[str] | None = None, **tables: object) -> None:
        self._location = None if location is None else os.fspath(location)
        self._tables = tables
        self._open()

    def calculate(
        self, period: When, stage: str = "preliminary", *, settings: Settings = None, accept: Ids = ()
    ) -> pl.DataFrame:
        """The lines of a day or a range, or a month's monthly lines. A positive amount is due to the ISO.

        After the columns of `settlement.calculate` come `code`, `interval_start` and `estimated`.
        """
        wanted = _period(period)
        lines, estimates, warnings = [], [ESTIMATES.to_frame()], list[Problem]()
        for settled in settle_each(self._open(stage), wanted.parts, _options(stage, settings, accept)):
            snapshot, result = settled.snapshot, settled.result
            warnings += settled.warnings
            if not wanted.is_month:
                lines.append(described(result.lines, snapshot, result.estimates))
            elif snapshot.period.is_month:
                lines.append(described(result.lines, snapshot, pl.concat(estimates)))
            else:
                estimates.append(result.estimates)
        issue_warnings(warnings)
        return pl.concat(lines)

    def bill(
        self,
        period: When,
        date: When | None = None,
        *,
        by: Ids = (),
        bridge: bool = False,
        party: Ids = (),
        resource: Ids = (),
        accept: Ids = (),
    ) -> pl.DataFrame:
        """The bill as known on a date: its lines, their totals `by` some columns, or its `bridge`."""
        key, desk = names_in(by, BILL_KEY), self._desk(date, party, accept, resource)
        found = bill_of(desk, _period(period))
        issue_warnings(found.warnings)
        return bridged(desk, found) if bridge else found.by(key)

    def findings(
        self,
        period: When,
        date: When | None = None,
        *,
        tolerance: Dollars = 0,
        party: Ids = (),
        accept: Ids = (),
    ) -> pl.DataFrame:
        """A row for each cause of a difference from the ISO's statements, those to act on first."""
        desk = self._desk(date, party, accept)
        found = findings_of(desk, _period(period), desk.today, dollars_in(str(tolerance)))
        issue_warnings(found.warnings)
        return found.rows

    def status(
        self, period: When, date: When | None = None, *, party: Ids = (), accept: Ids = ()
    ) -> pl.DataFrame:
        """A row for each day: what input it lacks, its statement's findings, and its deadline."""
        desk = self._desk(date, party, accept)
        found = status(desk, [_period(period)], desk.today)
        issue_warnings(found.warnings)
        return found.days

    def reconcile(
        self,
        period: When,
        statement: object = None,
        *,
        version: str | None = None,
        summary: bool = False,
        tolerance: Dollars = 0,
        party: Ids = (),
        charge: Ids = (),
        by: Ids = LINE_KEY,
        date: When | None = None,
        stage: str | None = None,
        settings: Settings = None,
        accept: Ids = (),
    ) -> pl.DataFrame:
        """Where the ISO's statements differ from our lines, or with `summary` a row for each code.

        `statement` is a file or a frame, in place of the market's statements.
        """
        question = Question(
            statement=statement,
            version=version,
            stage=_stage(stage) if stage else None,
            only=Filter(_ids(party), _ids(charge)),
            tolerance=dollars_in(str(tolerance)),
            by=by,
            summary=summary,
            known_on=_day(date),
        )
        reconciler = Reconciler(
            self._open(), _period(period), _options(Stage.PRELIMINARY, settings, accept), question
        )
        found = reconciler.reconcile()
        unchecked = [Problem("not_checked", found.coverage)] if found.unchecked.height and not summary else []
        issue_warnings([*reconciler.warnings, *unchecked])
        return found.summary if summary else found.differences

    def statement_diff(
        self,
        period: When,
        earlier: str | None = None,
        later: str | None = None,
        *,
        tolerance: Dollars = 0,
        party: Ids = (),
        accept: Ids = (),
    ) -> pl.DataFrame:
        """What changed between two versions of the statements, and whether our input explains it."""
        desk = Desk(self._open(), Options(accept=_ids(accept)), only=Filter(_ids(party)))
        found = restatement(desk, _period(period), earlier, later, dollars_in(str(tolerance)))
        issue_warnings(found.warnings)
        return found.changes

    def check_invoice(self, invoice: object, date: When | None = None, *, accept: Ids = ()) -> pl.DataFrame:
        """The rows of the ISO's invoice that are wrong or missing. `invoice` is a file or a frame."""
        found = check_invoice(self._desk(None, (), accept), invoice, _day(date))
        issue_warnings(found.warnings)
        return found.wrong

    def pnl(
        self,
        period: When,
        stage: str = "preliminary",
        *,
        by: str = "resource",
        basis: str = "billed",
        date: When | None = None,
        party: Ids = (),
        resource: Ids = (),
        settings: Settings = None,
        accept: Ids = (),
    ) -> pl.DataFrame:
        """What each resource earned as billed, the rest of the bill, and contracts. Revenue is positive."""
        options, only = _options(stage, settings, accept), Filter(_ids(party), resources=_ids(resource))
        found = profit_and_loss(self._open(), _period(period), options, only, basis, _day(date))
        issue_warnings(found.warnings)
        return found.by(by)

    def contracts(
        self,
        period: When,
        stage: str = "preliminary",
        *,
        by: str = "contract",
        settings: Settings = None,
        accept: Ids = (),
    ) -> pl.DataFrame:
        """What each contract comes to, and for a month its seller's invoice. You pay a positive amount."""
        found = contracts(self._open(), _period(period), _options(stage, settings, accept))
        issue_warnings(found.warnings)
        return found.by(by)

    def journal(self, month: When, *, accept: Ids = ()) -> pl.DataFrame:
        """A month's entries for your own ledger."""
        found = journal_of(self._open(), _month(month), _options(Stage.ESTIMATE, None, accept))
        issue_warnings(found.warnings)
        return found.rows

    def cash(
        self, date: When | None = None, weeks: int = 4, *, security: bool = False, accept: Ids = ()
    ) -> pl.DataFrame:
        """The ISO's coming invoices, or with `security` your exposure against your security."""
        found = cash_of(self._desk(date or clock.today(), (), accept), weeks)
        issue_warnings(found.warnings)
        return found.security if security else found.invoices

    def month_end(self, month: When, date: When | None = None, *, accept: Ids = ()) -> pl.DataFrame:
        """A month's net revenue by kind of item, beside that of the month before."""
        options = _options(Stage.ESTIMATE, None, accept)
        found = month_end(self._open(), _month(month), options, _day(date) or clock.today())
        issue_warnings(found.warnings)
        return found.summary

    def explain(
        self,
        period: When,
        charge: str | int,
        *,
        party: str | None = None,
        resource: str | None = None,
        location: str | None = None,
        hour: int | None = None,
        interval: int | None = None,
        day: When | None = None,
        version: str | None = None,
        date: When | None = None,
        stage: str = "preliminary",
        settings: Settings = None,
        accept: Ids = (),
    ) -> str:
        """Why a line's amount is what it is, as text to print. If several lines match, it lists them."""
        selection = Selection(str(charge), party, resource, location, hour, interval, _day(day))
        options = _options(stage, settings, accept)
        billed = explaining.explain(
            self._open(stage), _period(period), selection, options, version=version, known_on=_day(date)
        )
        if (found := billed.ours) is None:
            return billed.text
        issue_warnings(found.warnings)
        if found.explanation:
            return "\n\n".join(filter(None, (billed.text, as_text(found.explanation))))
        open_keys = ", ".join(name for name in LINE_KEY if found.lines[name].n_unique() > 1)
        return f"{found.lines}\n{found.lines.height:,} lines match. Choose one with {open_keys}."

    def _desk(self, date: When | None, party: Ids, accept: Ids, resource: Ids = ()) -> Desk:
        only = Filter(_ids(party), resources=_ids(resource))
        return Desk(self._open(), _options(Stage.ESTIMATE, None, accept), known_on=_day(date), only=only)

    def _open(self, stage: str = Stage.PRELIMINARY) -> MarketInput:
        """A coordinator's estimate passes on no statement."""
        if not (self._location or "").startswith(STORED):
            return MarketFiles(self._location, self._tables).at_stage(
                Stage.ESTIMATE if stage == Stage.ESTIMATE else None
            )
        if self._tables:
            raise SettlementError("the input that a run kept cannot be changed, so it takes no frames")
        return open_market(str(self._location))


def _period(when: When) -> Period:
    return Period.parse_range(str(when.date() if isinstance(when, datetime.datetime) else when))


def _month(when: When) -> Period:
    if not (period := _period(when)).is_month:
        raise SettlementError(f"{when!r} is not a month such as 2026-03")
    return period


def _day(when: When | None) -> datetime.date | None:
    if when is None:
        return None
    period = _period(when)
    if period.first != period.last:
        raise SettlementError(f"{when!r} is not a date such as 2026-03-09")
    return period.first


def _stage(stage: str) -> Stage:
    if stage not in tuple(Stage):
        raise SettlementError(f"{stage!r} is not a stage: use one of {', '.join(Stage)}")
    return Stage(stage)


def _options(stage: str, settings: Settings, accept: Ids) -> Options:
    texts = {name: str(value) for name, value in (settings or {}).items()}
    return Options(estimate=_stage(stage) is Stage.ESTIMATE, overrides=texts, accept=_ids(accept))


def _ids(ids: str | Sequence[str]) -> Sequence[str]:
    return [ids] if isinstance(ids, str) else ids
