"""Publishing a calendar month's journal and account statements, and closing the month."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.environment import Environment
from settlement.billing.documents.delivery import Delivery, PendingDocument
from settlement.billing.documents.folders import check_store, party_folder
from settlement.billing.documents.journals import JOURNALS
from settlement.billing.documents.records import hashes_of
from settlement.billing.payments import accounts
from settlement.billing.payments import records as book
from settlement.billing.payments.account_pdf import account_pdf
from settlement.billing.payments.account_statement import AccountStatement, account_statements, active_parties
from settlement.billing.payments.records import ClosedMonth
from settlement.billing.runs.requests import login
from settlement.core import clock
from settlement.core.errors import SettlementError, report
from settlement.core.period import Period
from settlement.render.spreadsheet import spreadsheet_csv


def publish_accounts(environment: Environment, month: Period) -> list[str]:
    """Returns the journal's address, then those of the statements.

    A name ends in the last transaction that the file covers, so one that is booked late makes a new file.
    """
    with environment.books.read() as connection:
        _refuse_empty(connection, month)
        stems = _month_stems(connection, month)
        statements = account_statements(connection, month)
        journal = accounts.journal(ledger.find_transactions(connection, month.first, month.last))
    parcels = [
        PendingDocument(stems[party], partial(_files, each), party) for party, each in statements.items()
    ]
    delivery = Delivery(environment.books, environment.store)
    delivery.others(
        [PendingDocument(stems[None], lambda: {".csv": spreadsheet_csv(journal)}, None)], [".csv"]
    )
    delivery.others(parcels, [".csv", ".pdf"])
    if delivery.warnings:
        raise SettlementError(report(delivery.warnings))
    return [
        environment.store.uri(key)
        for key in (f"{stems[None]}.csv", *(f"{each.stem}.pdf" for each in parcels))
    ]


def close_month(
    environment: Environment, month: Period, dry_run: bool = False, by: str | None = None
) -> list[str]:
    """Locks the ledger up to the month's last day, and publishes each month that this closes.

    Returns the files' addresses. A repeat completes any that are missing.
    """
    # Asked first without the lock, so that a refusal creates no books.
    with environment.books.read() as connection:
        _months_to_close(connection, month)
        parties = active_parties(connection, month)
    if dry_run:
        return []
    check_store(environment.store, parties)
    # The lock comes before the files, so that they can never miss a booking.
    with environment.books.transaction() as connection:
        last, now = ledger.next_transaction_number(connection) - 1, datetime.now(UTC)
        new = [
            ClosedMonth(each.last, last, by or login(), now) for each in _months_to_close(connection, month)
        ]
        book.add_closed_months(connection, new)
        unfinished = {each for each, _ in unpublished_closed_months(connection) if each.last < month.last}
    return [uri for each in (*sorted(unfinished), month) for uri in publish_accounts(environment, each)]


def _month_stems(connection: sa.Connection, month: Period) -> dict[str | None, str]:
    """Where each party's statement goes as the ledger is now, and under None the month's journal."""
    last = ledger.last_numbers(connection, month.last)
    own: dict[str | None, str] = {
        party: f"{party_folder(party)}/account/{month}-{n:06}" for party, n in last.items() if party
    }
    return {None: f"{JOURNALS}{month}-{max(last.values(), default=0):06}", **own}


def unpublished_closed_months(connection: sa.Connection) -> Iterator[tuple[Period, str]]:
    """The closed months with a file that was never given out, and the first such file."""
    for closed in book.find_closed_months(connection):
        month = Period.of_month(closed.last_day)
        stems, parties = _month_stems(connection, month), active_parties(connection, month)
        keys = [f"{stems[party]}.csv" for party in (None, *parties)]
        given = hashes_of(connection, keys)
        if _holds_anything(connection, month) and (missing := [key for key in keys if key not in given]):
            yield month, missing[0]


def _months_to_close(connection: sa.Connection, month: Period) -> list[Period]:
    """The open months up to `month`, from the ledger's first. Refuses if it is too early to close it."""
    first_open = ledger.first_open_day(connection)
    if month.last < first_open:
        return []
    if month.last >= clock.today():
        raise SettlementError(f"{month} is not over, so it cannot be closed")
    _refuse_empty(connection, month)
    cleared = book.find_cleared(connection)
    waiting = [each for each in book.due_invoices(connection).values() if each.number not in cleared]
    if ledger.last_cleared(connection) <= month.last and (
        due := [e for e in waiting if e.payment_date <= month.last]
    ):
        raise SettlementError(
            f"invoice {due[0].number} was due on {due[0].payment_date} and has not been through clearing: "
            f"load the receipts and run `settlement payments clear --date {month.last}` first"
        )
    months = [Period.of_month(max(first_open, ledger.first_day(connection) or month.first))]
    while months[-1].last < month.last:
        months.append(Period.of_month(months[-1].last + timedelta(days=1)))
    return months


def _holds_anything(connection: sa.Connection, month: Period) -> bool:
    return bool(
        ledger.find_transactions(connection, month.first, month.last) or active_parties(connection, month)
    )


def _refuse_empty(connection: sa.Connection, month: Period) -> None:
    if not _holds_anything(connection, month):
        raise SettlementError(f"the ledger holds nothing for {month}; it goes by dates, not by trading days")


def _files(statement: AccountStatement) -> dict[str, bytes]:
    return {".csv": spreadsheet_csv(statement.movements), ".pdf": account_pdf(statement)}
