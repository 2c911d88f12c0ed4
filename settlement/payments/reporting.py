"""What the ledger shows: listings, and each month's account statements and journal in the store."""

from datetime import date
from functools import partial

import polars as pl

from settlement.books import ledger
from settlement.books.environment import Environment
from settlement.core.errors import SettlementError, report
from settlement.core.period import Period
from settlement.documents.delivery import Delivery, Parcel
from settlement.payments import accounts
from settlement.payments.account_pdf import account_pdf
from settlement.payments.account_statement import AccountStatement
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.storage.keys import segment


def list_balances(environment: Environment, on: date) -> pl.DataFrame:
    with environment.books.read() as connection:
        return accounts.party_balances(connection, on)


def list_accounts(environment: Environment, on: date) -> pl.DataFrame:
    with environment.books.read() as connection:
        return accounts.trial_balance(connection, on)


def list_defaults(environment: Environment) -> pl.DataFrame:
    with environment.books.read() as connection:
        return accounts.defaults(connection)


def list_journal(environment: Environment, period: Period | None) -> pl.DataFrame:
    span = (period.first, period.last) if period else (date.min, date.max)
    with environment.books.read() as connection:
        return accounts.journal(ledger.find_transactions(connection, *span))


def list_movements(environment: Environment, party: str, period: Period | None) -> pl.DataFrame:
    """Without a period, all of them."""
    with environment.books.read() as connection:
        if party not in ledger.last_numbers(connection, date.max):
            raise SettlementError(f"{party} has no account: `settlement payments balances` lists the parties")
        return accounts.party_movements(connection, party, period)


def publish_accounts(environment: Environment, month: Period) -> list[str]:
    """Returns the journal's address, then those of the statements.

    A name ends in the last transaction that the file covers, so one that is booked late makes a new file.
    """
    with environment.books.read() as connection:
        last = ledger.last_numbers(connection, month.last)
        statements = accounts.account_statements(connection, month)
        journal = accounts.journal(ledger.find_transactions(connection, month.first, month.last))
    if journal.is_empty() and not statements:
        raise SettlementError(f"the ledger holds nothing for {month}; it goes by dates, not by trading days")
    stem = f"payments/journal/{month}-{max(last.values()):06}"
    parcels = [
        Parcel(f"parties/{segment(party)}/account/{month}-{last[party]:06}", partial(_files, each), party)
        for party, each in statements.items()
    ]
    delivery = Delivery(environment.books, environment.store)
    delivery.others([Parcel(stem, lambda: {".csv": spreadsheet_csv(journal)}, None)], [".csv"])
    delivery.others(parcels, [".csv", ".pdf"])
    if delivery.warnings:
        raise SettlementError(report(delivery.warnings))
    return [environment.store.uri(key) for key in (f"{stem}.csv", *(f"{each.stem}.pdf" for each in parcels))]


def _files(statement: AccountStatement) -> dict[str, bytes]:
    return {".csv": spreadsheet_csv(statement.movements), ".pdf": account_pdf(statement)}
