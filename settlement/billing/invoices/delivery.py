"""Puts issued invoices in each party's folder."""

from collections.abc import Sequence

from settlement.billing.documents.delivery import Delivery, Parcel
from settlement.billing.documents.records import documents_of_invoices
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.invoices.pdf import invoice_pdf
from settlement.billing.invoices.records import InvoiceRecord, StoredInvoice
from settlement.core.progress import Progress, quietly
from settlement.storage.keys import segment

INVOICE_SUFFIXES = (".json", ".pdf")


def invoice_stem(record: InvoiceRecord) -> str:
    """A weekly invoice lies under the month of its date."""
    month = record.month or f"{record.date:%Y-%m}"
    return f"parties/{segment(record.party)}/invoices/{month}/{record.number:06}-{record.kind}"


def deliver_invoices(
    delivery: Delivery, invoices: Sequence[StoredInvoice], progress: Progress = quietly
) -> None:
    progress("Invoices", 0, 1)
    with delivery.books.read() as connection:
        recorded = documents_of_invoices(connection, [invoice.number for invoice in invoices])
    whole = {document.key for document in recorded if delivery.is_stored(document.key)}
    parcels = map(_parcel_of, invoices)
    delivery.deliver(
        [p for p in parcels if not whole >= {p.stem + end for end in INVOICE_SUFFIXES}], recorded
    )


def _parcel_of(invoice: StoredInvoice) -> Parcel:
    return Parcel(
        invoice_stem(invoice),
        lambda: {".json": invoice.data.encode(), ".pdf": invoice_pdf(Invoice.from_json(invoice.data))},
        invoice.party,
        invoice_number=invoice.number,
    )
