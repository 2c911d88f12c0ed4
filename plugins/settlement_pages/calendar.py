"""The calendar of trading days by stage."""

from datetime import date

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from settlement.books.environment import Environment
from settlement.core import clock
from settlement.core.period import Period
from settlement.invoices.records import find_billings
from settlement.operations.market_calendar import market_calendar
from settlement.runs.history import History
from settlement.runs.records import find_runs
from settlement.tariff.eras import ERAS, era_of
from settlement_pages import freshness
from settlement_pages.attempts import is_switched_on, latest_attempts
from settlement_pages.progress import Progress
from settlement_pages.rendering import own_path, page

router = APIRouter()


@router.get("/")
def calendar_page(month: str | None = None) -> Response:
    """With no month, that of the latest run."""
    with Environment.from_variables().books.read() as connection:
        runs, billings = find_runs(connection), find_billings(connection)
    today = clock.today()
    shown = (Period.parse(month) if month else runs[-1].period if runs else Period.of_day(today)).month
    era_of(shown.first)  # refuses a month before the rules begin
    months = [Period.of_month(date(shown.first.year, number, 1)) for number in range(1, 13)]
    attempts = latest_attempts(Period(months[0].first, months[-1].last))
    checked, estimating = freshness.freshness_of(shown), is_switched_on("settle_day_estimate")
    begun = {run.period.month for run in runs} | {period.month for period, _ in attempts}
    progress = Progress(
        History(runs), billings, attempts, market_calendar(), today, estimating, checked.causes
    )
    return page(
        "calendar",
        month=shown,
        days=[Period.of_day(day) for day in shown.days],
        year=[(each, progress.troubles(each) if each in begun else None) for each in months],
        first_year=ERAS[0].first.year,
        progress=progress,
        freshness=checked,
        is_business_day=lambda day: day in progress.calendar.business_days(day),
        hours_in=clock.hours_in,
    )


@router.get("/check")
def check_again(month: str) -> Response:
    period = Period.parse(month).month
    freshness.forget(period)
    return RedirectResponse(own_path("", month=period), 303)
