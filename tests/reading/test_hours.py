"""hour, hour_ending and interval_start, on ordinary days and at the clock changes."""

import pytest

from tests.market.markets import BEEP, LONG, NODAL, PHASE_1B, SHORT, places

LABELLED = "resource,market,hour_ending,mwh"
STAMPED = "resource,interval_start,mwh"


@pytest.mark.parametrize(
    ("day", "labels", "hours"),
    [
        (NODAL, [1, 3, 24], [1, 3, 24]),
        (SHORT, [2, 4, 24], [2, 3, 23]),
        (LONG, [2, 25, 3, 24], [2, 3, 4, 25]),
        ("2003-04-06", [2, 4], [2, 3]),
        ("2005-10-30", [25, 3], [3, 4]),
    ],
)
def test_hour_ending(market, day, labels, hours):
    folder = market(day).write("schedules", LABELLED + "".join(f" / G,DA,{label},1" for label in labels))
    assert folder.snapshot().table("schedules")["hour"].to_list() == hours


def test_the_short_days_missing_hour_may_hold_only_zeros(market):
    folder = market(SHORT).write("schedules", f"{LABELLED} / G,DA,3,0 / G,DA,4,7")
    assert folder.rows("schedules", "hour mwh _row") == ["3,7,3"]
    assert places(folder.write("schedules", f"{LABELLED} / G,DA,3,0.1").errors()) == [(2, "hour_ending", "3")]


def test_hour_24_of_the_short_day_points_to_hour_ending(market):
    (error,) = market(SHORT).write("schedules", "resource,market,hour,mwh / G,DA,24,1").errors()
    assert error.value == "24" and "hour_ending" in error.cause


@pytest.mark.parametrize(
    ("column", "value"), [("hour", 0), ("hour", 25), ("hour_ending", 25), ("hour_ending", "x")]
)
def test_an_hour_outside_the_day(market, column, value):
    folder = market(NODAL).write("schedules", f"resource,market,{column},mwh / G,DA,{value},1")
    assert places(folder.errors()) == [(2, column, str(value))]


def test_two_columns_for_the_hour_must_agree(market):
    folder = market(LONG).write(
        "schedules", "resource,market,hour,hour_ending,mwh / G,DA,3,25,1 / G,DA,5,5,1"
    )
    assert [(error.row, error.cause) for error in folder.errors()] == [(3, "hour_ending gives hour 6")]


def test_a_timestamp_gives_the_interval_of_the_rows_market(market):
    rows = (
        "resource,market,interval_start,mwh / G,DA,2024-11-03T01:00-07:00,1 / G,DA,2024-11-03T01:00-08:00,1"
        " / G,FMM,2024-11-03 09:45:00Z,1 / G,RT,2024-11-03T23:55:00-0800,1"
    )
    assert market(LONG).write("schedules", rows).rows("schedules", "hour interval") == [
        "2,",
        "3,",
        "3,4",
        "25,12",
    ]


def test_a_timestamp_gives_the_dispatch_interval(market):
    rows = "zone,interval_start,price / Z,2005-06-15T00:10-07:00,1 / Z,2005-06-15T00:15-07:00,2"
    assert market(PHASE_1B).write("prices", rows).rows("prices", "hour interval dispatch") == [
        "1,2,1",
        "1,2,2",
    ]


def test_a_timestamp_counts_meter_readings_of_their_own_length(market):
    rows = (
        f"{STAMPED},minutes / G,2024-06-14T00:10-07:00,1, / G,2024-06-14T00:45-07:00,1,15"
        " / G,2024-06-14T01:00-07:00,1,60"
    )
    assert market(NODAL).write("meter", rows).rows("meter", "hour interval minutes") == [
        "1,3,5",
        "1,4,15",
        "2,1,60",
    ]


def test_readings_that_all_start_on_the_hour_are_hourly(market):
    folder = market(NODAL).write(
        "meter", f"{STAMPED} / G,2024-06-14T00:00-07:00,1 / G,2024-06-14T01:00-07:00,1"
    )
    assert folder.rows("meter", "hour minutes") == ["1,60", "2,60"]
    assert [warning.code for warning in folder.snapshot().warnings] == ["read_as_hourly"]


def test_readings_on_quarter_hours_must_say_their_length(market):
    folder = market(NODAL).write(
        "meter", f"{STAMPED} / G,2024-06-14T00:00-07:00,1 / G,2024-06-14T00:15-07:00,1"
    )
    assert "give it in minutes" in folder.errors()[0].cause


@pytest.mark.parametrize(
    ("stamp", "cause"),
    [
        ("2003-06-16T00:10", "without a UTC offset"),
        ("2003-06-16T06:50Z", "not in the trading day"),
        ("2003-06-17T00:00-07:00", "not in the trading day"),
        ("2003-06-16T00:05-07:00", "not the start of a period of 10 minutes"),
        ("2003-06-16T00:10:30-07:00", "whole minute"),
        ("noon", "not a timestamp"),
    ],
)
def test_a_bad_timestamp(market, stamp, cause):
    (error,) = market(BEEP).write("prices", f"zone,interval_start,price / Z,{stamp},1").errors()
    assert (error.row, error.column) == (2, "interval_start") and cause in error.cause
