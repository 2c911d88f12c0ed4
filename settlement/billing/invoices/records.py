"""Billings, their items and invoices, and what has been billed so far."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, date, datetime

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.database import LARGEST_NUMBER, insert, next_number
from settlement.billing.books.seals import insert_sealed
from settlement.billing.documents.keys import stem_of_invoice
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.runs.records import NotFoundError, Totals
from settlement.core.period import Period, Stage
from settlement.tariff.catalogue import charges_of_accounts

_ITEMS = tables.invoice_items.c
_CENTS = sa.cast(sa.func.sum(_ITEMS.cents), sa.BigInteger)


@dataclass(frozen=True)
class BillingCycle:
    """What one issue of invoices is for: a month at a stage, or else an invoice day."""

    month: Period | None = None
    stage: Stage | None = None
    invoice_day: date | None = None

    @property
    def arguments(self) -> str:
        """Those of `settlement invoice` that name it."""
        return f"{self.month} --stage {self.stage}" if self.month else f"--date {self.invoice_day}"

    def __str__(self) -> str:
        return (
            f"{self.month} at the {self.stage} stage" if self.month else f"the invoice day {self.invoice_day}"
        )


@dataclass(frozen=True)
class Billing:
    """One issue of invoices. One that was recovered from the store has no runs."""

    id: int
    cycle: BillingCycle
    run_ids: tuple[int, ...] = ()
    rounding_shares: Mapping[str, int] = field(default_factory=dict)
    issued_by: str | None = None
    approved_by: str | None = None

    @property
    def month(self) -> Period | None:
        return self.cycle.month

    @property
    def stage(self) -> Stage | None:
        return self.cycle.stage


@dataclass(frozen=True)
class InvoiceRecord:
    """A weekly invoice's `month` and `stage` are empty."""

    number: int
    billing_id: int
    party: str
    kind: str
    month: str
    stage: str
    payment_date: date
    date: date
    total_cents: int

    @property
    def stem(self) -> str:
        return stem_of_invoice(self.number, self.party, self.kind, self.month, self.date)


@dataclass(frozen=True)
class StoredInvoice(InvoiceRecord):
    # All that the invoice shows, as JSON.
    data: str


def record_of(invoice: Invoice, billing_id: int = 0) -> InvoiceRecord:
    return InvoiceRecord(
        number=invoice.number,
        billing_id=billing_id,
        party=invoice.customer.party,
        kind=invoice.kind,
        month=str(invoice.month or ""),
        stage=str(invoice.stage or ""),
        date=invoice.date,
        payment_date=invoice.payment_date,
        total_cents=invoice.total_cents,
    )


def cycle_of(invoice: Invoice) -> BillingCycle:
    return BillingCycle(invoice.month, invoice.stage, None if invoice.month else invoice.date)


# Adding


def next_billing_id(connection: sa.Connection) -> int:
    return next_number(connection, tables.billings.c.id)


def next_invoice_number(connection: sa.Connection) -> int:
    return next_number(connection, tables.invoices.c.number)


def add_billing(connection: sa.Connection, billing: Billing) -> None:
    row = {
        "id": billing.id,
        "month": str(billing.month or ""),
        "stage": str(billing.stage or ""),
        "issued_at": datetime.now(UTC),
        "invoice_day": billing.cycle.invoice_day,
        "issued_by": billing.issued_by,
        "approved_by": billing.approved_by,
    }
    insert_sealed(connection, tables.billings, [row])
    own = {"billing_id": billing.id}
    insert_sealed(connection, tables.billed_runs, [own | {"run_id": run_id} for run_id in billing.run_ids])
    shares = [own | {"party": party, "cents": cents} for party, cents in billing.rounding_shares.items()]
    insert_sealed(connection, tables.rounding_shares, shares)


