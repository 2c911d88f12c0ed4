"""Reads the dates that a visitor typed. A mistyped one is refused, with its cause."""

from datetime import date

from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.tariff.eras import era_of


def typed_month(text: str) -> Period:
    """A day stands for its month."""
    return _typed(text).month


def typed_day(text: str) -> date:
    period = _typed(text)
    if period.is_month:
        raise SettlementError(f"{period} is a month: give a day, such as {period.first}")
    return period.first


def typed_days(text: str, most: int) -> Period:
    """A day, a month or a range of at most so many days."""
    period = Period.parse_range(text)
    era_of(period.first)
    if (period.last - period.first).days >= most:
        raise SettlementError(f"{period} is more than {most} days: take fewer")
    return period


def _typed(text: str) -> Period:
    period = Period.parse(text)
    era_of(period.first)  # refuses a date before the rules begin
    return period
