"""Checks that the invoices in the books are whole, and add up to the statements that they bill."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import sqlalchemy as sa

from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.core.rounding import dollars, money
from settlement.documents.records import hashes_of
from settlement.invoices.delivery import INVOICE_SUFFIXES, invoice_stem
from settlement.invoices.invoice import ROUNDING, ROUNDING_ALLOCATION, Invoice
from settlement.invoices.proposal import cents_by_charge, record_of, unbilled
from settlement.invoices.records import Billing, InvoiceRecord, find_billings, find_invoices, rows_by_invoice
from settlement.runs.records import totals_of
from settlement.storage.keys import sha256

_Rows = Mapping[int, Mapping[str, int]]


def invoice_faults(connection: sa.Connection) -> list[str]:
    records, rows, billings = (
        find_invoices(connection),
        rows_by_invoice(connection),
        find_billings(connection),
    )
    faults = [*_gaps(records), *_unbilled(connection, billings, records, rows)]
    faults += _rounding_faults(billings, records, rows)
    stages = {billing.id: (str(billing.month), billing.stage) for billing in billings}
    for record in records:
        if not _is_as_issued(record, rows) or stages.get(record.billing_id) != (record.month, record.stage):
            faults.append(f"invoice {record.number} was altered in the books: its rows do not match its data")
        faults += _document_faults(connection, record)
    return faults


def _gaps(records: Sequence[InvoiceRecord]) -> Iterator[str]:
    before = 0
    for record in records:
        if record.number != before + 1:
            yield f"the invoice numbers jump from {before} to {record.number}"
        before = record.number


def _is_as_issued(record: InvoiceRecord, rows: _Rows) -> bool:
    try:
        invoice = Invoice.from_json(record.data)
    except (SettlementError, ValueError, KeyError, TypeError, ArithmeticError):
        return False
    return (record_of(invoice, record.billing_id), cents_by_charge(invoice)) == (record, rows[record.number])


def _document_faults(connection: sa.Connection, record: InvoiceRecord) -> Iterator[str]:
    stem = invoice_stem(record.party, record.month, record.number, record.kind)
    hashes = hashes_of(connection, [stem + suffix for suffix in INVOICE_SUFFIXES])
    if len(hashes) < len(INVOICE_SUFFIXES):
        yield (
            f"invoice {record.number} lacks its documents: "
            f"repeat `settlement invoice {record.month} --stage {record.stage}`"
        )
    elif hashes[stem + ".json"] != sha256(record.data.encode()):
        yield f"invoice {record.number} was altered in the books: it is not the one that was given out"


def _unbilled(
    connection: sa.Connection, billings: Sequence[Billing], records: Sequence[InvoiceRecord], rows: _Rows
) -> Iterator[str]:
    """After each billing, a party's invoices for the month add up to its statements, charge by charge."""
    invoiced: dict[Period, Counter[tuple[str, str]]] = {billing.month: Counter() for billing in billings}
    for billing in billings:
        so_far = invoiced[billing.month]
        for record in _of(billing, records):
            so_far.update({(record.party, charge): cents for charge, cents in rows[record.number].items()})
        stated = totals_of(connection, billing.run_ids)
        for party, charge in unbilled(stated, so_far):
            yield (
                f"{billing.month} at the {billing.stage} stage: the invoices of {party} add up to "
                f"{money(dollars(so_far[party, charge]))} for {charge}, and its statements to "
                f"{money(dollars(stated.get((party, charge), 0)))}"
            )


def _rounding_faults(
    billings: Sequence[Billing], records: Sequence[InvoiceRecord], rows: _Rows
) -> Iterator[str]:
    """A billing's shares give back just what it rounded, and the next invoices carry just those shares."""
    waiting: Mapping[str, int] = {}
    for billing in billings:
        if own := _of(billing, records):
            carried = {r.party: cents for r in own if (cents := rows[r.number].get(ROUNDING_ALLOCATION))}
            rounded = sum(rows[record.number].get(ROUNDING, 0) for record in own)
            shares = billing.rounding_shares
            if carried != waiting or (shares and sum(shares.values()) != -rounded):
                yield f"{billing.month} at the {billing.stage} stage: the shares of rounding do not add up"
            waiting = shares


def _of(billing: Billing, records: Sequence[InvoiceRecord]) -> list[InvoiceRecord]:
    return [record for record in records if record.billing_id == billing.id]