def add_items(
    connection: sa.Connection, billing_id: int, items: Iterable[tuple[Period, Stage, str, str, int]]
) -> None:
    """Each is a period, stage, party and charge, with its cents."""
    names = tables.invoice_items.columns.keys()
    rows = [dict(zip(names, (billing_id, str(period), *rest), strict=True)) for period, *rest in items]
    insert(connection, tables.invoice_items, rows)


def add_invoices(connection: sa.Connection, billing_id: int, invoices: Sequence[Invoice]) -> None:
    records = [asdict(record_of(invoice, billing_id)) | {"data": invoice.to_json()} for invoice in invoices]
    insert(connection, tables.invoices, records)
    rows = [
        {"invoice_number": invoice.number, "charge": charge, "cents": cents}
        for invoice in invoices
        for charge, cents in invoice.cents_by_charge.items()
    ]
    insert(connection, tables.invoice_rows, rows)


# Billings


def find_billings(connection: sa.Connection, month: Period | None = None) -> list[Billing]:
    """Oldest first. With `month`, only its monthly ones."""
    return _billings_where(connection, *([tables.billings.c.month == str(month)] if month else []))


def billings_of_cycle(connection: sa.Connection, cycle: BillingCycle) -> list[Billing]:
    """An invoice day's billing, or a month's at every stage."""
    if cycle.month:
        return find_billings(connection, cycle.month)
    return _billings_where(connection, tables.billings.c.invoice_day == cycle.invoice_day)


def last_billing_with_invoices(connection: sa.Connection) -> Billing | None:
    latest = sa.select(tables.invoices.c.billing_id).order_by(tables.invoices.c.number.desc()).limit(1)
    return next(iter(_billings_where(connection, tables.billings.c.id == latest.scalar_subquery())), None)


def invoice_days(connection: sa.Connection) -> set[date]:
    """Those that have been issued."""
    return set(filter(None, connection.scalars(sa.select(tables.billings.c.invoice_day))))


def billed_months(connection: sa.Connection) -> list[Period]:
    """The months that have a billed run, monthly or weekly. The one that was billed last comes last."""
    billed = tables.billed_runs.c
    query = sa.select(tables.runs.c.period).join(tables.billed_runs)
    periods = connection.scalars(query.order_by(billed.billing_id.desc(), tables.runs.c.period.desc()))
    return list(dict.fromkeys(Period.parse(text).month for text in periods))[::-1]


def billed_run_ids(connection: sa.Connection) -> set[int]:
    return set(connection.scalars(sa.select(tables.billed_runs.c.run_id)))


def months_with_unbilled_runs(connection: sa.Connection) -> set[Period]:
    runs = tables.runs.c
    unbilled = (runs.stage != Stage.ESTIMATE) & runs.id.not_in(sa.select(tables.billed_runs.c.run_id))
    return {Period.parse(text).month for text in connection.scalars(sa.select(runs.period).where(unbilled))}


def _billings_where(connection: sa.Connection, *chosen: sa.ColumnElement[bool]) -> list[Billing]:
    runs = defaultdict(list)
    for row in connection.execute(tables.billed_runs.select().join(tables.billings).where(*chosen)):
        runs[row.billing_id].append(row.run_id)
    shares: dict[int, dict[str, int]] = defaultdict(dict)
    for row in connection.execute(tables.rounding_shares.select().join(tables.billings).where(*chosen)):
        shares[row.billing_id][row.party] = row.cents
    billings = []
    for row in connection.execute(tables.billings.select().where(*chosen).order_by("id")):
        month, stage = Period.parse(row.month) if row.month else None, Stage(row.stage) if row.stage else None
        cycle, run_ids = BillingCycle(month, stage, row.invoice_day), tuple(sorted(runs[row.id]))
        billings.append(Billing(row.id, cycle, run_ids, shares[row.id], row.issued_by, row.approved_by))
    return billings


# Items


