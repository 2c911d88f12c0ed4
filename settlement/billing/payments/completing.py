"""Brings the store up to the books, as every step of clearing does first."""

from functools import partial

from settlement.billing.books.environment import Environment
from settlement.billing.documents.delivery import Delivery, PendingDocument
from settlement.billing.documents.forgotten import refuse_forgotten
from settlement.billing.documents.keys import CLOSED_MONTHS
from settlement.billing.documents.records import keys_under
from settlement.billing.invoices.delivery import complete_documents
from settlement.billing.notices.giving import deliver_notices
from settlement.billing.payments import records as book
from settlement.billing.payments.closing_records import ClosingRecord
from settlement.billing.payments.publishing import deliver_accounts
from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.core.words import counted


def complete_store(environment: Environment) -> list[Problem]:
    """Writes the instructions, invoices, notices and closed months that the store lacks, and says so.

    Refuses if it is the books that lack something, as after a restore.
    """
    refuse_forgotten(environment)
    written = [f"the payment instructions {uri}" for uri in write_instructions(environment)]
    invoices, notified = complete_documents(environment), deliver_notices(environment)
    if notified.uris:
        written.append(counted(len(notified.uris), "notice"))
    closes = Delivery(environment.books, environment.store)
    finish_closes(closes)
    if closes.written:
        written.append(f"{counted(closes.written, 'file')} of closed months")
    said = (Problem("documents_completed", f"wrote {what}, which the store lacked") for what in written)
    return [*said, *invoices.warnings, *notified.warnings, *closes.warnings]


def write_instructions(environment: Environment) -> list[str]:
    """Writes the files of instructions that the store lacks, and returns their addresses."""
    with environment.books.read() as connection:
        files = book.find_instruction_files(connection)
    pending = [PendingDocument(file.stem, {".csv": file.text.encode()}.copy, None) for file in files]
    stems = Delivery(environment.books, environment.store).others(pending, [".csv"])
    return [environment.store.uri(f"{stem}.csv") for stem in stems]


def finish_closes(delivery: Delivery) -> list[str]:
    """Publishes each closed month that has no record in the store yet, and returns its files' addresses.

    The record is written last, so a month that has one is whole.
    """
    with delivery.books.read() as connection:
        months = [Period.of_month(each.last_day) for each in book.find_closed_months(connection)]
        recorded = set(keys_under(connection, CLOSED_MONTHS))
    unfinished = (month for month in months if f"{CLOSED_MONTHS}{month}.json" not in recorded)
    uris = [uri for month in unfinished for uri in deliver_accounts(delivery, month)]
    records = [
        PendingDocument(f"{CLOSED_MONTHS}{each}", partial(_record, delivery, each), None) for each in months
    ]
    if records:
        delivery.others(records, [".json"])
    return uris


def _record(delivery: Delivery, month: Period) -> dict[str, bytes]:
    with delivery.books.read() as connection:
        return {".json": ClosingRecord.read(connection, month).to_json().encode()}
