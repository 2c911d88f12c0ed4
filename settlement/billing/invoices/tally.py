"""Sets a party's invoices against the statements that they bill."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from settlement.billing.invoices.invoice import ROUNDING_CHARGES, Invoice
from settlement.billing.invoices.records import (
    Billing,
    InvoiceRecord,
    find_billings,
    find_invoices,
    get_invoice,
)
from settlement.billing.runs.history import rank_of
from settlement.billing.runs.records import Run, get_runs, totals_by
from settlement.core.period import Period


@dataclass(frozen=True)
class BilledStatement:
    run: Run
    total_cents: int
    # The total of the period's statement that was billed before it.
    previous_cents: int

    @property
    def net_cents(self) -> int:
        return self.total_cents - self.previous_cents


@dataclass(frozen=True)
class Tally:
    """One issue of invoices, with those of the party's statements whose total it changed."""

    billing: Billing
    invoices: Sequence[InvoiceRecord]
    statements: Sequence[BilledStatement]
    rounding_cents: int

    @property
    def stated_cents(self) -> int:
        return sum(each.net_cents for each in self.statements) + self.rounding_cents

    @property
    def invoiced_cents(self) -> int:
        return sum(each.total_cents for each in self.invoices)


def tallies(connection: sa.Connection, party: str, month: Period) -> Iterator[Tally]:
    """One for each issue of invoices that billed the party for the month, oldest first.

    The statements' side comes from the runs' own totals, and not from the invoices' items.
    """
    invoices, billings = find_invoices(connection, month, party), find_billings(connection)
    runs = {run.id: run for run in get_runs(connection, {each for one in billings for each in one.run_ids})}
    totals = totals_by(connection, runs, "run_id", party=party)
    billed: Counter[Period] = Counter()
    for billing in billings:
        statements = []
        for run in sorted((runs[each] for each in billing.run_ids), key=rank_of):
            statements.append(BilledStatement(run, totals.get((run.id,), 0), billed[run.period]))
            billed[run.period] = statements[-1].total_cents
        if own := [each for each in invoices if each.billing_id == billing.id]:
            changed = (each for each in statements if each.net_cents)
            in_order = sorted(changed, key=lambda each: (each.run.period.last, each.run.period.is_month))
            yield Tally(billing, own, in_order, sum(_rounding_cents(connection, each) for each in own))


def _rounding_cents(connection: sa.Connection, record: InvoiceRecord) -> int:
    rows = Invoice.from_json(get_invoice(connection, record.number).data).cents_by_charge
    return sum(rows.get(charge, 0) for charge in ROUNDING_CHARGES)
