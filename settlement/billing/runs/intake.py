"""Reads a request's periods, behind every guard that a run has before it is settled."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from settlement.billing.books.default_books import claim_default_books
from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import load_snapshot
from settlement.billing.runs.commit import PendingRun, pending_run, read_history, repeated
from settlement.billing.runs.history import ORDER, History
from settlement.billing.runs.lost_books import refuse_lost_books
from settlement.billing.runs.markets import open_market
from settlement.billing.runs.records import Run, nearest_day_run
from settlement.billing.runs.requests import Request, check_approver, check_over
from settlement.billing.runs.warnings import newly_dropped
from settlement.core import clock
from settlement.core.acceptance import require_accepted
from settlement.core.errors import Effect, InputError, Problem
from settlement.core.period import Period, Stage
from settlement.engine.judging import NO_REPORT, judge
from settlement.engine.options import Options
from settlement.market.coordinator import NO_STATEMENT, no_month
from settlement.market.folder import MarketFiles, at_stage
from settlement.market.source import MarketInput, lasting_address
from settlement.market.statements.versions import version_named
from settlement.storage.errors import MissingObjectError
from settlement.storage.location import Location
from settlement.tables.calendar import calendar_of
from settlement.tables.overrides import DEFAULT
from settlement.tables.schema import FILE
from settlement.tables.snapshot import Snapshot


class Intake:
    """The command line and the DAGs both start here."""

    def __init__(self, environment: Environment, request: Request) -> None:
        check_over(request.period, clock.today())
        if environment.requires_approval and request.stage is Stage.RERUN:
            check_approver(request.run_by, request.approver)
        refuse_lost_books(environment)
        claim_default_books(environment, request.market)
        self._environment = environment
        self._request = replace(request, market=lasting_address(request.market))
        self.history = read_history(environment.books, request.period)
        for period in request.period.each_day if request.period.is_range else [request.period]:
            self.history.check_order(period, request.stage)
        self.market = at_stage(open_market(request.market, environment), request.stage)
        asked = request.period
        if asked.is_month and isinstance(self.market, MarketFiles) and self.market.is_coordinator(asked):
            raise InputError([no_month(asked)])

    def read(self, period: Period) -> tuple[PendingRun, Snapshot]:
        snapshot = snapshot_against(self.history, self.market, period)
        _check_statement(snapshot, self._request.stage)
        pending = pending_run(replace(self._request, period=period), snapshot, self.history)
        return pending.accepting(
            require_accepted(self._other_market(snapshot), self._request.accept)
        ), snapshot

    def repeated(self, pending: PendingRun, snapshot: Snapshot) -> Run | None:
        """The run that this one would only repeat. Refuses one that may not be committed."""
        if run := repeated(self.history, pending):
            check_nothing_dropped(self._environment.store, run, snapshot, self._request.options)
        return run

    def _other_market(self, snapshot: Snapshot) -> Iterator[Problem]:
        """The books hold one market. Another's day would be billed as a change to the first one's."""
        with self._environment.books.read() as connection:
            nearest = nearest_day_run(connection, snapshot.period.first)
        if nearest is None or snapshot.has_digest(nearest.input_digest):
            return
        try:
            kept = load_snapshot(self._environment.store, nearest, ("resources", "parties"))
        except MissingObjectError:
            # `verify` reports it, and a repeat of that run writes it again.
            return
        # A holder of CRRs alone has no resources.
        table, column = ("resources", "resource")
        if kept.table(table).is_empty() or snapshot.table(table).is_empty():
            table, column = ("parties", "party")
        if set(kept.table(table)[column]).isdisjoint(snapshot.table(table)[column]):
            cause = (
                f"{self._request.market} shares no {column} with {nearest}, which was read from "
                f"{nearest.market}: it looks like another market, which needs books of its own"
            )
            yield Problem("another_market", cause, effect=Effect.SLIP)


def _check_statement(snapshot: Snapshot, stage: Stage) -> None:
    """The input that a run kept may hold another stage's statement, or none."""
    if snapshot.parameters.is_coordinator and stage is not Stage.ESTIMATE:
        name, calendar = snapshot.version, calendar_of(snapshot.table)
        if not name or stage not in (Stage.RERUN, version_named(name, snapshot.period.first, calendar).stage):
            cause = f"the input of {snapshot.period} holds no statement for a {stage} run to pass on"
            raise InputError([Problem(NO_STATEMENT, cause)])


def snapshot_against(history: History, market: MarketInput, period: Period) -> Snapshot:
    """The market's snapshot, unless the default rules would take over a month that was run without any."""
    unset = [
        run
        for part in period.month.parts
        for run in history.versions(part, *ORDER)
        if not run.parameter("rules")
    ]
    if not (unset and isinstance(market, MarketFiles) and _has_default_rules(market, period)):
        return market.snapshot(period)
    cause = (
        f"the books hold {period.month} under the rules of 2010, which were the default for {unset[0]}: "
        "to keep them, add the row rules,2010"
    )
    problems = [Problem("rules_not_set", cause, "reference/parameters.csv")]
    try:
        market.snapshot(period)
    except InputError as error:
        problems += [problem for problem in error.problems if problem.code == "no_scope"]
    raise InputError(problems)


def check_nothing_dropped(store: Location, run: Run, snapshot: Snapshot, options: Options) -> None:
    """A file that is not read changes no digest, but it may be the very correction that is meant."""
    judge(replace(snapshot, warnings=newly_dropped(store, run, snapshot)), NO_REPORT, (), options)


def _has_default_rules(market: MarketFiles, period: Period) -> bool:
    rows = market.reference("parameters").filter(pl.col(FILE) == DEFAULT)
    in_force = pl.lit(period.first).is_between("valid_from", pl.col("valid_to").fill_null(period.first))
    return not rows.filter(in_force).is_empty()
