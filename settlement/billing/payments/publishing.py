"""A calendar month's journal and account statements in the store."""

from collections.abc import Iterator
from functools import partial

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.environment import Environment
from settlement.billing.documents.delivery import Delivery, PendingDocument
from settlement.billing.documents.journals import PublishedAccounts
from settlement.billing.documents.keys import JOURNALS, party_folder
from settlement.billing.payments import accounts
from settlement.billing.payments import records as book
from settlement.billing.payments.account_pdf import account_pdf
from settlement.billing.payments.account_statement import AccountStatement, account_statements, active_parties
from settlement.billing.runs.records import last_run
from settlement.billing.runs.reference import issuer_of
from settlement.core.errors import Problem, SettlementError, report
from settlement.core.period import Period
from settlement.render.customer import Issuer
from settlement.render.spreadsheet import spreadsheet_csv


def publish_accounts(environment: Environment, month: Period) -> list[str]:
    """Returns the journal's address, then those of the statements.

    A name ends in the last transaction that the file covers, so one that is booked late makes a new file.
    """
    with environment.books.read() as connection:
        refuse_empty(connection, month)
    delivery = Delivery(environment.books, environment.store)
    uris = deliver_accounts(delivery, month)
    if delivery.warnings:
        raise SettlementError(report(delivery.warnings))
    return uris


def deliver_accounts(delivery: Delivery, month: Period) -> list[str]:
    """Writes those of the month's files that the store lacks, and returns the addresses of all."""
    with delivery.books.read() as connection:
        if not _holds_anything(connection, month):
            return []
        stems, published = _month_stems(connection, month), PublishedAccounts(connection)
        statements = account_statements(connection, month)
        issuer = issuer_of(delivery.store, last_run(connection))
        journal = accounts.journal(ledger.find_transactions(connection, month.first, month.last))
    for party, rows in ((None, journal), *((party, each.movements) for party, each in statements.items())):
        stems[party] = published.stem_for(delivery.store, stems[party], spreadsheet_csv(rows))
    own = [
        PendingDocument(stems[party], partial(_files, each, issuer), party)
        for party, each in statements.items()
    ]
    delivery.others(
        [PendingDocument(stems[None], lambda: {".csv": spreadsheet_csv(journal)}, None)], [".csv"]
    )
    delivery.others(own, [".csv", ".pdf"])
    return [delivery.store.uri(key) for key in (f"{stems[None]}.csv", *(f"{each.stem}.pdf" for each in own))]


def _month_stems(connection: sa.Connection, month: Period) -> dict[str | None, str]:
    """Where each party's statement goes as the ledger is now, and under None the month's journal."""
    last = ledger.last_numbers(connection, month.last)
    own: dict[str | None, str] = {
        party: f"{party_folder(party)}/account/{month}-{n:06}" for party, n in last.items() if party
    }
    return {None: f"{JOURNALS}{month}-{max(last.values(), default=0):06}", **own}


def unpublished_closed_months(connection: sa.Connection) -> Iterator[tuple[Period, str]]:
    """The closed months with a file that was never given out, and the first such file."""
    published = PublishedAccounts(connection)
    for closed in book.find_closed_months(connection):
        month = Period.of_month(closed.last_day)
        stems, parties = _month_stems(connection, month), active_parties(connection, month)
        missing = [f"{stems[party]}.csv" for party in (None, *parties) if not published.reaches(stems[party])]
        if missing and _holds_anything(connection, month):
            yield month, missing[0]


def complete_closed_months(environment: Environment) -> list[Problem]:
    """Publishes those that `recover` has numbered anew, under their new names. Returns the warnings."""
    with environment.books.read() as connection:
        months = [Period.of_month(each.last_day) for each in book.find_closed_months(connection)]
    delivery = Delivery(environment.books, environment.store)
    for month in months:
        deliver_accounts(delivery, month)
    return delivery.warnings


def _holds_anything(connection: sa.Connection, month: Period) -> bool:
    return bool(
        ledger.find_transactions(connection, month.first, month.last) or active_parties(connection, month)
    )


def refuse_empty(connection: sa.Connection, month: Period) -> None:
    if not _holds_anything(connection, month):
        raise SettlementError(f"the ledger holds nothing for {month}; it goes by dates, not by trading days")


def _files(statement: AccountStatement, issuer: Issuer) -> dict[str, bytes]:
    return {".csv": spreadsheet_csv(statement.movements), ".pdf": account_pdf(statement, issuer)}
