"""Business Days: weekdays, less the holidays of the Federal Reserve or of the ISO."""

from bisect import bisect_right
from calendar import SATURDAY, SUNDAY
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache

_DAY = timedelta(days=1)


def federal_holidays(year: int) -> dict[str, date]:
    """The Federal Reserve's holidays by name, each on its own date, even at a weekend."""
    from holidays import financial_holidays

    days = financial_holidays("XFED", years=year, observed=False, language="en_US")
    return {name: day for day, name in days.items()}


def as_banks_keep(day: date) -> date:
    """Moves a Sunday's holiday to the Monday. The banks stay open on the Friday before a Saturday's."""
    return day + _DAY if day.weekday() == SUNDAY else day


@cache
def federal_reserve_holidays(year: int) -> frozenset[date]:
    return frozenset(map(as_banks_keep, federal_holidays(year).values()))


@cache
def iso_holidays(year: int) -> frozenset[date]:
    """The ISO's holidays. No list was found: this one gives every date that the ISO's notices state."""
    federal = federal_holidays(year)
    days = [
        day for name, day in federal.items() if not name.startswith(("Juneteenth", "Columbus", "Veterans"))
    ]
    # Next year's first day, if a Saturday, is kept in this year.
    days += [date(year + 1, 1, 1), *(day + _DAY for name, day in federal.items() if "Thanksgiving" in name)]
    return frozenset(day - _DAY if day.weekday() == SATURDAY else as_banks_keep(day) for day in days)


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
