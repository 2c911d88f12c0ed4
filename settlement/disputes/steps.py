"""`dispute`: filing, deciding and listing. No dispute holds back a statement or a payment (SABP 4.4.6)."""

from collections.abc import Sequence
from dataclasses import astuple
from datetime import UTC, date, datetime
from typing import Any

import polars as pl

from settlement.books.environment import Environment
from settlement.charges.result import MONEY
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.rounding import dollars, money
from settlement.disputes import records as book
from settlement.disputes.corrections import link_corrections
from settlement.disputes.drafts import DRAFTS, DisputeDraft, drafts_of
from settlement.disputes.filing import Filed, plan_filing
from settlement.disputes.records import Decision, Dispute, Status
from settlement.inputs.standalone import read_file
from settlement.runs.records import Run, get_run, get_runs
from settlement.runs.requests import check_text, login

_LISTING = pl.Schema(
    {
        "number": pl.Int64(),
        "party": pl.String(),
        "period": pl.String(),
        "stage": pl.String(),
        "run": pl.Int64(),
    }
    | dict.fromkeys(("charge", "resource", "location", "hours", "intervals"), pl.String())
    | {
        "claimed": MONEY,
        "filed": pl.Date(),
        "deadline": pl.Date(),
        "late": pl.Boolean(),
        "status": pl.String(),
    }
    | {"granted": MONEY, "decided": pl.Date(), "correcting_run": pl.Int64()}
    | dict.fromkeys(("reason", "evidence", "note", "decided_by"), pl.String())
)


def read_drafts(url: str) -> tuple[list[DisputeDraft], Sequence[Problem]]:
    """With the file's warnings."""
    reading = read_file(DRAFTS, url)
    return drafts_of(reading.checked()), reading.warnings


def file_disputes(environment: Environment, drafts: Sequence[DisputeDraft], today: date) -> Filed:
    """All or none. Filing the same claim again adds nothing."""
    for text in (value for draft in drafts for value in astuple(draft) if isinstance(value, str)):
        check_text("dispute", text)
    # Asked first without the lock, so that a refusal creates no books.
    with environment.books.read() as connection:
        filed = plan_filing(connection, environment.store, drafts, today)
    if not filed.new:
        return filed
    with environment.books.transaction() as connection:
        filed = plan_filing(connection, environment.store, drafts, today)
        book.add_disputes(connection, filed.new)
    return filed


def decide(
    environment: Environment,
    number: int,
    status: Status,
    today: date,
    granted_cents: int | None = None,
    note: str | None = None,
) -> Dispute:
    """An acceptance grants the whole claim, unless it names a part. A repeat adds nothing."""
    check_text("note", note)
    dispute = _get(environment, number)
    granted = _granted(dispute, granted_cents) if status is Status.ACCEPTED else None
    if today < dispute.filed:
        raise SettlementError(f"dispute {number} was filed on {dispute.filed}, after {today}")
    with environment.books.transaction() as connection:
        earlier = book.get_dispute(connection, number).decision
        if earlier is None:
            book.add_decision(
                connection, number, Decision(status, today, granted, note, login(), datetime.now(UTC))
            )
        elif (earlier.status, earlier.granted_cents) != (status, granted):
            amount = f" for {money(dollars(earlier.granted_cents))}" if earlier.granted_cents else ""
            raise SettlementError(f"dispute {number} was already {earlier.status}{amount} on {earlier.date}")
        disputed = get_run(connection, dispute.claim.run_id)
    link_corrections(environment.books, environment.store, [disputed])
    return _get(environment, number)


def link(environment: Environment, number: int, run_id: int) -> Dispute:
    """By hand, as for a correction that was made as an adjustment on another day."""
    dispute = _get(environment, number)
    if dispute.status is not Status.ACCEPTED:
        raise SettlementError(f"dispute {number} is {dispute.status}, and only an accepted one is corrected")
    with environment.books.transaction() as connection:
        run = get_run(connection, run_id)
        if run.id <= dispute.claim.run_id or run.stage is Stage.ESTIMATE or not run.publication:
            raise SettlementError(
                f"{run} cannot correct dispute {number}: name a run that came after run "
                f"{dispute.claim.run_id}, is published and is no estimate"
            )
        if book.get_dispute(connection, number).correcting_run_id != run_id:
            book.add_correction(connection, number, run_id)
    return _get(environment, number)


def list_disputes(
    environment: Environment,
    status: str | None = None,
    party: str | None = None,
    period: Period | None = None,
) -> pl.DataFrame:
    """A month takes in its days."""
    with environment.books.read() as connection:
        found = book.find_disputes(connection)
        runs = {run.id: run for run in get_runs(connection, {each.claim.run_id for each in found})}
    rows = [
        _row(each, run)
        for each in found
        if status in (None, each.status) and party in (None, each.claim.party)
        if (run := runs[each.claim.run_id]) and period in (None, run.period, run.period.month)
    ]
    return pl.DataFrame(rows, _LISTING, orient="row")


def _get(environment: Environment, number: int) -> Dispute:
    with environment.books.read() as connection:
        return book.get_dispute(connection, number)


def _granted(dispute: Dispute, cents: int | None) -> int:
    claimed = dispute.claim.claimed_cents
    if cents is not None and not (cents * claimed > 0 and abs(cents) <= abs(claimed)):
        raise SettlementError(
            f"dispute {dispute.number} claims {money(dollars(claimed))}: grant all or part of it, or deny it"
        )
    return cents or claimed


def _row(dispute: Dispute, run: Run) -> tuple[Any, ...]:
    claim, decision = dispute.claim, dispute.decision
    granted = decision.granted_cents if decision else None
    return (
        *(dispute.number, claim.party, str(run.period), run.stage.value, run.id),
        *(claim.charge, claim.resource, claim.location, claim.hours, claim.intervals),
        *(
            dollars(claim.claimed_cents),
            dispute.filed,
            dispute.deadline,
            dispute.is_late,
            dispute.status.value,
        ),
        *(granted and dollars(granted), decision and decision.date, dispute.correcting_run_id),
        *(claim.reason, dispute.evidence, decision and decision.note, decision and decision.decided_by),
    )
