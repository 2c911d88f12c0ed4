"""Filing disputes (SABP 4.4): what a draft must name, and its deadline."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

import sqlalchemy as sa

from settlement.billing.disputes.disputed_lines import DisputedLines
from settlement.billing.disputes.records import (
    Claim,
    Dispute,
    Entry,
    EntryKind,
    Status,
    find_disputes,
    get_dispute,
    next_dispute_number,
)
from settlement.billing.runs.archive import load_frame, load_snapshot
from settlement.billing.runs.records import Run, find_runs, get_run, totals_of
from settlement.billing.runs.reference import catalogue_of
from settlement.core.clock import hours_in
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period, Stage
from settlement.core.rounding import cents, dollars, money
from settlement.core.words import suggestion
from settlement.storage.location import Location
from settlement.tables.dispute_drafts import DisputeDraft, as_ranges, numbers_in
from settlement.tariff.catalogue import ChargeType
from settlement.tariff.eras import era_of

# A claim of more than this many times its lines is likely a slip of the amount, or of the lines.
_LARGE_CLAIM = 2


@dataclass(frozen=True)
class Filed:
    new: Sequence[Dispute]
    # Those that were filed before, and not withdrawn.
    repeated: Sequence[Dispute]
    warnings: Sequence[Problem]
    # The new evidence that came with those, by the dispute's number.
    notes: Sequence[tuple[int, Entry]] = ()


class _DraftError(Exception):
    """Its arguments are the column, the value and the cause."""


def plan_filing(
    connection: sa.Connection, store: Location, drafts: Sequence[DisputeDraft], today: date, by: str
) -> Filed:
    """Numbers the new drafts and finds their deadlines. Raises InputError with all that cannot be filed."""
    statements, first = _Statements(connection, store), next_dispute_number(connection)
    earlier_claims = {
        each.claim: each for each in find_disputes(connection) if each.status is not Status.WITHDRAWN
    }
    new: dict[Claim, Dispute] = {}
    warnings: list[Problem] = []
    notes: list[tuple[int, Entry]] = []
    repeated, problems = [], []
    for draft in drafts:
        try:
            run, claim = statements.claim_of(draft, today)
        except _DraftError as error:
            column, value, cause = error.args
            place = (draft.file, draft.row, column, str(value)) if draft.file else ()
            problems.append(Problem("dispute", cause, *place))
            continue
        if earlier := earlier_claims.get(claim) or new.get(claim):
            repeated.append(earlier)
            note = (earlier.number, Entry(EntryKind.NOTE, today, None, f"Evidence: {draft.evidence}", by))
            is_known = draft.evidence == earlier.evidence or note[1].text in (e.text for e in earlier.entries)
            if draft.evidence and not is_known and note not in notes:
                notes.append(note)
                cause = f"dispute {earlier.number} was filed before, so the new evidence is kept as its note"
                warnings.append(Problem("evidence_noted", cause))
        else:
            deadline = statements.deadline(run, claim)
            new[claim] = Dispute(first + len(new), claim, draft.evidence or None, today, deadline, by)
            warnings += _doubts(new[claim], run, statements.lines.gross_cents(claim, run))
    if problems:
        raise InputError(problems)
    return Filed(list(new.values()), repeated, warnings, notes)


def why_earlier(dispute: Dispute, run: Run) -> str | None:
    """Why the deadline comes before the one that the disputed statement shows, if it does."""
    own = run.publication and run.publication.dispute_deadline
    if not own or dispute.deadline >= own:
        return None
    return (
        f"the {run.stage} statement did not change these lines, so they keep an earlier statement's "
        f"deadline, {dispute.deadline}; its own, {own}, is for the lines that it changed"
    )


def filing_doubts(connection: sa.Connection, store: Location, number: int) -> list[Problem]:
    """What filing a dispute warned of, for whoever decides it."""
    dispute = get_dispute(connection, number)
    run = get_run(connection, dispute.claim.run_id)
    return list(_doubts(dispute, run, DisputedLines(store).gross_cents(dispute.claim, run)))


def _doubts(dispute: Dispute, run: Run, gross_cents: int) -> Iterator[Problem]:
    name, claimed = f"dispute {dispute.number}", dispute.claim.claimed_cents
    if dispute.is_late:
        yield Problem("late_dispute", f"{name} was due by {dispute.deadline}")
    if why := why_earlier(dispute, run):
        yield Problem("earlier_deadline", f"{name}: {why}")
    if abs(claimed) > _LARGE_CLAIM * gross_cents:
        yield Problem(
            "large_claim",
            f"{name} claims {money(dollars(claimed))}, "
            f"but the lines that it names come to {money(dollars(gross_cents))} in all",
        )


class _Statements:
    """What has been published, each part read once however many drafts ask for it."""

    def __init__(self, connection: sa.Connection, store: Location) -> None:
        self._connection = connection
        self._store = store
        self.lines = DisputedLines(store)
        self._runs: dict[int, Run] = {}
        self._published = cache(self._read_published)
        self._ids = cache(self._read_ids)
        self._charged = cache(lambda run_id, party: _charges_of(store, self._runs[run_id], party))
        self._catalogue = cache(lambda run_id: catalogue_of(store, self._runs[run_id]))

    def claim_of(self, draft: DisputeDraft, today: date) -> tuple[Run, Claim]:
        run, charge = self._statement(draft)
        parties, resources = self._ids(run.id)
        _check_among("party", draft.party, parties, f"a party of {run}")
        if draft.resource:
            _check_among(
                "resource", draft.resource, resources.get(draft.party, ()), f"one of {draft.party}'s"
            )
        if run.publication and today < run.publication.date:
            cause = (
                f"a dispute of {today} comes before the {run.stage} statement of {run.period}, which is "
                f"dated {run.publication.date}: correct its date, or name the stage of an earlier statement"
            )
            raise _DraftError("day", run.period, cause)
        if not cents(draft.amount):
            raise _DraftError("amount", draft.amount, "the amount claimed is zero")
        if not draft.reason.strip():
            raise _DraftError("reason", "", "a dispute needs a reason")
        day = None if run.period.is_month else run.period.first
        hours = _ranges("hours", draft.hours, hours_in(day) if day else 0)
        intervals = _ranges("intervals", draft.intervals, era_of(day).intervals if day else 0)
        scope = (draft.resource or None, draft.location or None, hours, intervals)
        return run, Claim(draft.party, run.id, charge.name, *scope, cents(draft.amount), draft.reason.strip())

    def deadline(self, run: Run, claim: Claim) -> date:
        """A later statement opens a new window only for the lines that it changed."""
        assert run.publication and run.publication.dispute_deadline
        before = self._runs.get(run.publication.previous_run_id or 0)
        if before and not self.lines.differ(claim, run, before):
            return self.deadline(before, claim)
        return run.publication.dispute_deadline

    def _statement(self, draft: DisputeDraft) -> tuple[Run, ChargeType]:
        month = [run for run in self._published(draft.period.month) if draft.stage in (None, run.stage)]
        own = [run for run in month if run.period == draft.period] or month
        period = draft.period
        if own:
            charge = _charge_of(
                self._catalogue(own[-1].id), draft.charge, self._charged(own[-1].id, draft.party)
            )
            if period.is_month and not charge.monthly:
                raise _DraftError(
                    "charge", draft.charge, f"{charge.name} is on a day's statement: name the day"
                )
            period = period.month if charge.monthly else period
            if found := [run for run in month if run.period == period]:
                return max(found, key=lambda run: (tuple(Stage).index(run.stage), run.version)), charge
        which = f"{draft.stage} statement" if draft.stage else "preliminary, final or re-run statement"
        raise _DraftError("day", draft.period, f"no {which} of {period} has been published")

    def _read_published(self, month: Period) -> list[Run]:
        runs = find_runs(self._connection, month)
        disputable = [run for run in runs if run.publication and run.stage is not Stage.ESTIMATE]
        self._runs |= {run.id: run for run in disputable}
        return disputable

    def _read_ids(self, run_id: int) -> tuple[set[str], dict[str, set[str]]]:
        snapshot = load_snapshot(self._store, self._runs[run_id], ["parties", "resources"])
        resources: dict[str, set[str]] = {}
        for party, resource in snapshot.table("resources").select("party", "resource").rows():
            resources.setdefault(party, set()).add(resource)
        billed = {party for party, _ in totals_of(self._connection, [run_id])}
        return billed | set(snapshot.table("parties")["party"]), resources


def _charges_of(store: Location, run: Run, party: str) -> set[str]:
    """Those on a customer's statement. Each code of a coordinator's is also that of a `billed` charge."""
    return (
        set(load_frame(store, run, "lines").filter(party=party)["charge"]) if run.is_coordinators else set()
    )


def _charge_of(catalogue: Mapping[str, ChargeType], text: str, charged: set[str]) -> ChargeType:
    # A spreadsheet drops a code's leading zeros, and may add a decimal.
    coded = [charge for charge in catalogue.values() if charge.code == text.removesuffix(".0").zfill(4)]
    coded = [charge for charge in coded if charge.name in charged] or coded
    if len(coded) > 1:
        names = " or ".join(charge.name for charge in coded)
        raise _DraftError("charge", text, f"the code {text} is that of several charges: name {names}")
    if not coded:
        _check_among("charge", text, catalogue, "a charge's name or code")
    return coded[0] if coded else catalogue[text]


def _check_among(column: str, value: str, known: Collection[str], what: str) -> None:
    if value not in known:
        hint = suggestion(value, sorted(known))
        raise _DraftError(column, value, f"the {column} {value} is not {what}{hint}")


def _ranges(column: str, text: str | None, most: int) -> str | None:
    if not text:
        return None
    if not most:
        raise _DraftError(column, text, f"a monthly charge has no {column}")
    try:
        numbers = numbers_in(text)
    except ValueError as error:
        raise _DraftError(column, text, f"for the {column}, {error}") from None
    if numbers[0] < 1 or numbers[-1] > most:
        raise _DraftError(column, text, f"the {column} of that day run from 1 to {most}")
    return as_ranges(numbers)
