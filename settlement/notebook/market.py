"""The class that the package exports as `settlement.Market`."""

import datetime
import os
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

import polars as pl

from settlement.analysis.explain import explaining
from settlement.analysis.explain.text import as_text
from settlement.billing.runs.markets import open_market
from settlement.core import clock
from settlement.core.errors import Problem, SettlementError, issue_warnings
from settlement.core.period import Period, Stage
from settlement.desk.contracts.listing import contracts
from settlement.desk.pnl.steps import profit_and_loss
from settlement.desk.reconcile.steps import Reconciler
from settlement.desk.status.steps import status
from settlement.engine.options import Options
from settlement.engine.periods import settle_each
from settlement.market.folder import MarketFiles, at_version
from settlement.market.source import STORED, MarketInput
from settlement.notebook.lines import described
from settlement.tables.result import ESTIMATES, LINE_KEY
from settlement.tables.selection import Filter, Selection

When = str | datetime.date
Codes = str | Sequence[str]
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
        self, period: When, stage: str = "preliminary", *, settings: Settings = None, accept: Codes = ()
    ) -> pl.DataFrame:
        """The lines of a day or a range, or a month's monthly lines. A positive amount is due to the ISO.

        After the columns of `settlement.calculate` come `code`, `interval_start` and `estimated`.
        """
        wanted = _period(period)
        lines, estimates, warnings = [], [ESTIMATES.to_frame()], list[Problem]()
        for settled in settle_each(self._open(), wanted.parts, _options(stage, settings, accept)):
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

    def reconcile(
        self,
        period: When,
        statement: object = None,
        *,
        version: str | None = None,
        summary: bool = False,
        tolerance: Decimal | int | str = 0,
        party: str | Sequence[str] = (),
        stage: str | None = None,
        settings: Settings = None,
    ) -> pl.DataFrame:
        """Where the ISO's statements differ from our lines, or with `summary` a row for each code.

        `statement` is a file or a frame, in place of the market's statements.
        """
        estimate = stage is not None and _is_estimate(stage)
        reconciler = Reconciler(
            self._open(),
            _period(period),
            statement,
            version or (None if estimate else stage),
            Filter(_ids(party)),
            _texts(settings),
            estimate,
        )
        found = reconciler.reconcile(_dollars(tolerance), list_unknown=not summary)
        unchecked = [Problem("not_checked", found.coverage)] if found.unchecked.height and not summary else []
        issue_warnings([*reconciler.warnings, *unchecked])
        return found.summary if summary else found.differences

    def pnl(
        self,
        period: When,
        stage: str = "preliminary",
        *,
        party: str | Sequence[str] = (),
        settings: Settings = None,
    ) -> pl.DataFrame:
        """What each resource earned in each market, and all else on the bill. Revenue is positive."""
        found = profit_and_loss(
            self._open(), _period(period), _ids(party), _texts(settings), _is_estimate(stage)
        )
        issue_warnings(found.warnings)
        return found.items

    def contracts(
        self, period: When, stage: str = "preliminary", *, settings: Settings = None, accept: Codes = ()
    ) -> pl.DataFrame:
        """What each contract comes to, and for a month its seller's invoice. You pay a positive amount."""
        found = contracts(self._open(), _period(period), _options(stage, settings, accept))
        issue_warnings(found.warnings)
        return found.listing

    def status(
        self, period: When, date: When | None = None, *, party: str | Sequence[str] = ()
    ) -> pl.DataFrame:
        """A row for each day: what input it lacks, what its statement differs by, and its deadline."""
        market = self._open()
        if not isinstance(market, MarketFiles):
            raise SettlementError("status needs a market's folder, not the input that a run kept")
        found = status(market, _period(period), _day(date) or clock.today(), _ids(party))
        issue_warnings(found.warnings)
        return found.days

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
        stage: str = "preliminary",
        settings: Settings = None,
        accept: Codes = (),
    ) -> str:
        """Why a line's amount is what it is, as text to print. If several lines match, it lists them."""
        selection = Selection(str(charge), party, resource, location, hour, interval, _day(day))
        found = explaining.explain(
            at_version(self._open(), version), _period(period), selection, _options(stage, settings, accept)
        )
        issue_warnings(found.warnings)
        if found.explanation:
            return as_text(found.explanation)
        open_keys = ", ".join(name for name in LINE_KEY if found.lines[name].n_unique() > 1)
        return f"{found.lines}\n{found.lines.height:,} lines match. Choose one with {open_keys}."

    def _open(self) -> MarketInput:
        if not (self._location or "").startswith(STORED):
            return MarketFiles(self._location, self._tables)
        if self._tables:
            raise SettlementError("the input that a run kept cannot be changed, so it takes no frames")
        return open_market(str(self._location))


def _period(when: When) -> Period:
    return Period.parse_range(str(when.date() if isinstance(when, datetime.datetime) else when))


def _day(when: When | None) -> datetime.date | None:
    if when is None:
        return None
    period = _period(when)
    if period.first != period.last:
        raise SettlementError(f"{when!r} is not a date such as 2026-03-09")
    return period.first


def _is_estimate(stage: str) -> bool:
    if stage not in tuple(Stage):
        raise SettlementError(f"{stage!r} is not a stage: use one of {', '.join(Stage)}")
    return stage == Stage.ESTIMATE


def _options(stage: str, settings: Settings, accept: Codes) -> Options:
    return Options(estimate=_is_estimate(stage), overrides=_texts(settings), accept=_ids(accept))


def _dollars(amount: Decimal | int | str) -> Decimal:
    if not re.fullmatch(r"[0-9]{1,12}(\.[0-9]{1,2})?", str(amount)):
        raise SettlementError(f"{amount!r} is not an amount in dollars such as 0.05")
    return Decimal(str(amount))


def _texts(settings: Settings) -> dict[str, str]:
    return {name: str(value) for name, value in (settings or {}).items()}


def _ids(ids: str | Sequence[str]) -> Sequence[str]:
    return [ids] if isinstance(ids, str) else ids
