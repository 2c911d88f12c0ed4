"""Instructions, notices and accounts in the store that the books have forgotten, as after a restore."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from typing import TypeVar

import sqlalchemy as sa

from settlement.billing.books.environment import Environment
from settlement.billing.books.parties import known_parties
from settlement.billing.documents.folders import party_folder
from settlement.billing.documents.journals import JOURNALS
from settlement.billing.documents.records import Document, add_documents, hashes_of
from settlement.billing.notices.notice import Notice, NoticeKind
from settlement.billing.notices.records import find_notices, insert_notices
from settlement.billing.payments import records as book
from settlement.billing.payments.clearing.instructions import INSTRUCTIONS, payments_in, stem_of
from settlement.billing.payments.closing_records import CLOSED_MONTHS, ClosingRecord, close_again
from settlement.core.errors import InputError, Problem, SettlementError
from settlement.storage.errors import MissingObjectError
from settlement.storage.keys import sha256
from settlement.storage.location import Location

_Read = TypeVar("_Read")

FORGOTTEN = "forgotten_document"
_KINDS = "|".join(NoticeKind)
# The first group of each is the document's stem.
_INSTRUCTION = re.compile(rf"({INSTRUCTIONS}(\d{{4}}-\d\d-\d\d)-(\d{{6,}}))\.csv")
_NOTICE = re.compile(rf"((?:parties/[^/]+/notices/(?:{_KINDS})-|published/(?:{_KINDS})/)[^/]+)\.(?:json|pdf)")
_CLOSED = re.compile(rf"({CLOSED_MONTHS}\d{{4}}-\d\d)\.json")
_ACCOUNTS = re.compile(rf"((?:{JOURNALS}|parties/[^/]+/account/)\d{{4}}-\d\d-\d{{6,}})\.(?:csv|pdf)")


def forgotten_keys(environment: Environment, accounts: bool = True) -> list[str]:
    """The files in the store that the books should know, and do not.

    Published accounts are written before the books name them, so a crash can leave one of those too.
    """
    # The store first: another worker's file is in the books before it is there.
    stored = _stored_keys(environment.store, accounts)
    with environment.books.read() as connection:
        return _forgotten(connection, stored)


def forgotten_faults(store: Location, keys: Sequence[str]) -> list[Problem]:
    cause = "the books do not know it, as after a restore: enter it with `settlement recover`"
    return [Problem(FORGOTTEN, cause, store.uri(key)) for key in keys]


def refuse_forgotten(environment: Environment) -> None:
    """Such books would pay again, book into a closed month, or stop at an old notice once they had booked."""
    if keys := forgotten_keys(environment, accounts=False):
        raise InputError(forgotten_faults(environment.store, keys))


def recover_payments(environment: Environment, by: str) -> list[str]:
    """Enters the forgotten documents in the books as they were given out, and returns their keys."""
    store = environment.store
    if not (keys := forgotten_keys(environment)):
        return []
    with environment.books.transaction() as connection:
        keys = _forgotten(connection, keys)
        closed = [_read(store, key, ClosingRecord.from_json) for key in keys if _CLOSED.fullmatch(key)]
        _refuse_without_invoices(connection, closed)
        close_again(connection, closed, by)
        _enter_instructions(connection, store, keys, by)
        notices = [_notice(store, stem) for stem in {m[1] for m in map(_NOTICE.fullmatch, keys) if m}]
        insert_notices(connection, sorted(notices, key=lambda each: (each[0].date, each[0].stem)), by)
        parties = known_parties(connection) | {each.party for each, _ in notices if each.party}
        owners = {party_folder(party): party for party in parties}
        attached = [each.stem + end for each, _ in notices for end in each.attachments]
        documents = [
            Document(key, sha256(store.read(key)), owners.get("/".join(key.split("/")[:2])))
            for key in dict.fromkeys((*keys, *filter(store.exists, attached)))
        ]
        add_documents(connection, documents)
    return keys


def _stored_keys(store: Location, accounts: bool) -> list[str]:
    own = ("notices/", "account/") if accounts else ("notices/",)
    parties = [party for party in store.children("parties") if party.endswith("/")]
    published = {f"{kind}/" for kind in NoticeKind}.intersection(store.children("published"))
    folders = [
        *(INSTRUCTIONS, CLOSED_MONTHS, *[JOURNALS] * accounts),
        *(f"parties/{party}{name}" for party in parties for name in own),
        *(f"published/{name}" for name in sorted(published)),
    ]
    return [key for folder in folders for key in store.list(folder)]


def _forgotten(connection: sa.Connection, keys: Sequence[str]) -> list[str]:
    recorded = hashes_of(connection, keys)
    forms = (_INSTRUCTION, _NOTICE, _CLOSED, _ACCOUNTS)
    stems = {key: m[1] for key in keys if key not in recorded for form in forms if (m := form.fullmatch(key))}
    if not stems:
        return []
    known = {
        *map(stem_of, book.find_instruction_files(connection)),
        *(each.stem for each in find_notices(connection)),
        *(f"{CLOSED_MONTHS}{each.last_day:%Y-%m}" for each in book.find_closed_months(connection)),
    }
    return [key for key, stem in stems.items() if stem not in known]


def _refuse_without_invoices(connection: sa.Connection, closed: Sequence[ClosingRecord]) -> None:
    invoices = book.due_invoices(connection)
    for record in closed:
        named = {item.invoice_number or 0 for each in record.transactions for item, _ in each.postings}
        if lost := named - {0, *invoices}:
            raise SettlementError(
                f"the closed month {record.month} holds invoice {min(lost)}, which is in neither the books "
                "nor the store: put its JSON back"
            )


def _enter_instructions(connection: sa.Connection, store: Location, keys: Sequence[str], by: str) -> None:
    taken = {file.number for file in book.find_instruction_files(connection)}
    for match in filter(None, map(_INSTRUCTION.fullmatch, keys)):
        if (number := int(match[3])) in taken:
            raise SettlementError(
                f"{store.uri(match[0])} has the number of other instructions, so it cannot be entered: "
                "check its payments against the bank's statement, and move it out of the store"
            )
        taken.add(number)
        _read(store, match[0], payments_in)
        file = book.InstructionFile(number, date.fromisoformat(match[2]), _read(store, match[0], str), by)
        book.add_instruction_files(connection, [file])


def _notice(store: Location, stem: str) -> tuple[Notice, str]:
    def parsed(text: str) -> tuple[Notice, str]:
        if (notice := Notice.from_json(text)).stem != stem:
            raise ValueError("it is another notice")
        return notice, text

    return _read(store, f"{stem}.json", parsed)


def _read(store: Location, key: str, parse: Callable[[str], _Read]) -> _Read:
    try:
        return parse(store.read(key).decode())
    except (MissingObjectError, ValueError, KeyError, TypeError, AttributeError, ArithmeticError):
        raise SettlementError(
            f"{store.uri(key)} is missing or is not as it was written: put it back from a backup"
        ) from None
