"""A year of the payments calendar, as a listing."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.tariff.calendar_doubts import calendar_doubts
from settlement.tariff.payments_calendar import PaymentsCalendar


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
