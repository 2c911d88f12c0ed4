"""What each party may come to owe: its invoices, its statements, and the days that are not yet stated."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books import ledger, tables
from settlement.billing.books.ledger import Account, TransactionKind
from settlement.billing.runs.history import History
from settlement.billing.runs.records import Run, find_runs
from settlement.core.period import Stage
from settlement.core.rounding import to_units

# A day with no run is taken to be like the average of this many, up to the last day that has one.
_AVERAGED_DAYS = 30


class Exposure(NamedTuple):
    """In cents. Each part is negative where the party is owed money."""

    unpaid: int
    unbilled: int
    estimated: int

    @property
    def total(self) -> int:
        return max(0, sum(self))


def exposures(connection: sa.Connection, on: date) -> dict[str, Exposure]:
    """Each party's exposure, from the periods that ended before `on`."""
    runs, billed = (
        [run for run in find_runs(connection) if run.period.last < on],
        _billed_runs(connection, on),
    )
    statements = History([run for run in runs if run.id in billed or _is_stated(run, on)]).furthest()
    stated = {run.period for run in statements}
    unstated = History([run for run in runs if run.period not in stated]).furthest()

    unpaid: Counter[str] = Counter()
    for item, cents in ledger.balances(connection, on).items():
        if item.party and item.account != Account.PREPAYMENT:
            unpaid[item.party] += cents
    unbilled = _totals(connection, statements)
    unbilled.subtract(_totals(connection, History([run for run in runs if run.id in billed]).furthest()))
    estimated = _totals(connection, unstated)
    estimated.update(_extrapolated(connection, [*statements, *unstated], on))
    parties = sorted({*unpaid, *unbilled, *estimated})
    return {party: Exposure(unpaid[party], unbilled[party], estimated[party]) for party in parties}


def _is_stated(run: Run, on: date) -> bool:
    return run.stage is not Stage.ESTIMATE and run.publication is not None and run.publication.date <= on


def _extrapolated(connection: sa.Connection, runs: Iterable[Run], on: date) -> dict[str, int]:
    """The recent daily average, for each day without a run from the first averaged day up to `on`."""
    days = {run.period.first: run for run in runs if not run.period.is_month}
    if not days:
        return {}
    last = max(days)
    recent = [day for day in days if last - day < timedelta(days=_AVERAGED_DAYS)]
    missing = (on - min(recent)).days - len(recent)
    totals = _totals(connection, (days[day] for day in recent))
    return {party: to_units(Fraction(cents * missing, len(recent)), 0) for party, cents in totals.items()}


def _totals(connection: sa.Connection, runs: Iterable[Run]) -> Counter[str]:
    columns = tables.totals.c
    query = sa.select(columns.party, sa.func.sum(columns.cents)).group_by(columns.party)
    rows = connection.execute(query.where(columns.run_id.in_([run.id for run in runs])))
    return Counter({party: int(cents) for party, cents in rows})


def _billed_runs(connection: sa.Connection, on: date) -> set[int]:
    """The ids of the runs on the invoices that the ledger holds by a day."""
    numbers = {item.invoice_number for item in ledger.balances(connection, on, TransactionKind.INVOICE)}
    invoices = connection.execute(sa.select(tables.invoices.c.number, tables.invoices.c.billing_id))
    billings = {billing for number, billing in invoices if number in numbers}
    columns = tables.billed_runs.c
    return set(connection.scalars(sa.select(columns.run_id).where(columns.billing_id.in_(billings))))
