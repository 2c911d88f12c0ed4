"""Publication (SABP 4): freezing runs, and each party's part of one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime

import polars as pl
import sqlalchemy as sa

from settlement.charges.result import LINES
from settlement.core.period import Stage
from settlement.documents.folders import check_store
from settlement.runs.archive import load_frame, load_result
from settlement.runs.history import History
from settlement.runs.records import Publication, Run, add_publication
from settlement.runs.reference import calendar_of_run, catalogue_of, customers_of, latest_rows
from settlement.statements.statement import StageBefore, Statement
from settlement.storage.location import Location


def mark_published(
    connection: sa.Connection, store: Location, history: History, runs: Sequence[Run], today: date
) -> list[Run]:
    """Fixes all that the statements will show, so that rendering them again gives the same bytes."""
    new = [run for run in runs if not run.publication]
    check_store(store, {party for run in new for party in latest_rows(store, run, "parties", "party")})
    published = []
    for run in runs:
        publication = run.publication
        if publication is None:
            publication = publication_of(store, run, history.before(run), today)
            add_publication(connection, run, publication)
        published.append(replace(run, publication=publication))
    return published


def statements_of(store: Location, run: Run, before: Run | None) -> list[Statement]:
    """One for each party that has lines in a published run, or had some at the stage before."""
    assert run.publication is not None
    result = load_result(store, run, ["lines", "allocations", "estimates", "components"])
    lines, estimates, components = map(_ByParty, (result.lines, result.estimates, result.components))
    earlier = _ByParty(load_frame(store, before, "lines") if before else LINES.to_frame())
    parties = sorted(lines.parties | estimates.parties | earlier.parties)
    customers = customers_of(store, filter(None, (run, before)), parties)
    catalogue = catalogue_of(store, run)
    version = calendar_of_run(store, run).statement_name(run.period, run.stage, run.publication.date)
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
            left_out=result.left_out,
        )
        for party in parties
    ]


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
