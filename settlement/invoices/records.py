"""Billings, their invoices, and what has been billed so far."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime

import sqlalchemy as sa

from settlement.books import tables
from settlement.books.database import LARGEST_NUMBER, insert, next_number
from settlement.core.period import Period, Stage
from settlement.runs.records import NotFoundError, Totals


@dataclass(frozen=True)
class Billing:
    id: int
    month: Period
    stage: Stage
    run_ids: tuple[int, ...]
    rounding_shares: Mapping[str, int]


@dataclass(frozen=True)
class InvoiceRecord:
    number: int
    billing_id: int
    party: str
    kind: str
    month: str
    stage: str
    payment_date: date
    date: date
    total_cents: int
    data: str


def add_billing(
    connection: sa.Connection,
    month: Period,
    stage: Stage,
    run_ids: Iterable[int],
    rounding_shares: Mapping[str, int],
) -> int:
    number = next_number(connection, tables.billings.c.id)
    row = {"id": number, "month": str(month), "stage": stage, "issued_at": datetime.now(UTC)}
    insert(connection, tables.billings, [row])
    own = {"billing_id": number}
    insert(connection, tables.billed_runs, [own | {"run_id": run_id} for run_id in run_ids])
    shares = [own | {"party": party, "cents": cents} for party, cents in rounding_shares.items()]
    insert(connection, tables.rounding_shares, shares)
    return number


def add_invoice(connection: sa.Connection, record: InvoiceRecord, cents_by_charge: Mapping[str, int]) -> None:
    insert(connection, tables.invoices, [asdict(record)])
    own = {"invoice_number": record.number}
    rows = [own | {"charge": charge, "cents": cents} for charge, cents in cents_by_charge.items()]
    insert(connection, tables.invoice_rows, rows)


def next_invoice_number(connection: sa.Connection) -> int:
    return next_number(connection, tables.invoices.c.number)


def find_billings(connection: sa.Connection, month: Period | None = None) -> list[Billing]:
    """Oldest first."""
    chosen = [tables.billings.c.month == str(month)] if month else []
    runs = defaultdict(list)
    for row in connection.execute(tables.billed_runs.select().join(tables.billings).where(*chosen)):
        runs[row.billing_id].append(row.run_id)
    shares: dict[int, dict[str, int]] = defaultdict(dict)
    for row in connection.execute(tables.rounding_shares.select().join(tables.billings).where(*chosen)):
        shares[row.billing_id][row.party] = row.cents
    return [
        Billing(
            row.id, Period.parse(row.month), Stage(row.stage), tuple(sorted(runs[row.id])), shares[row.id]
        )
        for row in connection.execute(tables.billings.select().where(*chosen).order_by("id"))
    ]


def last_billing_with_invoices(connection: sa.Connection) -> Billing | None:
    latest = tables.invoices.select().order_by(tables.invoices.c.number.desc()).limit(1)
    row = connection.execute(latest).first()
    billings = find_billings(connection, Period.parse(row.month)) if row else []
    return next((billing for billing in billings if row and billing.id == row.billing_id), None)


def find_invoices(
    connection: sa.Connection, month: Period | None = None, party: str | None = None
) -> list[InvoiceRecord]:
    query = tables.invoices.select().order_by("number")
    if month:
        query = query.where(tables.invoices.c.month == str(month))
    if party is not None:
        query = query.where(tables.invoices.c.party == party)
    return [InvoiceRecord(**row) for row in connection.execute(query).mappings()]


def get_invoice(connection: sa.Connection, number: int) -> InvoiceRecord:
    query = tables.invoices.select().where(tables.invoices.c.number == number)
    row = connection.execute(query).mappings().first() if 0 < number <= LARGEST_NUMBER else None
    if row is None:
        raise NotFoundError(f"there is no invoice {number}: `settlement invoices` lists them")
    return InvoiceRecord(**row)


def rows_by_invoice(connection: sa.Connection, month: Period | None = None) -> dict[int, dict[str, int]]:
    """Cents by invoice number and charge."""
    query = tables.invoice_rows.select()
    if month:
        query = query.join(tables.invoices).where(tables.invoices.c.month == str(month))
    rows: dict[int, dict[str, int]] = defaultdict(dict)
    for row in connection.execute(query):
        rows[row.invoice_number][row.charge] = row.cents
    return rows


def invoiced_totals(connection: sa.Connection, month: Period) -> Totals:
    """All that the month's invoices have billed."""
    rows = rows_by_invoice(connection, month)
    billed: Counter[tuple[str, str]] = Counter()
    for invoice in find_invoices(connection, month):
        billed.update({(invoice.party, charge): cents for charge, cents in rows[invoice.number].items()})
    return dict(billed)
