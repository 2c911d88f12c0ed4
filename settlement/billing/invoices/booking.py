"""Enters invoices in the books and in the ledger."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Subaccount, Transaction, TransactionKind
from settlement.billing.documents.journals import changed_published_months
from settlement.billing.invoices import records as book
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.invoices.items import Item
from settlement.core.errors import Problem
from settlement.render.customer import ISO
from settlement.tariff.catalogue import account_of

# By the catalogue's word for each.
_ACCOUNTS = {"market": Account.MARKET, "gmc": Account.GMC, "fees": Account.FEES, "ferc": Account.FERC}


def book_billing(
    connection: sa.Connection, billing: book.Billing, items: Iterable[Item], invoices: Sequence[Invoice]
) -> None:
    book.add_billing(connection, billing)
    book.add_items(connection, billing.id, (item[:5] for item in items))
    book.add_invoices(connection, billing.id, invoices)
    book_invoices(connection, invoices)


def book_invoices(connection: sa.Connection, invoices: Sequence[Invoice]) -> None:
    """Posts them to the ledger. One that is dated in a closed month is posted on the first open day."""
    first_open = ledger.first_open_day(connection)
    ledger.add_transactions(connection, [_transaction_of(invoice, first_open) for invoice in invoices])


def ledger_warnings(connection: sa.Connection, invoices: Sequence[Invoice]) -> Iterator[Problem]:
    """Warns of invoices that the ledger has moved past: by a close, a publication or a clearing."""
    first_open = ledger.first_open_day(connection)
    yield from changed_published_months(connection, (max(each.date, first_open) for each in invoices))
    if invoices and (dated := invoices[0].date) < first_open:
        cause = f"{dated:%Y-%m} is closed, so the invoices of {dated} are booked on {first_open}"
        yield Problem("closed_month", cause)
    if invoices and (due := invoices[0].payment_date) < (cleared := ledger.last_cleared(connection)):
        cause = (
            f"the invoices are payable on {due}, and payments are cleared up to {cleared}: "
            "the next clearing records what is unpaid of them as in default"
        )
        yield Problem("payment_date_has_passed", cause)


def _transaction_of(invoice: Invoice, first_open: date) -> Transaction:
    credits: Counter[Account] = Counter()
    for row in invoice.rows:
        credits[_ACCOUNTS[account_of(row.charge)]] += row.amount_cents
    if invoice.issuer != ISO:
        credits = Counter(
            {Account.ISO: invoice.total_cents - invoice.own_cents, Account.OWN: invoice.own_cents}
        )
    due = invoice.payment_date
    billed = f"{invoice.month} {invoice.stage}" if invoice.month else f"weekly, {invoice.date}"
    return Transaction(
        max(invoice.date, first_open),
        TransactionKind.INVOICE,
        f"Invoice {invoice.number}: {invoice.kind}, {billed}",
        [
            (Subaccount(Account.PARTY, invoice.customer.party, due, invoice.number), invoice.total_cents),
            *((Subaccount(account, payment_date=due), -cents) for account, cents in credits.items() if cents),
        ],
    )
