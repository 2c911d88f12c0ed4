"""Publication (SABP 4): freezing runs, and each party's part of one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import polars as pl
import sqlalchemy as sa

from settlement.billing.runs.archive import load_frame, load_result, load_snapshot
from settlement.billing.runs.history import History
from settlement.billing.runs.records import Publication, Run, add_publication
from settlement.billing.runs.reference import (
    calendar_of_run,
    catalogue_of,
    customers_of,
    issuer_of,
    statement_name,
)
from settlement.billing.runs.requests import check_over
from settlement.billing.statements.statement import StageBefore, Statement
from settlement.core import clock
from settlement.core.errors import Effect, Problem
from settlement.core.period import Stage
from settlement.storage.location import Location
from settlement.tables.result import LINES

# A statement lists these stand-ins interval by interval, from the run's `estimates`.
_ESTIMATES = ("estimated_meter_data", "estimated_price")


@dataclass(frozen=True)
class PublicationPlan:
    """Runs as they will be once published. Nothing is recorded yet."""

    runs: Sequence[Run]
    # Those that are not published yet, each with the run from which its statements show the change.
    new: Sequence[tuple[Run, Run | None]]
    warnings: Sequence[Problem]


def plan_publication(store: Location, history: History, runs: Sequence[Run], today: date) -> PublicationPlan:
    """Fixes all that the statements will show, and notes it in `history`. `today` dates a re-run's."""
    new, warnings = [], []
    for run in map(history.get, runs):
        if run.publication is None:
            if run.stage is not Stage.ESTIMATE:
                check_over(run.period, clock.today())
            history.check_rules(run.period, run.rules)
            warnings += history.late_warnings(run.period, run.stage)
            before = history.before(run)
            published = replace(run, publication=publication_of(store, run, before, today))
            history.update(published)
            new.append((published, before))
    return PublicationPlan([history.get(run) for run in runs], new, warnings)


def record_publication(connection: sa.Connection, plan: PublicationPlan) -> None:
    """The books go first, so that no party ever holds a statement whose run can still be superseded."""
    for run, _ in plan.new:
        assert run.publication
        add_publication(connection, run, run.publication)


def statements_of(store: Location, run: Run, before: Run | None) -> list[Statement]:
    """One for each party that has lines in a published run, or had some at the stage before."""
    assert run.publication is not None
    result = load_result(store, run, ["lines", "allocations", "estimates", "components"])
    lines, estimates, components = map(_ByParty, (result.lines, result.estimates, result.components))
    earlier = _ByParty(load_frame(store, before, "lines") if before else LINES.to_frame())
    parties = sorted(lines.parties | estimates.parties | earlier.parties)
    customers = customers_of(store, filter(None, (run, before)), parties)
    # A fee that the market has since withdrawn still shows, at zero.
    catalogue = {**(catalogue_of(store, before) if before else {}), **catalogue_of(store, run)}
    stand_ins = [w for w in result.warnings if w.effect is Effect.STAND_IN and w.code not in _ESTIMATES]
    version = statement_name(store, run)
    issuer, stated = issuer_of(store, run), load_snapshot(store, run, ["statement"]).table("statement")
    stated = stated.group_by(pl.col("code", "resource").cast(pl.String)).agg(
        rows=pl.len(), stated=pl.sum("amount")
    )
    return [
        Statement(
            customer=customers[party],
            period=run.period,
            stage=run.stage,
            version=version,
            run=str(run.id),
            date=run.publication.date,
            dispute_deadline=run.publication.dispute_deadline,
            catalogue=catalogue,
            lines=lines[party],
            before=StageBefore(before.stage, str(before.id), earlier[party]) if before else None,
            allocations=result.allocations,
            estimates=estimates[party],
            components=components[party],
            issuer=issuer,
            stated=stated,
            left_out=result.left_out,
            stand_ins=_own(stand_ins, lines[party]),
        )
        for party in parties
    ]


def _own(problems: Sequence[Problem], lines: pl.DataFrame) -> tuple[Problem, ...]:
    """Those about the lines' resources, or about none. A party's files hold nothing of another's."""
    resources = {None, *lines["resource"].unique()} if problems else set()
    return tuple(problem for problem in problems if problem.resource in resources)


def publication_of(store: Location, run: Run, before: Run | None, today: date) -> Publication:
    calendar = calendar_of_run(store, run)
    dated = today if run.stage is Stage.RERUN else calendar.statement_date(run.period, run.stage)
    deadline = (
        None if run.stage is Stage.ESTIMATE else calendar.dispute_deadline(run.period, run.stage, dated)
    )
    return Publication(before.id if before else None, dated, deadline, datetime.now(UTC))


class _ByParty:
    """A frame cut up once, rather than filtered for each party."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._empty = frame.clear()
        self._parts = frame.partition_by("party", as_dict=True)
        self.parties = {party for (party,) in self._parts if party is not None}

    def __getitem__(self, party: str) -> pl.DataFrame:
        return self._parts.get((party,), self._empty)
