"""Invoices that the store holds and the books do not know, as after a restore from an older backup."""

import re
from collections.abc import Sequence
from itertools import groupby

import sqlalchemy as sa

from settlement.billing.books.environment import Environment
from settlement.billing.documents.delivery import Delivery
from settlement.billing.invoices import records as book
from settlement.billing.invoices.booking import book_billing
from settlement.billing.invoices.delivery import deliver_invoices, invoice_keys, invoice_stem
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.invoices.items import items_on
from settlement.billing.runs.requests import login
from settlement.core.errors import SettlementError
from settlement.core.words import counted
from settlement.storage.errors import MissingObjectError
from settlement.storage.location import Location

HOW_TO_RECOVER = "restore the books that issued it, or enter it in these with `settlement recover`"
_INVOICE_KEY = re.compile(r"(parties/[^/]+/invoices/\d{4}-\d\d/(\d{6,})-[a-z_]+)\.(?:json|pdf)")


def stored_invoices(store: Location) -> dict[str, int]:
    """Each invoice's number, by its key without the suffix."""
    matches = map(_INVOICE_KEY.fullmatch, invoice_keys(store))
    return {match[1]: int(match[2]) for match in matches if match}


def unknown_invoices(connection: sa.Connection, stored: dict[str, int]) -> list[str]:
    """In the order of their numbers. Without the write lock, list the store before reading the books."""
    return sorted(
        stored.keys() - set(map(invoice_stem, book.find_invoices(connection))), key=stored.__getitem__
    )


def refuse_unknown_invoices(connection: sa.Connection, store: Location) -> None:
    if unknown := unknown_invoices(connection, stored_invoices(store)):
        raise SettlementError(
            f"the store holds {counted(len(unknown), 'invoice')} that the books do not know, so numbers and "
            f"amounts could be billed twice. The first is {store.uri(unknown[0])}.pdf: {HOW_TO_RECOVER}"
        )


def recover(environment: Environment, dry_run: bool = False) -> list[Invoice]:
    """Enters the unknown invoices in the books as they were issued, so that later ones bill only the rest."""
    books, store = environment.books, environment.store
    stored = stored_invoices(store)
    with books.read() as connection:
        invoices = _read_unknown(connection, store, stored)
    if dry_run or not invoices:
        return invoices
    with books.transaction() as connection:
        invoices = _read_unknown(connection, store, stored)
        for cycle, issued_together in groupby(invoices, book.cycle_of):
            for own in _billings_in(list(issued_together)):
                billing = book.Billing(book.next_billing_id(connection), cycle, issued_by=login())
                book_billing(connection, billing, [item for each in own for item in items_on(each)], own)
        entered = [book.get_invoice(connection, invoice.number) for invoice in invoices]
    deliver_invoices(Delivery(books, store), entered)
    return invoices


def _read_unknown(connection: sa.Connection, store: Location, stored: dict[str, int]) -> list[Invoice]:
    invoices = []
    for number, stem in enumerate(unknown_invoices(connection, stored), book.next_invoice_number(connection)):
        if stored[stem] < number:
            raise SettlementError(
                f"{store.uri(stem)}.pdf has the number of another invoice, so it cannot be entered: "
                "move its files out of the store, and tell the party that it is void"
            )
        if stored[stem] > number:
            raise SettlementError(
                f"invoice {number} is in neither the books nor the store, and numbers may have no gap: "
                "put its JSON back, or move the later invoices out of the store "
                "and tell their parties that they are void"
            )
        invoices.append(_read(store, stem))
    return invoices


def _read(store: Location, stem: str) -> Invoice:
    try:
        data = store.read(f"{stem}.json")
        invoice = Invoice.from_json(data)
        if invoice.to_json().encode() == data and invoice_stem(book.record_of(invoice)) == stem:
            return invoice
    except (MissingObjectError, ValueError, KeyError, TypeError, ArithmeticError):
        pass
    raise SettlementError(
        f"{store.uri(stem)}.json is missing or is not as it was issued: put it back from a backup"
    )


def _billings_in(invoices: Sequence[Invoice]) -> list[list[Invoice]]:
    """A month may have several re-run billings in a row. Each numbers its invoices by party, then kind."""
    billings: list[list[Invoice]] = []
    for invoice in invoices:
        last = billings[-1][-1] if billings else None
        if last is None or invoice.date != last.date or invoice.position <= last.position:
            billings.append([])
        billings[-1].append(invoice)
    return billings
