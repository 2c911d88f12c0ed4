"""Invoices (SABP 5). Each bills what a month's statements hold beyond all that was billed before."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import polars as pl
import sqlalchemy as sa

from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.invoices import records as book
from settlement.invoices.invoice import ROUNDING_CHARGES, BankAccount, Invoice, InvoiceRow
from settlement.invoices.postings import book_invoices
from settlement.invoices.rounding import allocation_row, rounded_to_dollars, rounding_shares
from settlement.runs.archive import load_frame
from settlement.runs.history import ORDER, ids_of
from settlement.runs.records import Run, Totals, get_runs, totals_of
from settlement.runs.reference import calendar_of_run, catalogue_of, customers_of, latest_rows
from settlement.storage.location import Location
from settlement.tariff.calendar_doubts import calendar_doubts

# In the order in which a party's invoices are numbered.
KINDS = ("market", "gmc", "ferc_fee", "refund")

# By party and kind of invoice.
_Rows = dict[tuple[str, str], list[InvoiceRow]]


@dataclass(frozen=True)
class Proposal:
    """What a billing would issue. Its numbers hold only while the write lock does."""

    month: Period
    stage: Stage
    run_ids: tuple[int, ...]
    invoices: Sequence[Invoice] = ()
    rounding_shares: Mapping[str, int] = field(default_factory=dict)
    warnings: Sequence[Problem] = ()


def propose(
    connection: sa.Connection, store: Location, stage: Stage, runs: Sequence[Run], rerun_date: date
) -> Proposal | None:
    """`runs` are the month's days and then the month. None if they have been billed."""
    *days, month = runs
    earlier = book.find_billings(connection, month.period)
    check_stage(earlier, stage)
    if _is_billed(earlier, stage, runs):
        return None
    stated = totals_of(connection, ids_of(runs))
    rows = _differences(store, month, stated, book.invoiced_totals(connection, month.period))
    if not rows:
        return Proposal(month.period, stage, ids_of(runs))
    if last := book.last_billing_with_invoices(connection):
        earlier.append(last)
        for party, cents in last.rounding_shares.items():
            rows[party, "market"].append(allocation_row(cents))
    if month.parameter("whole_dollar_invoices") == "true":
        rows = {key: rounded_to_dollars(own) for key, own in rows.items()}
    billed_before = get_runs(connection, {run_id for billing in earlier for run_id in billing.run_ids})
    sources = [*reversed(runs), *reversed(billed_before)]
    invoices = _invoices(store, sources, stage, rerun_date, rows, book.next_invoice_number(connection))
    # One party's input cannot tell its share of the whole market's rounding.
    shared = [row for own in rows.values() for row in own] if month.parameter("scope") == "market" else []
    shares = rounding_shares(store, days, shared)
    doubts = tuple(_doubts(connection, store, month, invoices[0]))
    return Proposal(month.period, stage, ids_of(runs), invoices, shares, doubts)


def issue(connection: sa.Connection, proposal: Proposal) -> None:
    billing_id = book.add_billing(
        connection, proposal.month, proposal.stage, proposal.run_ids, proposal.rounding_shares
    )
    for invoice in proposal.invoices:
        book.add_invoice(connection, record_of(invoice, billing_id), cents_by_charge(invoice))
    book_invoices(connection, proposal.invoices)


def record_of(invoice: Invoice, billing_id: int) -> book.InvoiceRecord:
    return book.InvoiceRecord(
        number=invoice.number,
        billing_id=billing_id,
        party=invoice.customer.party,
        kind=invoice.kind,
        month=str(invoice.month),
        stage=invoice.stage,
        date=invoice.date,
        payment_date=invoice.payment_date,
        total_cents=invoice.total_cents,
        data=invoice.to_json(),
    )


def cents_by_charge(invoice: Invoice) -> dict[str, int]:
    return {row.charge: row.amount_cents for row in invoice.rows}


def unbilled(stated: Totals, invoiced: Totals) -> Totals:
    """What the statements hold beyond the invoices, where that is not zero."""
    keys = sorted(key for key in {*stated, *invoiced} if key[1] not in ROUNDING_CHARGES)
    return {key: cents for key in keys if (cents := stated.get(key, 0) - invoiced.get(key, 0))}