def invoiced_totals(
    connection: sa.Connection, period: Period, through_billing: int = LARGEST_NUMBER
) -> Totals:
    """All that has been billed for a period. For a month that is billed whole, that takes in its days."""
    chosen = (_ITEMS.period == str(period), _ITEMS.billing_id <= through_billing)
    query = (
        sa.select(_ITEMS.party, _ITEMS.charge, _CENTS).where(*chosen).group_by(_ITEMS.party, _ITEMS.charge)
    )
    return {(party, charge): cents for party, charge, cents in connection.execute(query)}


def items_of_billing(connection: sa.Connection, billing_id: int) -> set[tuple[str, str, str, str, int]]:
    """Each is a period, stage, party and charge, with its cents."""
    query = sa.select(*list(_ITEMS)[1:]).where(_ITEMS.billing_id == billing_id)
    return set(map(tuple, connection.execute(query)))


def recovered_stages(connection: sa.Connection) -> dict[Period, list[Stage]]:
    """The stages at which recovered invoices billed each period."""
    with_runs = sa.select(tables.billed_runs.c.billing_id)
    recovered = connection.scalars(
        sa.select(tables.billings.c.id).where(tables.billings.c.id.not_in(with_runs))
    )
    query = sa.select(_ITEMS.period, _ITEMS.stage).where(_ITEMS.billing_id.in_(list(recovered))).distinct()
    stages = defaultdict(list)
    for period, stage in connection.execute(query):
        stages[Period.parse(period)].append(Stage(stage))
    return stages


def gmc_billed(connection: sa.Connection, through: date, year: int | None = None) -> Counter[str]:
    """Each party's GMC on the invoices dated up to a day, for the trading days of one year or of all."""
    billings = sa.select(tables.invoices.c.billing_id).where(tables.invoices.c.date <= through)
    chosen: list[sa.ColumnElement[bool]] = [
        _ITEMS.billing_id.in_(billings),
        _ITEMS.charge.in_(charges_of_accounts("gmc")),
    ]
    if year:
        chosen.append(_ITEMS.period.startswith(f"{year:04}-"))
    query = sa.select(_ITEMS.party, _CENTS).where(*chosen).group_by(_ITEMS.party)
    return Counter({row[0]: row[1] for row in connection.execute(query)})


# Invoices


def find_invoices(
    connection: sa.Connection, month: Period | None = None, party: str | None = None
) -> list[InvoiceRecord]:
    """With `month`, its own invoices, or those of the invoice days that billed it or any of its days."""
    columns = tables.invoices.c
    query = sa.select(*(columns[each.name] for each in fields(InvoiceRecord))).order_by("number")
    if month:
        billings = sa.select(_ITEMS.billing_id).where(_ITEMS.period.in_(list(map(str, month.parts))))
        query = query.where((columns.month == str(month)) | columns.billing_id.in_(billings.distinct()))
    if party is not None:
        query = query.where(columns.party == party)
    return [InvoiceRecord(**row) for row in connection.execute(query).mappings()]


def invoices_of_billing(connection: sa.Connection, billing_id: int) -> list[StoredInvoice]:
    query = tables.invoices.select().where(tables.invoices.c.billing_id == billing_id).order_by("number")
    return [StoredInvoice(**row) for row in connection.execute(query).mappings()]


def get_invoice(connection: sa.Connection, number: int) -> StoredInvoice:
    query = tables.invoices.select().where(tables.invoices.c.number == number)
    row = connection.execute(query).mappings().first() if 0 < number <= LARGEST_NUMBER else None
    if row is None:
        raise NotFoundError(f"there is no invoice {number}: `settlement invoices` lists them")
    return StoredInvoice(**row)


def rows_by_invoice(connection: sa.Connection) -> dict[int, dict[str, int]]:
    """Cents by invoice number and charge."""
    rows: dict[int, dict[str, int]] = defaultdict(dict)
    for row in connection.execute(tables.invoice_rows.select()):
        rows[row.invoice_number][row.charge] = row.cents
    return rows
