"""The parties: each one's month, with its statements, invoices, disputes, payments, notices and credit."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Annotated

import polars as pl
import sqlalchemy as sa
from fastapi import APIRouter, Query, Response

from settlement.billing.books.environment import Environment
from settlement.billing.books.parties import known_parties
from settlement.billing.disputes.listing import list_disputes
from settlement.billing.invoices.tally import tallies
from settlement.billing.notices.giving import list_notices
from settlement.billing.payments.reporting import list_balances, list_movements
from settlement.billing.runs.history import History
from settlement.billing.runs.records import NotFoundError, Run, find_runs, last_run, totals_by
from settlement.billing.runs.reference import catalogue_of, customers_of
from settlement.core import clock
from settlement.core.period import Period
from settlement.core.rounding import dollars
from settlement.web.background import in_background
from settlement.web.charts import bars, upright
from settlement.web.forms import typed_month
from settlement.web.rendering import page
from settlement.web.standing import Standing, standings

_MOST_MOVEMENTS = 50

router = APIRouter()


@router.get("/parties")
@in_background
def parties_page(month: str | None = None) -> Response:
    with Environment.from_variables().books.read() as connection:
        shown, runs = _furthest_runs(connection, month)
        totals = totals_by(connection, [run.id for run in runs], "party", "charge")
    return page("parties", month=shown, by_party=bars((party, net) for (party, _), net in totals.items()))


@router.get("/party")
@in_background
def party_page(
    party: Annotated[str, Query(alias="id")], month: str | None = None, billing: int = 0
) -> Response:
    """The id is in the query, since it may hold a slash. `billing` is that of an invoice to unfold."""
    environment, today = Environment.from_variables(), clock.today()
    with environment.books.read() as connection:
        shown, runs = _furthest_runs(connection, month)
        totals = totals_by(connection, [run.id for run in runs], "run_id", "charge", party=party)
        if not totals and party not in known_parties(connection):
            raise NotFoundError(f"the books know no party {party}")
        billed = list(tallies(connection, party, shown))
    by_run: Mapping[int, Counter[str]] = defaultdict(Counter)
    for (run_id, charge), cents in totals.items():
        by_run[run_id][charge] = cents
    by_charge = bars((charge, cents) for (_, charge), cents in totals.items())
    of_day = {run.period.first.day: run.id for run in runs if not run.period.is_month}
    balance = list_balances(environment, today).filter(pl.col("party") == pl.lit(party))
    return page(
        "party",
        customer=customers_of(environment.store, reversed(runs), [party])[party],
        month=shown,
        runs=runs,
        by_run=by_run,
        of_day=of_day,
        by_day=upright([(day, dollars(by_run[run_id].total())) for day, run_id in of_day.items()]),
        by_charge=by_charge,
        catalogue=catalogue_of(environment.store, runs[-1]) if runs else {},
        tallies=billed,
        disputes=list_disputes(environment, party=party).to_dicts(),
        balance=balance,
        movements=list_movements(environment, party, None).tail(_MOST_MOVEMENTS)
        if balance.height
        else balance,
        notices=list_notices(environment, party).sort("date", "number", descending=True),
        standing=standings(environment, today).get(party, Standing()),
        billing=billing,
        today=today,
    )


@router.get("/balances")
@in_background
def balances_page() -> Response:
    environment, today = Environment.from_variables(), clock.today()
    balances = list_balances(environment, today).to_dicts()
    return page("balances", today=today, balances=balances, standings=standings(environment, today))


def _furthest_runs(connection: sa.Connection, month: str | None) -> tuple[Period, list[Run]]:
    """The month, by default that of the latest run, with the furthest run of each day and then its own."""
    latest = last_run(connection)
    shown = (typed_month(month) if month else latest.period if latest else Period.of_day(clock.today())).month
    runs = History(find_runs(connection, shown)).furthest()
    return shown, sorted(runs, key=lambda run: (run.period.is_month, run.period))
