"""Disputes as tables: all of them, and what has happened to one."""

from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Any

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.books.parties import refuse_unknown_party
from settlement.billing.disputes import records as book
from settlement.billing.disputes.filing import why_earlier
from settlement.billing.disputes.records import Dispute, EntryKind
from settlement.billing.runs.records import Run, get_runs, history_of
from settlement.billing.runs.reference import statement_name
from settlement.core.period import Period, Stage
from settlement.core.rounding import dollars
from settlement.tables.result import MONEY

_LISTING = pl.Schema(
    {"number": pl.Int64(), "party": pl.String(), "period": pl.String(), "stage": pl.String()}
    | {"run": pl.Int64()}
    | dict.fromkeys(("charge", "resource", "location", "hours", "intervals"), pl.String())
    | {"claimed": MONEY, "filed": pl.Date(), "deadline": pl.Date(), "late": pl.Boolean()}
    | {"status": pl.String(), "granted": MONEY, "decided": pl.Date(), "correcting_run": pl.Int64()}
    | dict.fromkeys(("reason", "evidence", "note", "decided_by", "filed_by", "deadline_reason"), pl.String())
    | {"rerun_requested": pl.Date(), "rerun": pl.Int64(), "version": pl.String()}
)
_HISTORY = pl.Schema({"date": pl.Date()} | dict.fromkeys(("event", "by", "contact", "text"), pl.String()))


def list_disputes(
    environment: Environment,
    status: str | None = None,
    party: str | None = None,
    period: Period | None = None,
) -> pl.DataFrame:
    """A month takes in its days."""
    with environment.books.read() as connection:
        if party is not None:
            refuse_unknown_party(connection, party)
        found = book.find_disputes(connection)
        runs = {run.id: run for run in get_runs(connection, {each.claim.run_id for each in found})}
        asked = {runs[each.claim.run_id].period for each in found if _rerun_requested(each)}
        histories = {each: history_of(connection, each) for each in asked}
    names = cache(lambda run_id: statement_name(environment.store, runs[run_id]))
    rows = [
        (*_row(each, run, histories.get(run.period, ())), names(run.id))
        for each in found
        if status in (None, each.status) and party in (None, each.claim.party)
        if (run := runs[each.claim.run_id]) and period in (None, run.period, run.period.month)
    ]
    return pl.DataFrame(rows, _LISTING, orient="row")


def list_history(environment: Environment, number: int) -> pl.DataFrame:
    """A dispute's filing, entries and decision, by date."""
    with environment.books.read() as connection:
        dispute = book.get_dispute(connection, number)
    rows: list[tuple[Any, ...]] = [(dispute.filed, "filed", dispute.filed_by, None, dispute.claim.reason)]
    rows += [(each.date, each.kind, each.recorded_by, each.contact, each.text) for each in dispute.entries]
    if decision := dispute.decision:
        rows.append((decision.date, decision.status, decision.decided_by, None, decision.note))
    # On one day, a request for a re-run follows the decision that it answers.
    rows.sort(key=lambda row: (row[0], row[1] == EntryKind.RERUN_REQUEST))
    return pl.DataFrame(rows, _HISTORY, orient="row")


def _rerun_requested(dispute: Dispute) -> date | None:
    return min((each.date for each in dispute.entries if each.kind == EntryKind.RERUN_REQUEST), default=None)


def _answering_rerun(dispute: Dispute, history: Sequence[Run]) -> int | None:
    """The first re-run of the disputed period that was published on or after the request."""
    requested = _rerun_requested(dispute)
    later = (run for run in history if run.stage is Stage.RERUN and run.id > dispute.claim.run_id)
    return next(
        (r.id for r in later if requested and r.publication and r.publication.date >= requested), None
    )


def _row(dispute: Dispute, run: Run, history: Sequence[Run]) -> tuple[Any, ...]:
    claim, decision = dispute.claim, dispute.decision
    granted = decision.granted_cents if decision else None
    return (
        *(dispute.number, claim.party, str(run.period), run.stage.value, run.id),
        *(claim.charge, claim.resource, claim.location, claim.hours, claim.intervals),
        *(dollars(claim.claimed_cents), dispute.filed, dispute.deadline, dispute.is_late),
        *(dispute.status.value, granted and dollars(granted), decision and decision.date),
        *(dispute.correcting_run_id, claim.reason, dispute.evidence),
        *(decision and decision.note, decision and decision.decided_by, dispute.filed_by),
        *(why_earlier(dispute, run), _rerun_requested(dispute), _answering_rerun(dispute, history)),
    )
