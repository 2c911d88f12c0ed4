"""`recover`: enters in the books what only the store holds, as after a restore from an older backup."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby
from re import Match, Pattern
from typing import TypeVar

import sqlalchemy as sa

from settlement.billing.audit.ledger_faults import payments_beyond_the_ledger
from settlement.billing.books.environment import Environment
from settlement.billing.books.parties import known_parties
from settlement.billing.books.tables import notices
from settlement.billing.documents.delivery import Delivery, OtherDocumentError
from settlement.billing.documents.forgotten import unrecorded_keys
from settlement.billing.documents.keys import (
    CLOSED_MONTH_KEY,
    INSTRUCTION_KEY,
    INVOICE_KEY,
    NOTICE_KEY,
    RunName,
    party_folder,
    run_named_by,
)
from settlement.billing.documents.records import Document, add_documents, hashes_of
from settlement.billing.invoices import records as invoice_book
from settlement.billing.invoices.booking import book_billing
from settlement.billing.invoices.delivery import deliver_invoices
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.invoices.items import items_on
from settlement.billing.notices.notice import Notice
from settlement.billing.notices.records import insert_notices
from settlement.billing.payments import records as book
from settlement.billing.payments.clearing.instructions import payments_in
from settlement.billing.payments.closing_records import ClosingRecord, close_again
from settlement.billing.payments.completing import complete_store
from settlement.billing.payments.publishing import complete_closed_months
from settlement.billing.runs.commit import history_around
from settlement.billing.runs.history import rank_of
from settlement.billing.runs.records import find_runs
from settlement.billing.runs.requests import login
from settlement.billing.statements.delivery import refuse_taken_keys
from settlement.billing.statements.publication import plan_publication, record_publication
from settlement.billing.statements.publishing import write_statements
from settlement.core import clock
from settlement.core.errors import Problem, SettlementError
from settlement.core.progress import quietly
from settlement.storage.errors import MissingObjectError
from settlement.storage.keys import sha256
from settlement.storage.location import Location

_Read = TypeVar("_Read")


@dataclass(frozen=True)
class Recovered:
    invoices: Sequence[Invoice]
    # The files of statements, payment instructions, notices, accounts and closed months.
    keys: Sequence[str]
    warnings: Sequence[Problem] = ()


def recover(environment: Environment, dry_run: bool = False) -> Recovered:
    """Invoices come first, as a closed month's ledger rests on them."""
    keys = unrecorded_keys(environment).forgotten
    statements = [key for key in keys if run_named_by(key)]
    others = [key for key in keys if not (run_named_by(key) or INVOICE_KEY.fullmatch(key))]
    with environment.books.read() as connection:
        invoices = _read_invoices(connection, environment.store, keys)
    if dry_run:
        return Recovered(invoices, [*statements, *others])
    warnings: list[Problem] = []
    if invoices:
        invoices = _enter_invoices(environment, keys)
    if statements:
        statements, warnings = _enter_statements(environment, statements)
    if others:
        _enter_payments_and_notices(environment, others)
        warnings += [*complete_store(environment), *complete_closed_months(environment)]
    with environment.books.read() as connection:
        warnings += payments_beyond_the_ledger(connection)
    return Recovered(invoices, [*statements, *others], warnings)


def _enter_invoices(environment: Environment, keys: Sequence[str]) -> list[Invoice]:
    """Enters them as they were issued, so that later ones bill only the rest."""
    with environment.books.transaction() as connection:
        invoices = _read_invoices(connection, environment.store, keys)
        for cycle, issued_together in groupby(invoices, invoice_book.cycle_of):
            for own in _billings_in(list(issued_together)):
                billing = invoice_book.Billing(
                    invoice_book.next_billing_id(connection), cycle, issued_by=login()
                )
                book_billing(connection, billing, [item for each in own for item in items_on(each)], own)
        entered = [invoice_book.get_invoice(connection, invoice.number) for invoice in invoices]
    deliver_invoices(Delivery(environment.books, environment.store), entered)
    return invoices


def _read_invoices(connection: sa.Connection, store: Location, keys: Sequence[str]) -> list[Invoice]:
    """The invoices among `keys` that the books lack. Their numbers must follow on from the books'."""
    known = {each.stem for each in invoice_book.find_invoices(connection)}
    stored = sorted({(int(m["number"]), m[1]) for m in _matches(INVOICE_KEY, keys) if m[1] not in known})
    for expected, (number, stem) in enumerate(stored, invoice_book.next_invoice_number(connection)):
        if number < expected:
            raise SettlementError(
                f"{store.uri(stem)}.pdf has the number of another invoice, so it cannot be entered: "
                "move its files out of the store, and tell the party that it is void"
            )
        if number > expected:
            raise SettlementError(
                f"invoice {expected} is in neither the books nor the store, and numbers may have no gap: "
                "put its JSON back, or move the later invoices out of the store "
                "and tell their parties that they are void"
            )
    return [_read(store, f"{stem}.json", partial(_invoice, stem)) for _, stem in stored]


