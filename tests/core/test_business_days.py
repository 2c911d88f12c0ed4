from datetime import date, timedelta

import pytest

from settlement.core.business_days import BANK_DAYS, BusinessDays, iso_holidays


def test_the_banks_holidays():
    year = (date(2023, 1, 1) + timedelta(n) for n in range(365))
    closed = [f"{day:%m-%d}" for day in year if day.weekday() < 5 and day not in BANK_DAYS]
    assert " ".join(closed) == "01-02 01-16 02-20 05-29 06-19 07-04 09-04 10-09 11-23 12-25"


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