def check_stage(earlier: Sequence[book.Billing], stage: Stage) -> None:
    """`earlier` are the month's billings. Repeating one of their stages is harmless, and so allowed."""
    if stage is Stage.ESTIMATE:
        raise SettlementError("an estimate is never invoiced: use --stage preliminary, final or rerun")
    stages = [billing.stage for billing in earlier]
    if stages and stage not in stages and ORDER.index(stages[-1]) > ORDER.index(stage):
        raise SettlementError(
            f"{earlier[-1].month} is already invoiced at the {stages[-1]} stage, "
            f"so it cannot be invoiced at the {stage} stage, which comes before"
        )


def _is_billed(earlier: Sequence[book.Billing], stage: Stage, runs: Sequence[Run]) -> bool:
    if stage is Stage.RERUN:
        return bool(earlier) and earlier[-1].run_ids == ids_of(runs)
    # Billing a stage froze it, so a repeat has nothing to add, even after a later stage.
    return any(billing.stage is stage for billing in earlier)


def _doubts(connection: sa.Connection, store: Location, month: Run, invoice: Invoice) -> Iterator[Problem]:
    if invoice.stage is not Stage.RERUN:
        yield from calendar_doubts(calendar_of_run(store, month), month.period)
    if (earlier := book.find_invoices(connection, month.period)) and invoice.date < earlier[-1].date:
        cause = f"these invoices are dated {invoice.date}, and the month's earlier ones {earlier[-1].date}"
        yield Problem("Dates out of order", cause)


def _differences(store: Location, month: Run, stated: Totals, invoiced: Totals) -> _Rows:
    catalogue, determinants = catalogue_of(store, month), _volumes_and_rates(store, month)
    rows: _Rows = defaultdict(list)
    for (party, charge), cents in unbilled(stated, invoiced).items():
        known = catalogue[charge]
        volume, rate = determinants.get((party, charge), (None, None))
        before = invoiced.get((party, charge), 0)
        row = InvoiceRow(charge, known.code, known.description, cents, before, volume, rate)
        rows[party, known.invoice_kind].append(row)
    for own in rows.values():
        own.sort(key=lambda row: (row.code, row.charge))
    return rows


def _volumes_and_rates(store: Location, month: Run) -> dict[tuple[str, str], tuple[Decimal, Decimal]]:
    """Of the charges that are one priced line for a party and month, as each GMC component is."""
    priced = load_frame(store, month, "lines").filter(
        pl.col("charge").str.starts_with("gmc.") | (pl.col("charge") == "ferc.annual_charge"),
        pl.col("price").is_not_null(),
    )
    return {row[:2]: row[2:] for row in priced.select("party", "charge", "quantity", "price").rows()}


def _invoices(
    store: Location, sources: Sequence[Run], stage: Stage, rerun_date: date, rows: _Rows, first_number: int
) -> list[Invoice]:
    """`sources` are the month's run, then the other runs that may know a party."""
    month = sources[0]
    calendar = calendar_of_run(store, month)
    dated = rerun_date if stage is Stage.RERUN else calendar.invoice_date(month.period, stage)
    customers = customers_of(store, sources, {party for party, _ in rows})
    accounts = _bank_accounts_of(store, month)
    in_order = sorted(rows, key=lambda key: (key[0], KINDS.index(key[1])))
    return [
        Invoice(
            number=number,
            kind=kind,
            month=month.period,
            stage=stage,
            date=dated,
            payment_date=calendar.payment_date(month.period, stage, dated),
            customer=customers[party],
            bank_account=accounts.get(kind),
            rows=tuple(rows[party, kind]),
        )
        for number, (party, kind) in enumerate(in_order, first_number)
    ]


def _bank_accounts_of(store: Location, run: Run) -> dict[str, BankAccount]:
    """By the kind of invoice."""
    return {
        kind: BankAccount(row["payee"], row["bank"], row["account"], row["routing"], row["instructions"])
        for kind, row in latest_rows(store, run, "bank_accounts", "invoice_kind").items()
    }
