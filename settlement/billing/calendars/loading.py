"""The payments calendar that a market goes by, and a year of it as a listing."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from settlement.billing.runs.markets import open_market
from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.tables.calendar import calendar_of
from settlement.tariff.calendar_doubts import calendar_doubts
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules


def load_calendar(market_url: str | None) -> PaymentsCalendar:
    """Without a market, that of the current rules. A run keeps the rows of its own period only."""
    if market_url is None:
        return PaymentsCalendar().under(Rules.CURRENT)
    market = open_market(market_url)
    if isinstance(market, MarketFiles):
        return calendar_of(market.reference)
    from settlement.billing.runs.stored_market import StoredMarket

    assert isinstance(market, StoredMarket)
    return calendar_of(market.snapshot(market.run.period).table)


def calendar_listing(calendar: PaymentsCalendar, year: int) -> pl.DataFrame:
    """A row for each trading day. Where the rules schedule re-runs, a last column holds their dates."""
    days = calendar.year(year)
    reruns = [calendar.recalculations(Period.of_day(day.trading_day)).values() for day in days]
    if not any(reruns):
        return pl.DataFrame(days)
    texts = [" ".join(map(str, dates)) or None for dates in reruns]
    return pl.DataFrame(days).with_columns(pl.Series("rerun_statements", texts, pl.String))


def calendar_warnings(calendar: PaymentsCalendar, year: int) -> Iterator[Problem]:
    months = [Period.of_month(date(year, number, 1)) for number in range(1, 13)]
    for month in months:
        yield from calendar_doubts(calendar, month)
