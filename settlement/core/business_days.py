"""Business Days: weekdays, less the holidays of the Federal Reserve or of the ISO."""

from bisect import bisect_right
from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache

_DAY = timedelta(days=1)
_FIRST_JUNETEENTH = 2022


def _on_or_after(day: date, weekday: int) -> date:
    return day + _DAY * ((weekday - day.weekday()) % 7)


def _thanksgiving(year: int) -> date:
    return _on_or_after(date(year, 11, 22), THURSDAY)


def _shared_weekday_holidays(year: int) -> list[date]:
    return [
        _on_or_after(date(year, 1, 15), MONDAY),  # Martin Luther King Day
        _on_or_after(date(year, 2, 15), MONDAY),  # Presidents Day
        _on_or_after(date(year, 5, 25), MONDAY),  # Memorial Day
        _on_or_after(date(year, 9, 1), MONDAY),  # Labor Day
        _thanksgiving(year),
    ]


@cache
def federal_reserve_holidays(year: int) -> frozenset[date]:
    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 11, 11), date(year, 12, 25)]
    if year >= _FIRST_JUNETEENTH:
        fixed.append(date(year, 6, 19))
    # Unlike the federal government, the banks stay open on the Friday before a Saturday holiday.
    moved = [day + _DAY if day.weekday() == SUNDAY else day for day in fixed]
    columbus_day = _on_or_after(date(year, 10, 8), MONDAY)
    return frozenset([*_shared_weekday_holidays(year), columbus_day, *moved])


@cache
def iso_holidays(year: int) -> frozenset[date]:
    """Our reading: no list was found, and this one gives every date that the ISO's notices state."""
    # Next year's first day, if a Saturday, is kept in this year.
    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 12, 25), date(year + 1, 1, 1)]
    moves = {SATURDAY: -_DAY, SUNDAY: _DAY}
    moved = [day + moves.get(day.weekday(), timedelta()) for day in fixed]
    return frozenset([*_shared_weekday_holidays(year), _thanksgiving(year) + _DAY, *moved])


@dataclass(frozen=True)
class BusinessDays:
    """The weekdays that are no holiday. A market may add holidays, and remove built-in ones."""

    holidays: Callable[[int], frozenset[date]]
    added: frozenset[date] = frozenset()
    removed: frozenset[date] = frozenset()

    def __contains__(self, day: date) -> bool:
        is_holiday = day in self.added or (day in self.holidays(day.year) and day not in self.removed)
        return day.weekday() < SATURDAY and not is_holiday

    def after(self, day: date, count: int) -> date:
        """The `count`th Business Day after `day`, which need not be one itself."""
        if count < 1:
            return day
        year = day.year
        position = bisect_right(_of_year(self, year), day) + count - 1
        while position >= len(days := _of_year(self, year)):
            position -= len(days)
            year += 1
        return days[position]

    def on_or_after(self, day: date) -> date:
        return self.after(day - _DAY, 1)


BANK_DAYS = BusinessDays(federal_reserve_holidays)


@lru_cache(maxsize=64)
def _of_year(business_days: BusinessDays, year: int) -> list[date]:
    days = map(date.fromordinal, range(date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal() + 1))
    return [day for day in days if day in business_days]
