"""A run on its way to the books, and its commit."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.acceptances import record_accepted
from settlement.billing.books.database import Books, next_number
from settlement.billing.documents.records import recovered_versions
from settlement.billing.runs.history import ORDER, History, ids_of
from settlement.billing.runs.records import Identity, Run, Totals, add_run, runs_of_months
from settlement.billing.runs.requests import Request
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.core.version import VERSION
from settlement.market.source import lasting_address
from settlement.tables.snapshot import Snapshot
from settlement.tariff.rules import Rules, rules_of


@dataclass(frozen=True)
class PendingRun:
    request: Request
    identity: Identity
    # The last run that the books held of the period when the input was read.
    follows: int
    # The store's key for each file so far.
    objects: Mapping[str, str] = field(default_factory=dict)
    # For a month, the input digest of each day that it rolled up.
    days: Sequence[str] = ()
    # The first problem of each code that was accepted.
    accepted: Sequence[Problem] = ()

    @property
    def period(self) -> Period:
        return self.request.period

    @property
    def rules(self) -> Rules:
        return rules_of(self.period.first, json.loads(self.identity.parameters).get("rules"))

    def keeping(self, objects: Mapping[str, str]) -> "PendingRun":
        return replace(self, objects={**self.objects, **objects})

    def accepting(self, problems: Sequence[Problem]) -> "PendingRun":
        first = {problem.code: problem for problem in reversed([*self.accepted, *problems])}
        return replace(self, accepted=list(first.values()))


def read_history(books: Books, within: Period) -> History:
    with books.read() as connection:
        return history_around(connection, within)


def history_around(connection: sa.Connection, period: Period) -> History:
    """The runs of each month that the period touches, as a day's month bears on what may follow."""
    return History(runs_of_months(connection, {day.month for day in period.each_day}))


def pending_run(request: Request, snapshot: Snapshot, history: History) -> PendingRun:
    """The run that would settle this snapshot. Take the history before the snapshot."""
    earlier = (run.input_digest for run in history.versions(request.period, *ORDER))
    # The same input keeps the digest that it has in the books, so that digests can be compared as they are.
    digest = next(filter(snapshot.has_digest, earlier), None) or snapshot.digest()
    identity = Identity(digest, json.dumps(snapshot.parameters.as_text()), VERSION)
    return PendingRun(request, identity, history.last_id(request.period))


def repeated(history: History, pending: PendingRun) -> Run | None:
    """The run that committing this one would only repeat. Refuses one that may not be committed."""
    period, stage = pending.period, pending.request.stage
    history.check_order(period, stage)
    history.check_rules(period, pending.rules)
    days = history.days_of(period, stage)
    # A task that is cleared long after its commit must not bring old input back over a newer version.
    for run in history.versions(period, stage):
        if run.id > pending.follows and (run.identity, run.day_runs) == (pending.identity, ids_of(days)):
            return run
    return history.repeated(period, stage, pending.identity, days)


def commit_runs(books: Books, pending_runs: Sequence[tuple[PendingRun, Totals]]) -> list[tuple[Run, bool]]:
    """All or none, once their files are in the store; a month goes last. Gives each run, and if it is new."""
    committed = []
    with books.transaction() as connection:
        history = History(runs_of_months(connection, {pending.period.month for pending, _ in pending_runs}))
        recovered = recovered_versions(connection)
        for pending, totals in pending_runs:
            if run := repeated(history, pending):
                committed.append((run, False))
                continue
            given_out = recovered[str(pending.period), pending.request.stage]
            run = _run_of(pending, history, next_number(connection, tables.runs.c.id), given_out)
            add_run(connection, run, totals)
            record_accepted(connection, f"run {run.id}", pending.accepted, run.run_by)
            history.add(run)
            committed.append((run, True))
    return committed


def _run_of(pending: PendingRun, history: History, run_id: int, given_out: int) -> Run:
    """`given_out` is the last version that a lost run published. Its statements keep their keys."""
    request = pending.request
    days = history.days_of(request.period, request.stage)
    rolled_up = zip(days, pending.days, strict=True)
    if changed := [str(day.period) for day, digest in rolled_up if day.input_digest != digest]:
        raise SettlementError(
            f"{', '.join(changed)} got a new version while {request.period} was being settled: "
            "run the month again"
        )
    return Run(
        id=run_id,
        period=request.period,
        stage=request.stage,
        version=max([given_out, *(run.version for run in history.versions(request.period, request.stage))])
        + 1,
        input_digest=pending.identity.input_digest,
        parameters=pending.identity.parameters,
        software=pending.identity.software,
        market=lasting_address(request.market),
        run_by=request.run_by,
        reason=request.reason,
        approver=request.approver,
        committed_at=datetime.now(UTC).replace(microsecond=0),
        objects=pending.objects,
        day_runs=ids_of(days),
    )
