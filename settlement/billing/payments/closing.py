"""Closing a calendar month."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.environment import Environment
from settlement.billing.documents.delivery import Delivery
from settlement.billing.documents.keys import CLOSED_MONTHS, JOURNALS, check_store, party_folder
from settlement.billing.payments import records as book
from settlement.billing.payments.account_statement import active_parties
from settlement.billing.payments.completing import complete_store, finish_closes
from settlement.billing.payments.publishing import publish_accounts, refuse_empty
from settlement.billing.payments.records import ClosedMonth
from settlement.billing.runs.requests import login
from settlement.core import clock
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period


@dataclass(frozen=True)
class Closed:
    uris: Sequence[str] = ()
    warnings: Sequence[Problem] = ()


def close_month(environment: Environment, month: Period, dry_run: bool = False) -> Closed:
    """Locks the ledger up to the month's last day, and publishes each month that this closes.

    A repeat completes any file that is missing.
    """
    completed = [] if dry_run else complete_store(environment)
    # Asked first without the lock, so that a refusal creates no books.
    with environment.books.read() as connection:
        months = _months_to_close(connection, month)
        parties = {party for each in months for party in active_parties(connection, each)}
    if dry_run:
        return Closed()
    stems = [f"{party_folder(party)}/account/{month}" for party in parties]
    check_store(environment.store, parties, [f"{JOURNALS}{month}", f"{CLOSED_MONTHS}{month}", *stems])
    # The lock comes before the files, so that they can never miss a booking.
    with environment.books.transaction() as connection:
        last, now = ledger.next_transaction_number(connection) - 1, datetime.now(UTC)
        new = [ClosedMonth(each.last, last, login(), now) for each in _months_to_close(connection, month)]
        book.add_closed_months(connection, new)
    delivery = Delivery(environment.books, environment.store)
    uris = [*finish_closes(delivery), *publish_accounts(environment, month)]
    return Closed(list(dict.fromkeys(uris)), [*completed, *delivery.warnings])


def _months_to_close(connection: sa.Connection, month: Period) -> list[Period]:
    """The open months up to `month`, from the ledger's first. Refuses if it is too early to close it."""
    first_open = ledger.first_open_day(connection)
    if month.last < first_open:
        return []
    if month.last >= clock.today():
        raise SettlementError(f"{month} is not over, so it cannot be closed")
    refuse_empty(connection, month)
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
