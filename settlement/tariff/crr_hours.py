"""Which hours are peak for a Congestion Revenue Right. The rule is unchecked against any ISO document."""

from datetime import date
from functools import cache

from settlement.core.business_days import as_banks_keep, federal_holidays
from settlement.core.clock import is_peak

_HOLIDAYS = ("New Year's", "Memorial", "Independence", "Labor", "Thanksgiving", "Christmas")


@cache
def _holidays(year: int) -> frozenset[date]:
    return frozenset(
        as_banks_keep(day) for name, day in federal_holidays(year).items() if name.startswith(_HOLIDAYS)
    )


def is_crr_peak(day: date, hour: int) -> bool:
    return is_peak(day, hour) and day not in _holidays(day.year)
