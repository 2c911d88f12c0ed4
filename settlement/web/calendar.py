"""The calendar of trading days by stage."""

from datetime import date

from fastapi import APIRouter, Response

from settlement.billing.books.environment import Environment
from settlement.billing.invoices.records import find_billings
from settlement.billing.runs.history import History
from settlement.billing.runs.records import Run, find_runs
from settlement.billing.runs.warnings import moves_money, warnings_of
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.operations.market_calendar import market_calendar
from settlement.tariff.eras import ERAS
from settlement.web.attempts import latest_by_subject
from settlement.web.background import in_background
from settlement.web.dag_runs import attempts_within, is_scheduled
from settlement.web.forms import typed_month
from settlement.web.freshness import freshness_of
from settlement.web.progress import MarketProgress
from settlement.web.rendering import page, see_other
from settlement.web.settling import corrections

router = APIRouter()


@router.get("/")
@in_background
def calendar_page(month: str = "") -> Response:
    """With no month, that of the latest run."""
    environment = Environment.from_variables()
    with environment.books.read() as connection:
        runs, billings = find_runs(connection), find_billings(connection)
    today, history = clock.today(), History(runs)
    shown = (typed_month(month) if month else runs[-1].period if runs else Period.of_day(today)).month
    months = [Period.of_month(date(shown.first.year, number, 1)) for number in range(1, 13)]
    attempts = attempts_within(Period(months[0].first, months[-1].last))
    freshness, estimating = freshness_of(shown, history), is_scheduled("settle_day_estimate")
    begun = {run.period.month for run in runs} | {each.period.month for each in attempts if each.stage}
    progress = MarketProgress(
        history,
        billings,
        latest_by_subject(attempts),
        market_calendar(),
        today,
        estimating,
        freshness.outdated,
    )
    furthest = [run for run in history.furthest() if run.period.month == shown]
    return page(
        "calendar",
        month=shown,
        year=[(each, progress.troubles(each) if each in begun else None) for each in months],
        first_year=ERAS[0].first.year,
        progress=progress,
        freshness=freshness,
        furthest={run.id for run in furthest},
        doubts={run.id: _doubts(environment, run) for run in furthest},
        corrections=corrections(history, [each.run for each in freshness.outdated.values()]),
        is_running=any(each.status == "running" and each.period.month == shown for each in attempts),
        hours_in=clock.hours_in,
    )


@router.get("/check")
def check_again(month: str) -> Response:
    period = typed_month(month)
    with Environment.from_variables().books.read() as connection:
        freshness_of(period, History(find_runs(connection, period)), again=True)
    return see_other("", month=period)


def _doubts(environment: Environment, run: Run) -> list[str]:
    """The kinds of the run's warnings that bear on its amounts."""
    try:
        return sorted({each.code for each in warnings_of(environment.store, run) if moves_money(each)})
    except SettlementError:
        return ["its warnings cannot be read"]
