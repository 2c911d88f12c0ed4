"""Puts issued invoices in each party's folder."""

from collections.abc import Sequence
from dataclasses import dataclass

from settlement.billing.books.environment import Environment
from settlement.billing.documents.delivery import Delivery, PendingDocument
from settlement.billing.documents.keys import party_folders
from settlement.billing.documents.records import documents_of_invoices, keys_of_invoices
from settlement.billing.invoices import records as book
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.invoices.pdf import invoice_pdf
from settlement.billing.invoices.records import StoredInvoice
from settlement.billing.runs.records import get_runs
from settlement.billing.statements.publishing import write_statements
from settlement.core.errors import Problem
from settlement.core.progress import Progress, quietly
from settlement.core.words import counted

INVOICE_SUFFIXES = (".json", ".pdf")


def deliver_invoices(
    delivery: Delivery, invoices: Sequence[StoredInvoice], progress: Progress = quietly
) -> None:
    progress("Invoices", 0, 1)
    with delivery.books.read() as connection:
        recorded = documents_of_invoices(connection, [invoice.number for invoice in invoices])
    whole = {document.key for document in recorded if delivery.is_stored(document.key)}
    documents = map(_document_of, invoices)
    delivery.deliver(
        [p for p in documents if not whole >= {p.stem + end for end in INVOICE_SUFFIXES}], recorded
    )


@dataclass(frozen=True)
class Completed:
    # The files, of statements and invoices, that the store did not hold before.
    written: int = 0
    # Says what was written, and names each lost file that could not be.
    warnings: Sequence[Problem] = ()


def complete_documents(environment: Environment, progress: Progress = quietly) -> Completed:
    """Writes all that the store lacks of issued invoices, with their statements.

    Every step that bills or clears calls it first, outside its transaction, so that no party is held to
    an invoice that it never received.
    """
    with environment.books.read() as connection:
        invoices = book.find_invoices(connection)
        recorded = keys_of_invoices(connection)
        billings = {billing.id: billing.cycle for billing in book.find_billings(connection)}
    folders = party_folders(environment.store, "invoices/") if invoices else []
    whole = recorded.intersection(key for folder in folders for key in environment.store.list(folder))
    lacking = [each for each in invoices if not whole >= {each.stem + end for end in INVOICE_SUFFIXES}]
    written, warnings = 0, list[Problem]()
    for cycle in dict.fromkeys(billings[each.billing_id] for each in lacking):
        delivery = deliver_cycle(environment, cycle, progress)
        written += delivery.written
        warnings += delivery.warnings
        if delivery.written:
            cause = f"the invoices of {cycle} lacked documents: wrote {counted(delivery.written, 'file')}"
            warnings.append(Problem("documents_completed", cause))
    return Completed(written, warnings)


def deliver_cycle(environment: Environment, cycle: book.BillingCycle, progress: Progress) -> Delivery:
    """Writes whatever the cycle's statements and invoices lack in the store, so a repeat completes them."""
    with environment.books.read() as connection:
        billings = book.billings_of_cycle(connection, cycle)
        issued = [each for billing in billings for each in book.invoices_of_billing(connection, billing.id)]
        runs = get_runs(connection, {run_id for billing in billings for run_id in billing.run_ids})
    billed = (
        [(cycle.month, cycle.stage)] if cycle.month and cycle.stage else [(r.period, r.stage) for r in runs]
    )
    delivery = write_statements(environment, billed, progress)
    deliver_invoices(delivery, issued, progress)
    return delivery


def _document_of(invoice: StoredInvoice) -> PendingDocument:
    return PendingDocument(
        invoice.stem,
        lambda: {".json": invoice.data.encode(), ".pdf": invoice_pdf(Invoice.from_json(invoice.data))},
        invoice.party,
        invoice_number=invoice.number,
    )
