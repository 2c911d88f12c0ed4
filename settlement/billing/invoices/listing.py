"""Invoices as a listing."""

from collections.abc import Sequence

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.books.parties import refuse_unknown_party
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.invoices.records import InvoiceRecord, find_invoices, record_of
from settlement.billing.runs.requests import check_text
from settlement.core.period import Period
from settlement.core.rounding import dollars
from settlement.tables.result import MONEY

_INVOICES = pl.Schema(
    {"number": pl.Int64()}
    | dict.fromkeys(("party", "kind", "month", "stage"), pl.String())
    | {"date": pl.Date(), "payment_date": pl.Date(), "total": MONEY, "uri": pl.String()}
)


def list_invoices(
    environment: Environment, month: Period | None = None, party: str | None = None
) -> pl.DataFrame:
    check_text("party", party)
    with environment.books.read() as connection:
        if party is not None:
            refuse_unknown_party(connection, party)
        records = find_invoices(connection, month, party)
    return _invoice_frame(environment, records)


def invoice_listing(environment: Environment, invoices: Sequence[Invoice]) -> pl.DataFrame:
    """The same columns, for invoices that the books may not hold."""
    return _invoice_frame(environment, [record_of(invoice) for invoice in invoices])


def _invoice_frame(environment: Environment, records: Sequence[InvoiceRecord]) -> pl.DataFrame:
    rows = [
        (
            *(each.number, each.party, each.kind, each.month or None, each.stage or None),
            *(each.date, each.payment_date),
            dollars(each.total_cents),
            environment.store.uri(each.stem + ".pdf"),
        )
        for each in records
    ]
    return pl.DataFrame(rows, _INVOICES, orient="row")
