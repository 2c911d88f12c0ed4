"""Documents that the store holds and the books do not know, as after a restore from an older backup."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.environment import Environment
from settlement.billing.documents.keys import (
    CLOSED_MONTHS,
    INSTRUCTIONS,
    NoticeKind,
    RunName,
    document_named_by,
    party_folders,
    stem_of_instructions,
    stem_of_invoice,
)
from settlement.billing.documents.records import hashes_of
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.storage.location import Location


class Unrecorded(NamedTuple):
    # The keys of documents whose run, invoice, notice, payment or close is not in the books.
    forgotten: list[str]
    # Files that are none of ours, or that a crash left written and not yet recorded.
    others: list[str]


def unrecorded_keys(environment: Environment, within: Period | None = None) -> Unrecorded:
    """The store's files that the books do not record. `within` leaves out other months' statements."""
    store = environment.store
    if within is None:
        return _unrecorded(environment, ["payments/", *party_folders(store, ""), "published/"])
    months = sorted({f"{day.month}/" for day in within.each_day})
    statements = party_folders(store, *(f"statements/{month}" for month in months))
    published = (f"published/{month}" for month in months)
    return _unrecorded(environment, [*_folders_of_money(store), *statements, *published])


def refuse_forgotten(environment: Environment) -> None:
    """Refuses books that would bill or pay again, book into a closed month, or repeat a notice."""
    if keys := _unrecorded(environment, _folders_of_money(environment.store)).forgotten:
        raise InputError(forgotten_faults(environment.store, keys))


def forgotten_faults(store: Location, keys: Iterable[str]) -> list[Problem]:
    cause = "the books do not know it, as after a restore: enter it with `settlement recover`"
    return [Problem("forgotten_document", cause, store.uri(key)) for key in keys]


def _folders_of_money(store: Location) -> list[str]:
    """Not those of statements, which are many, or of accounts, which a crash can leave unrecorded."""
    posted = {f"{kind}/" for kind in NoticeKind}.intersection(store.children("published"))
    own = party_folders(store, "invoices/", "notices/")
    return [INSTRUCTIONS, CLOSED_MONTHS, *own, *(f"published/{name}" for name in sorted(posted))]


def _unrecorded(environment: Environment, folders: Sequence[str]) -> Unrecorded:
    # The store first: another worker's document is in the books before it is there.
    keys = [key for folder in folders for key in environment.store.list(folder)]
    with environment.books.read() as connection:
        recorded = hashes_of(connection, keys)
        names = {key: document_named_by(key) for key in keys if key not in recorded}
        booked = _booked(connection) if names else set()
    found = Unrecorded([], [])
    for key, name in names.items():
        (found.forgotten if name and name not in booked else found.others).append(key)
    return found


def _booked(connection: sa.Connection) -> set[RunName | str]:
    """The published runs, and the stems of the other documents that the books have given rise to."""
    runs = sa.select(*tables.runs.c[RunName._fields]).where(tables.runs.c.id == tables.publications.c.run_id)
    invoices = sa.select(*tables.invoices.c["number", "party", "kind", "month", "date"])
    instructions = sa.select(*tables.instruction_files.c["number", "date"])
    closes = sa.select(tables.closed_months.c.last_day)
    return {
        *(RunName(*row) for row in connection.execute(runs)),
        *(stem_of_invoice(*row) for row in connection.execute(invoices)),
        *(stem_of_instructions(*row) for row in connection.execute(instructions)),
        *(f"{CLOSED_MONTHS}{day:%Y-%m}" for day in connection.scalars(closes)),
        *connection.scalars(sa.select(tables.notices.c.stem)),
    }
