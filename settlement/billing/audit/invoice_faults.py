"""What `verify` asks of invoices: that they are whole, and add up to the statements that they bill."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

import sqlalchemy as sa

from settlement.billing.documents.records import documents_of_invoices
from settlement.billing.invoices import records as book
from settlement.billing.invoices.delivery import INVOICE_SUFFIXES
from settlement.billing.invoices.invoice import ROUNDING, ROUNDING_ALLOCATION, Invoice
from settlement.billing.invoices.items import differences, items_on
from settlement.billing.invoices.records import Billing, InvoiceRecord, StoredInvoice
from settlement.billing.runs.history import rank_of
from settlement.billing.runs.records import get_runs, totals_of
from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.core.rounding import dollars, money
from settlement.storage.keys import sha256

_Rows = Mapping[int, Mapping[str, int]]


def invoice_faults(connection: sa.Connection) -> Iterator[str]:
    records, billings = book.find_invoices(connection), book.find_billings(connection)
    rows = book.rows_by_invoice(connection)
    yield from _gaps(records)
    yield from _rounding_faults(billings, records, rows)
    for billing in billings:
        stored = book.invoices_of_billing(connection, billing.id)
        issued = {record.number: _as_issued(record, billing, rows) for record in stored}
        for number in (number for number, invoice in issued.items() if invoice is None):
            yield f"invoice {number} was altered in the books: its rows do not match its data"
        yield from _document_faults(connection, billing, stored)
        yield from _item_faults(connection, billing, list(filter(None, issued.values())))
        yield from _unbilled(connection, billing)


def _gaps(records: Sequence[InvoiceRecord]) -> Iterator[str]:
    before = 0
    for record in records:
        if record.number != before + 1:
            yield f"the invoice numbers jump from {before} to {record.number}"
        before = record.number


def _as_issued(record: StoredInvoice, billing: Billing, rows: _Rows) -> Invoice | None:
    """None unless its data, its columns, its rows and its billing all agree."""
    try:
        invoice = Invoice.from_json(record.data)
    except (SettlementError, ValueError, KeyError, TypeError, ArithmeticError):
        return None
    columns = asdict(book.record_of(invoice, billing.id)) | {"data": invoice.to_json()}
    agree = columns == asdict(record) and invoice.cents_by_charge == rows[record.number]
    return invoice if agree and book.cycle_of(invoice) == billing.cycle else None


def _document_faults(
    connection: sa.Connection, billing: Billing, stored: Sequence[StoredInvoice]
) -> Iterator[str]:
    documents = defaultdict(list)
    for document in documents_of_invoices(connection, [record.number for record in stored]):
        documents[document.invoice_number].append(document)
    for record in stored:
        stem, own = record.stem, documents[record.number]
        hashes = {document.key: document.sha256 for document in own}
        if any(not each.key.startswith(stem) or each.party != record.party or each.run_id for each in own):
            yield f"invoice {record.number} is linked to a document that is not its own"
        elif len(hashes) < len(INVOICE_SUFFIXES):
            command = f"settlement invoice {billing.cycle.arguments}"
            yield f"invoice {record.number} lacks its documents: repeat `{command}`"
        elif hashes.get(stem + ".json") != sha256(record.data.encode()):
            yield f"invoice {record.number} was altered in the books: it is not the one that was given out"


def _item_faults(connection: sa.Connection, billing: Billing, invoices: Sequence[Invoice]) -> Iterator[str]:
    """The books' items are those on the invoices. Items that cancel out may be on none."""
    booked = book.items_of_billing(connection, billing.id)
    shown = {(str(item.period), *item[1:5]) for invoice in invoices for item in items_on(invoice)}
    invoiced = {invoice.customer.party for invoice in invoices if invoice.sections}
    others: Counter[tuple[str, str, str]] = Counter()
    for _, stage, party, charge, cents in booked - shown:
        others[party, stage, charge] += abs(cents) if party in invoiced else cents
    parties = {item[2] for item in shown - booked} | {party for (party, *_), cents in others.items() if cents}
    for party in sorted(parties):
        yield f"{billing.cycle}: the items booked for {party} are not those on its invoices"


def _unbilled(connection: sa.Connection, billing: Billing) -> Iterator[str]:
    """After each billing, all that was billed for a period adds up to its statements, charge by charge."""
    latest: dict[Period, Sequence[int]] = {}
    if billing.month and billing.run_ids:
        latest[billing.month] = billing.run_ids
    else:
        latest = {run.period: [run.id] for run in sorted(get_runs(connection, billing.run_ids), key=rank_of)}
    for period, run_ids in latest.items():
        stated, invoiced = (
            totals_of(connection, run_ids),
            book.invoiced_totals(connection, period, billing.id),
        )
        for (party, charge), cents in differences(stated, invoiced).items():
            if cents:
                ours, theirs = (money(dollars(each.get((party, charge), 0))) for each in (invoiced, stated))
                where = billing.cycle if billing.month else f"{period}, by {billing.cycle}"
                yield (
                    f"{where}: the invoices of {party} add up to {ours} for {charge}, "
                    f"and its statements to {theirs}"
                )


def _rounding_faults(
    billings: Sequence[Billing], records: Sequence[InvoiceRecord], rows: _Rows
) -> Iterator[str]:
    """A billing's shares give back just what it rounded, and the next invoices carry just those shares."""
    by_billing = defaultdict(list)
    for record in records:
        by_billing[record.billing_id].append(record)
    waiting: Mapping[str, int] = {}
    for billing in billings:
        if own := by_billing[billing.id]:
            carried = {r.party: cents for r in own if (cents := rows[r.number].get(ROUNDING_ALLOCATION))}
            rounded = sum(rows[record.number].get(ROUNDING, 0) for record in own)
            shares = billing.rounding_shares
            # The shares before a recovered billing may have been lost with the books.
            is_carried = carried == waiting or not billing.run_ids
            if not is_carried or (shares and sum(shares.values()) != -rounded):
                yield f"{billing.cycle}: the shares of rounding do not add up"
            waiting = shares
