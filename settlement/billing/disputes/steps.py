"""Filing and deciding disputes. No dispute holds back a statement or a payment (SABP 4.4.6).

Each step takes who acts as `by`, and records the login without it.
"""

from collections.abc import Sequence
from dataclasses import astuple
from datetime import UTC, date, datetime

from settlement.billing.books.environment import Environment
from settlement.billing.disputes import records as book
from settlement.billing.disputes.corrections import link_corrections
from settlement.billing.disputes.filing import Filed, plan_filing
from settlement.billing.disputes.notices import decision_notice
from settlement.billing.disputes.records import Decision, Dispute, Entry, EntryKind, Status
from settlement.billing.documents.forgotten import refuse_forgotten
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.giving import deliver_notices
from settlement.billing.notices.records import add_notices
from settlement.billing.runs.records import get_run
from settlement.billing.runs.reference import customers_of, issuer_of, statement_name
from settlement.billing.runs.requests import check_text, login
from settlement.core.clock import refuse_after_today
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Stage
from settlement.core.rounding import dollars, money
from settlement.market.standalone import read_file
from settlement.tables.dispute_drafts import DRAFTS, DisputeDraft, drafts_of


def read_drafts(url: str) -> tuple[list[DisputeDraft], Sequence[Problem]]:
    """A table's drafts, and the file's warnings."""
    parsed = read_file(DRAFTS, url)
    return drafts_of(parsed.checked()), parsed.warnings


def file_disputes(
    environment: Environment, drafts: Sequence[DisputeDraft], dated: date, by: str | None = None
) -> Filed:
    """Files all or none. Filing the same claim again adds only its new evidence, as a note."""
    refuse_after_today(dated, "a dispute")
    for text in (value for draft in drafts for value in astuple(draft) if isinstance(value, str)):
        check_text("dispute", text)
    user = _user(by)
    # Asked first without the lock, so that a refusal creates no books.
    with environment.books.read() as connection:
        filed = plan_filing(connection, environment.store, drafts, dated, user)
    if not (filed.new or filed.notes):
        return filed
    with environment.books.transaction() as connection:
        filed = plan_filing(connection, environment.store, drafts, dated, user)
        book.add_disputes(connection, filed.new)
        for number, note in filed.notes:
            book.add_entry(connection, number, note)
    return filed


def decide(
    environment: Environment,
    number: int,
    status: Status,
    dated: date,
    granted_cents: int | None = None,
    note: str | None = None,
    by: str | None = None,
) -> Dispute:
    """Records the decision and gives the party notice of it. A repeat adds nothing.

    An acceptance grants the whole claim, unless it names a part.
    """
    check_text("note", note)
    if status is Status.OPEN:
        raise SettlementError("a dispute is decided as accepted, denied or withdrawn")
    dispute = _get(environment, number)
    granted = _granted(dispute, granted_cents) if status is Status.ACCEPTED else None
    _check_date(dispute, dated, "a decision")
    decision, party = (
        Decision(status, dated, granted, note, _user(by), datetime.now(UTC)),
        dispute.claim.party,
    )
    refuse_forgotten(environment)
    with environment.books.transaction() as connection:
        disputed = get_run(connection, dispute.claim.run_id)
        earlier = book.get_dispute(connection, number).decision
        if earlier is None:
            book.add_decision(connection, number, decision)
            customer = customers_of(environment.store, [disputed], [party])[party]
            name, issuer = statement_name(environment.store, disputed), issuer_of(environment.store, disputed)
            add_notices(
                connection,
                environment.store,
                [decision_notice(dispute, decision, disputed, name, customer, issuer)],
            )
        elif (earlier.status, earlier.granted_cents) != (status, granted):
            amount = f" for {money(dollars(earlier.granted_cents))}" if earlier.granted_cents else ""
            raise SettlementError(f"dispute {number} was already {earlier.status}{amount} on {earlier.date}")
    link_corrections(environment.books, environment.store, [disputed])
    deliver_notices(environment, NoticeKind.DISPUTE_DECISION)
    return _get(environment, number)


def add_entry(
    environment: Environment,
    number: int,
    kind: EntryKind,
    text: str,
    dated: date,
    contact: str | None = None,
    by: str | None = None,
) -> bool:
    """Keeps a note, a contact or a request for a re-run with a dispute. Returns False for a repeat."""
    what = f"a {kind.replace('_', ' ')}"
    check_text("text", text)
    check_text("contact", contact)
    if not text.strip():
        raise SettlementError(f"{what} needs its text")
    entry = Entry(kind, dated, (contact or "").strip() or None, text.strip(), _user(by))
    _check_date(_get(environment, number), dated, what)
    with environment.books.transaction() as connection:
        dispute = book.get_dispute(connection, number)
        if entry in dispute.entries:
            return False
        if kind is EntryKind.RERUN_REQUEST and dispute.status is Status.WITHDRAWN:
            raise SettlementError(f"dispute {number} was withdrawn: file it again before asking for a re-run")
        book.add_entry(connection, number, entry)
    return True


def link(environment: Environment, number: int, run_id: int, by: str | None = None) -> Dispute:
    """Names the correcting run by hand, as for a correction made as an adjustment on another day."""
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
            book.add_correction(connection, number, run_id, _user(by))
    return _get(environment, number)


def _get(environment: Environment, number: int) -> Dispute:
    with environment.books.read() as connection:
        return book.get_dispute(connection, number)


def _user(by: str | None) -> str:
    check_text("user", by)
    return by or login()


def _check_date(dispute: Dispute, dated: date, what: str) -> None:
    refuse_after_today(dated, what)
    if dated < dispute.filed:
        raise SettlementError(f"dispute {dispute.number} was filed on {dispute.filed}, after {dated}")


def _granted(dispute: Dispute, cents: int | None) -> int:
    claimed = dispute.claim.claimed_cents
    if cents is not None and not (cents * claimed > 0 and abs(cents) <= abs(claimed)):
        raise SettlementError(
            f"dispute {dispute.number} claims {money(dollars(claimed))}: grant all or part of it, or deny it"
        )
    return cents or claimed
