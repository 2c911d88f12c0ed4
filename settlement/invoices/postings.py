"""Invoices in the ledger."""

from collections import Counter
from collections.abc import Sequence

import sqlalchemy as sa

from settlement.books import ledger
from settlement.books.ledger import Account, Subaccount, Transaction, TransactionKind
from settlement.invoices.invoice import ROUNDING_CHARGES, Invoice

_ACCOUNT_OF_INVOICE = {"gmc": Account.GMC, "ferc_fee": Account.FERC}
# On the market invoice, but the ISO's revenue (Appendix F, Schedules 4 and 5).
_FEES = ("intermittent.", "station_power.")


def book_invoices(connection: sa.Connection, invoices: Sequence[Invoice]) -> None:
    ledger.add_transactions(connection, [_transaction_of(invoice) for invoice in invoices])


def _transaction_of(invoice: Invoice) -> Transaction:
    credits: Counter[Account] = Counter()
    for row in invoice.rows:
        credits[_account_of(invoice.kind, row.charge)] += row.amount_cents
    due = invoice.payment_date
    return Transaction(
        invoice.date,
        TransactionKind.INVOICE,
        f"Invoice {invoice.number}: {invoice.kind}, {invoice.month} {invoice.stage}",
        [
            (Subaccount(Account.PARTY, invoice.customer.party, due, invoice.number), invoice.total_cents),
            *((Subaccount(account, payment_date=due), -cents) for account, cents in credits.items() if cents),
        ],
    )


def _account_of(kind: str, charge: str) -> Account:
    if charge in ROUNDING_CHARGES:
        return Account.MARKET
    return Account.FEES if charge.startswith(_FEES) else _ACCOUNT_OF_INVOICE.get(kind, Account.MARKET)
