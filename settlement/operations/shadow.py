"""The tasks of a participant's morning. They use the store, and no books."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from settlement.core import clock
from settlement.core.errors import InputError
from settlement.core.period import Stage
from settlement.core.variables import desk_market
from settlement.operations.alerts import alert
from settlement.operations.asked import asked_period
from settlement.operations.steps import environment, log, log_warnings, step

if TYPE_CHECKING:
    from settlement.market.folder import MarketFiles


@step
def fetch_prices() -> None:
    """Downloads from OASIS the prices that the market lacks, and again those that may have been corrected."""
    from settlement.market.fetching import downloading as fetching

    fetched = fetching.fetch_prices(desk_market(), asked_period())
    log_warnings(fetched.warnings)
    log.info("Files fetched: %s", len(fetched.files))


@step
def validate() -> None:
    """Checks the input as for an estimate, so that missing meter data and prices are only warnings."""
    from settlement.engine.options import Options
    from settlement.engine.validation import validate as check

    found = check(_market(), asked_period(), Options.of_run(Stage.ESTIMATE))
    log_warnings(found.warnings)
    if found.errors:
        raise InputError(found.errors)


@step
def estimate() -> None:
    """Settles the period by our own rules, and writes its lines to the store."""
    from settlement.desk.status.morning import write_estimate
    from settlement.engine.options import Options
    from settlement.engine.periods import calculate_lines

    period = asked_period()
    lines = calculate_lines(_market(), period, Options(estimate=True)).lines
    log.info("The lines: %s", write_estimate(environment().store, period, lines))


@step
def reconcile() -> dict[str, Any]:
    """Checks the period's statements, and all that can still be disputed, and stores the report."""
    from settlement.desk.desk import Desk
    from settlement.desk.status import morning

    period, store, today = asked_period(), environment().store, clock.today()
    found = morning.review(Desk(_market()), period, today)
    log_warnings(found.warnings)
    log.info("%s The report: %s", found.verdict, morning.write_report(store, period, found, today))
    return asdict(morning.news_of(store, found))


@step
def close_months() -> None:
    """Stores the journal and the report of each month that ends in the period."""
    from settlement.desk.desk import AN_ESTIMATE
    from settlement.desk.month_end import month_end

    period = asked_period()
    for month in (part.month for part in period.by_month if part.last == part.month.last):
        found = month_end(_market(), month, AN_ESTIMATE, clock.today())
        log_warnings(found.warnings)
        log.info("%s The report: %s", found.said[0], found.write(environment().store))


@step
def tell(news: dict[str, Any]) -> None:
    """Alerts once on each new finding to act on, and each morning on a deadline that is near."""
    from settlement.desk.status.morning import News

    found = News(**news)
    for text in found.alerts:
        alert(text)
    found.remember(environment().store)


def _market() -> "MarketFiles":
    from settlement.market.folder import MarketFiles

    return MarketFiles(desk_market()).as_participant()