def _invoice(stem: str, text: str) -> Invoice:
    invoice = Invoice.from_json(text)
    if invoice.to_json() != text or invoice_book.record_of(invoice).stem != stem:
        raise ValueError("it is another invoice")
    return invoice


def _billings_in(invoices: Sequence[Invoice]) -> list[list[Invoice]]:
    """A month may have several re-run billings in a row. Each numbers its invoices by party, then kind."""
    billings: list[list[Invoice]] = []
    for invoice in invoices:
        last = billings[-1][-1] if billings else None
        if last is None or invoice.date != last.date or invoice.position <= last.position:
            billings.append([])
        billings[-1].append(invoice)
    return billings


def _enter_statements(environment: Environment, keys: Sequence[str]) -> tuple[list[str], list[Problem]]:
    """Returns the keys that were entered, and the warnings.

    A run that the books still hold is published again. The statements of a lost run are recorded alone,
    and the run that settles their period again takes the next version.
    """
    store, by_run = environment.store, defaultdict(list)
    for key in keys:
        by_run[run_named_by(key)].append(key)
    published, warnings = [], []
    with environment.books.transaction() as connection:
        runs = {RunName(str(run.period), run.stage, run.version): run for run in find_runs(connection)}
        entered = [key for name, own in by_run.items() if name not in runs for key in own]
        _record(connection, store, entered)
        # A statement shows the change from the stage before, so that one is published first.
        for name in sorted((name for name in runs if name in by_run), key=lambda name: rank_of(runs[name])):
            run, own = runs[name], by_run[name]
            plan = plan_publication(store, history_around(connection, run.period), [run], _dated(store, own))
            try:
                refuse_taken_keys(store, plan.new)
            except OtherDocumentError as error:
                warnings.append(Problem("statement_not_recovered", f"{run} has other figures: {error}"))
                continue
            record_publication(connection, plan)
            published.append((run.period, run.stage))
            entered += own
    return entered, [*warnings, *write_statements(environment, published, quietly).warnings]


def _dated(store: Location, keys: Sequence[str]) -> date:
    """The date that the statements bear. A re-run's is in no calendar."""
    for key in (key for key in keys if key.endswith("-summary.csv")):
        with suppress(ValueError, KeyError, TypeError, csv.Error):
            for row in csv.DictReader(io.StringIO(store.read(key).decode(), newline="")):
                if (row["section"], row["description"]) == ("statement", "date"):
                    return date.fromisoformat(row["detail"])
    return clock.today()


def _enter_payments_and_notices(environment: Environment, keys: Sequence[str]) -> None:
    """Enters closed months, payment instructions, notices and accounts as they were given out."""
    store, by = environment.store, login()
    with environment.books.transaction() as connection:
        # Another worker may have entered them since.
        recorded = hashes_of(connection, keys)
        keys = [key for key in keys if key not in recorded]
        closed = [_read(store, m[0], ClosingRecord.from_json) for m in _matches(CLOSED_MONTH_KEY, keys)]
        _refuse_without_invoices(connection, closed)
        close_again(connection, closed, by)
        _enter_instructions(connection, store, keys, by)
        stems = {match[1] for match in _matches(NOTICE_KEY, keys)}
        given = [_read(store, f"{stem}.json", partial(_notice, stem)) for stem in stems]
        insert_notices(connection, sorted(given, key=lambda each: (each[0].date, each[0].stem)), by)
        attached = (each.stem + end for each, _ in given for end in each.attachments)
        _record(connection, store, [*keys, *filter(store.exists, attached)])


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
    for match in _matches(INSTRUCTION_KEY, keys):
        if (number := int(match["number"])) in taken:
            raise SettlementError(
                f"{store.uri(match[0])} has the number of other instructions, so it cannot be entered: "
                "check its payments against the bank's statement, and move it out of the store"
            )
        taken.add(number)
        _read(store, match[0], payments_in)
        file = book.InstructionFile(
            number, date.fromisoformat(match["date"]), _read(store, match[0], str), by
        )
        book.add_instruction_files(connection, [file])


def _notice(stem: str, text: str) -> tuple[Notice, str]:
    if (notice := Notice.from_json(text)).stem != stem:
        raise ValueError("it is another notice")
    return notice, text


def _record(connection: sa.Connection, store: Location, keys: Iterable[str]) -> None:
    """Records files of no run or invoice, each with the party in whose folder it lies."""
    owners = {party_folder(party): party for party in known_parties(connection, notices)}
    documents = [
        Document(key, sha256(store.read(key)), owners.get("/".join(key.split("/")[:2]))) for key in keys
    ]
    add_documents(connection, documents)


def _matches(form: Pattern[str], keys: Iterable[str]) -> Iterator[Match[str]]:
    return filter(None, map(form.fullmatch, keys))


def _read(store: Location, key: str, parse: Callable[[str], _Read]) -> _Read:
    try:
        return parse(store.read(key).decode())
    except (MissingObjectError, ValueError, KeyError, TypeError, AttributeError, ArithmeticError):
        raise SettlementError(
            f"{store.uri(key)} is missing or is not as it was written: put it back from a backup"
        ) from None
