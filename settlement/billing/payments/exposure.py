"""What each party may come to owe: its invoices, its statements, and the days that are not yet stated."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence, Set
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books import ledger, tables
from settlement.billing.books.ledger import Account, TransactionKind
from settlement.billing.invoices.records import Billing, find_billings
from settlement.billing.runs.history import ORDER, History
from settlement.billing.runs.records import Run, find_runs
from settlement.core.period import Period, Stage
from settlement.core.rounding import to_units
from settlement.tariff.credit import Exposure

# A day with no run is taken to be like the average of this many, up to the last day that has one.
_AVERAGED_DAYS = 30


class _Invoiced(NamedTuple):
    billing_id: int
    period: Period
    stage: Stage
    party: str
    cents: int


def exposures(connection: sa.Connection, on: date) -> dict[str, Exposure]:
    """Each party's exposure, from the periods that ended before `on`."""
    runs = [run for run in find_runs(connection) if run.period.last < on]
    billings = _billings_by(connection, on)
    billed = {run_id for each in billings for run_id in each.run_ids}
    # A recovered invoice names no runs. It billed the periods that its items name, at their stages.
    items = _items(connection, billings)
    recovered = _recovered_stages(billings, items)
    billed |= {run.id for run in runs if run.stage in recovered.get(run.period, ())}
    statements = History([run for run in runs if run.id in billed or _is_stated(run, on)]).furthest()
    stated = {run.period for run in statements}
    unstated = History([run for run in runs if run.period not in stated]).furthest()

    # Until such a period is settled again, its invoices are all that is known of it.
    reached = {run.period: ORDER.index(run.stage) for run in statements}
    lost = {each for each, own in recovered.items() if reached.get(each, -1) < max(map(ORDER.index, own))}
    lost |= {
        part
        for each in billings
        if each.month and not lost.isdisjoint(each.month.parts)
        for part in each.month.parts
    }

    unpaid = unpaid_by_party(connection, on)
    unbilled = _totals(connection, (run for run in statements if run.period not in lost))
    for item in items:
        if item.period not in lost:
            unbilled[item.party] -= item.cents
    estimated = _totals(connection, (run for run in unstated if run.period not in lost))
    estimated.update(_extrapolated(connection, [*statements, *unstated], lost, on))
    parties = sorted({*unpaid, *unbilled, *estimated})
    return {party: Exposure(unpaid[party], unbilled[party], estimated[party]) for party in parties}


def unpaid_by_party(connection: sa.Connection, on: date) -> Counter[str]:
    unpaid: Counter[str] = Counter()
    for item, cents in ledger.balances(connection, on).items():
        if item.party and item.account != Account.PREPAYMENT:
            unpaid[item.party] += cents
    return unpaid


def _is_stated(run: Run, on: date) -> bool:
    return run.stage is not Stage.ESTIMATE and run.publication is not None and run.publication.date <= on


def _extrapolated(
    connection: sa.Connection, runs: Iterable[Run], invoiced: Set[Period], on: date
) -> dict[str, int]:
    """The recent daily average, for each day with no run or invoice from the first averaged day to `on`."""
    days = {run.period.first: run for run in runs if not run.period.is_month}
    if not days:
        return {}
    last = max(days)
    recent = [day for day in days if last - day < timedelta(days=_AVERAGED_DAYS)]
    first = min(recent)
    covered = {*recent, *(each.first for each in invoiced if not each.is_month and first <= each.first < on)}
    missing = (on - first).days - len(covered)
    totals = _totals(connection, (days[day] for day in recent))
    return {party: to_units(Fraction(cents * missing, len(recent)), 0) for party, cents in totals.items()}


def _totals(connection: sa.Connection, runs: Iterable[Run]) -> Counter[str]:
    columns = tables.totals.c
    query = sa.select(columns.party, sa.func.sum(columns.cents)).group_by(columns.party)
    rows = connection.execute(query.where(columns.run_id.in_([run.id for run in runs])))
    return Counter({party: int(cents) for party, cents in rows})


def _billings_by(connection: sa.Connection, on: date) -> list[Billing]:
    """The issues of invoices that the ledger holds by a day."""
    numbers = {item.invoice_number for item in ledger.balances(connection, on, TransactionKind.INVOICE)}
    invoices = connection.execute(sa.select(tables.invoices.c.number, tables.invoices.c.billing_id))
    ids = {billing for number, billing in invoices if number in numbers}
    return [each for each in find_billings(connection) if each.id in ids]


def _items(connection: sa.Connection, billings: Sequence[Billing]) -> list[_Invoiced]:
    columns, ids = tables.invoice_items.c, {each.id for each in billings}
    keys = columns.billing_id, columns.period, columns.stage, columns.party
    rows = connection.execute(sa.select(*keys, sa.func.sum(columns.cents)).group_by(*keys))
    return [
        _Invoiced(billing, Period.parse(period), Stage(stage), party, int(cents))
        for billing, period, stage, party, cents in rows
        if billing in ids
    ]


def _recovered_stages(billings: Sequence[Billing], items: Sequence[_Invoiced]) -> dict[Period, set[Stage]]:
    """The stages at which recovered invoices billed each period. A month's invoice bills its days too."""
    recovered = {each.id: each for each in billings if not each.run_ids}
    stages = defaultdict(set)
    for item in items:
        if billing := recovered.get(item.billing_id):
            for period in billing.month.parts if billing.month else [item.period]:
                stages[period].add(item.stage)
    return stages
