from datetime import date, timedelta

import holidays
import pytest

from settlement.core.business_days import BANK_DAYS, BusinessDays, iso_holidays


def test_the_holidays_are_the_federal_ones_as_the_banks_keep_them():
    federal = holidays.US(years=range(2001, 2041), observed=False, categories="government")
    # Banks do not close on the days that a president gives federal staff alone.
    kept = ("New Year's Day", "King", "Washington", "Memorial", "Juneteenth", "Independence Day", "Labor")
    kept += ("Columbus", "Veterans", "Thanksgiving", "Christmas Day")
    closed = {day for day, name in federal.items() if any(word in name for word in kept)} - {
        date(2021, 6, 19)
    }
    closed |= {day + timedelta(1) for day in closed if day.weekday() == 6}
    for day in (date(2001, 1, 1) + timedelta(n) for n in range(40 * 365)):
        assert (day in BANK_DAYS) == (day.weekday() < 5 and day not in closed), day


@pytest.mark.parametrize(
    ("day", "count", "expected"),
    [
        ("2004-07-02", 1, "2004-07-06"),  # Independence Day, a Sunday, moves to the Monday
        ("2004-12-23", 1, "2004-12-24"),  # Christmas, a Saturday, does not move
        ("2020-06-18", 1, "2020-06-19"),
        ("2022-06-17", 1, "2022-06-21"),  # the first Juneteenth
        ("2005-06-18", 1, "2005-06-20"),  # from a Saturday
        ("2001-02-28", 38, "2001-04-23"),
    ],
)
def test_counting(day, count, expected):
    assert str(BANK_DAYS.after(date.fromisoformat(day), count)) == expected


def test_the_isos_holidays():
    iso = BusinessDays(iso_holidays)
    year = (date(2021, 1, 1) + timedelta(n) for n in range(365))
    closed = [f"{day:%m-%d}" for day in year if day.weekday() < 5 and day not in iso]
    assert " ".join(closed) == "01-01 01-18 02-15 05-31 07-05 09-06 11-25 11-26 12-24 12-31"


@pytest.mark.parametrize(
    ("day", "stated"),
    [("2011-12-31", "2012-01-05"), ("2012-06-30", "2012-07-05"), ("2012-08-31", "2012-09-06")],
)
def test_three_business_days_as_the_iso_stated_them(day, stated):
    assert str(BusinessDays(iso_holidays).after(date.fromisoformat(day), 3)) == stated
