"""Which hours are peak for a Congestion Revenue Right. The rule is unchecked against any ISO document."""

from calendar import MONDAY, THURSDAY
from datetime import date, timedelta

from settlement.core.clock import is_peak

# New Year's Day, Independence Day and Christmas, as (month, day).
_FIXED_HOLIDAYS = {(1, 1), (7, 4), (12, 25)}
# Memorial Day, Labor Day and Thanksgiving: each month's weekday, and the earliest day that it can be.
_FLOATING_HOLIDAYS = {5: (MONDAY, 25), 9: (MONDAY, 1), 11: (THURSDAY, 22)}


def _is_holiday(day: date) -> bool:
    # One that falls on a Sunday moves to the Monday.
    stands_for = [day, day - timedelta(days=1)] if day.weekday() == MONDAY else [day]
    weekday, earliest = _FLOATING_HOLIDAYS.get(day.month, (None, 0))
    is_floating = day.weekday() == weekday and earliest <= day.day < earliest + 7
    return is_floating or any((each.month, each.day) in _FIXED_HOLIDAYS for each in stands_for)


def is_crr_peak(day: date, hour: int) -> bool:
    return is_peak(day, hour) and not _is_holiday(day)
