"""Disputes (SABP 4.4), their entries and decisions, and the runs that correct them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from datetime import date, datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from settlement.billing.books.database import LARGEST_NUMBER, next_number
from settlement.billing.books.seals import insert_sealed
from settlement.billing.books.tables import dispute_corrections, dispute_decisions, dispute_entries, disputes
from settlement.billing.runs.records import NotFoundError


class Status(StrEnum):
    OPEN = "open"
    ACCEPTED = "accepted"
    DENIED = "denied"
    WITHDRAWN = "withdrawn"


class EntryKind(StrEnum):
    NOTE = "note"
    # The ISO reached the party, or tried to (SABP 4.4.5).
    CONTACT = "contact"
    # The party's written notice that it requires a re-run (SABP 4.5.1).
    RERUN_REQUEST = "rerun_request"


@dataclass(frozen=True)
class Entry:
    """Two entries that are equal are one, whoever records them."""

    kind: str
    date: date
    # The party's person.
    contact: str | None
    text: str
    recorded_by: str = field(compare=False)


@dataclass(frozen=True)
class Claim:
    """Two claims that are equal are one dispute."""

    party: str
    run_id: int
    charge: str
    resource: str | None
    location: str | None
    hours: str | None
    intervals: str | None
    # The statement's amount, less what it should be.
    claimed_cents: int
    reason: str


@dataclass(frozen=True)
class Decision:
    status: str
    date: date
    granted_cents: int | None
    note: str | None
    decided_by: str
    decided_at: datetime


@dataclass(frozen=True)
class Dispute:
    number: int
    claim: Claim
    evidence: str | None
    filed: date
    deadline: date
    filed_by: str | None = None
    decision: Decision | None = None
    correcting_run_id: int | None = None
    entries: Sequence[Entry] = ()

    @property
    def status(self) -> Status:
        return Status(self.decision.status) if self.decision else Status.OPEN

    @property
    def is_late(self) -> bool:
        return self.filed > self.deadline


_FILING = ("number", "evidence", "filed", "deadline", "filed_by")


def next_dispute_number(connection: sa.Connection) -> int:
    return next_number(connection, disputes.c.number)


def add_disputes(connection: sa.Connection, new: Sequence[Dispute]) -> None:
    insert_sealed(
        connection, disputes, [asdict(each.claim) | {n: getattr(each, n) for n in _FILING} for each in new]
    )


def add_decision(connection: sa.Connection, number: int, decision: Decision) -> None:
    insert_sealed(connection, dispute_decisions, [{"dispute_number": number, **asdict(decision)}])


def add_entry(connection: sa.Connection, number: int, entry: Entry) -> None:
    row = {"id": next_number(connection, dispute_entries.c.id), "dispute_number": number, **asdict(entry)}
    insert_sealed(connection, dispute_entries, [row])


def add_correction(connection: sa.Connection, number: int, run_id: int, by: str | None = None) -> None:
    row = {
        "id": next_number(connection, dispute_corrections.c.id),
        "dispute_number": number,
        "run_id": run_id,
        "linked_by": by,
    }
    insert_sealed(connection, dispute_corrections, [row])


def find_disputes(connection: sa.Connection) -> list[Dispute]:
    return _disputes_where(connection)


def awaiting_correction(connection: sa.Connection) -> list[Dispute]:
    corrected = disputes.c.number.in_(sa.select(dispute_corrections.c.dispute_number))
    return _disputes_where(connection, dispute_decisions.c.status == Status.ACCEPTED, ~corrected)


def get_dispute(connection: sa.Connection, number: int) -> Dispute:
    found = _disputes_where(connection, disputes.c.number == number) if 0 < number <= LARGEST_NUMBER else []
    if not found:
        raise NotFoundError(f"there is no dispute {number}: `settlement dispute list` lists them")
    return found[0]


def _disputes_where(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[Dispute]:
    links = connection.execute(dispute_corrections.select().order_by("id"))
    correcting = {row.dispute_number: row.run_id for row in links}
    entries = defaultdict(list)
    for entry in connection.execute(dispute_entries.select().order_by("id")).mappings():
        entries[entry["dispute_number"]].append(Entry(**_fields_of(Entry, entry)))
    query = sa.select(disputes.outerjoin(dispute_decisions)).where(*conditions).order_by(disputes.c.number)
    return [
        Dispute(
            **{name: row[name] for name in _FILING},
            claim=Claim(**_fields_of(Claim, row)),
            decision=Decision(**_fields_of(Decision, row)) if row["status"] else None,
            correcting_run_id=correcting.get(row["number"]),
            entries=tuple(entries[row["number"]]),
        )
        for row in connection.execute(query).mappings()
    ]


def _fields_of(kind: type[Claim | Decision | Entry], row: sa.RowMapping) -> dict[str, Any]:
    return {each.name: row[each.name] for each in fields(kind)}
