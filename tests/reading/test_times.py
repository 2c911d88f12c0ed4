"""Timestamps as people write them, and hours and intervals that are numbered in other ways than ours."""

import random
from datetime import date, datetime, time

import polars as pl
import pytest

from settlement.core.errors import Effect
from settlement.reading.values.dates import minute_of
from settlement.reading.values.times import read_instants
from settlement.tables import TABLES
from tests.market.markets import LONG, NODAL, PHASE_1B, SHORT, lines, texts
from tests.market.saving import workbook
from tests.support.reading import read_table

ISO_ORDER = [1, 2, 25, *range(3, 25)]


def read(rows, day=NODAL, table="meter", **options):
    data = rows if isinstance(rows, bytes) else lines(rows)
    return read_table(TABLES[table], data, "f.csv", day=date.fromisoformat(day), **options)


def hourly(hours, header="hour", resource="G"):
    return f"resource,{header},mwh" + "".join(f" / {resource},{hour},1" for hour in hours)


@pytest.mark.parametrize(
    "cell",
    [
        "2025-06-09T24:00-07:00",
        "2025-06-09 24:00:00 PDT",
        "6/10/25 7:00 UTC",
        "06/10/25 07:00Z",
        "Tuesday, June 10, 2025 12:00 AM US/Pacific",
        "6/10/2025 12:00:00 AM -07:00",
        "6/10/2025 12 a.m. PT",
        "10-Jun-2025 3:00 EDT",
        "June 9, 2025, 11:00 PM (PST)",
        "2025-06-10 00:00:00-07",
        "2025-06-10 00:00 GMT-0700",
        "2025-06-10 00:00:00 America/Los_Angeles",
        "20250610T07:00-0000",
        "2025-06-10T06:59:59.999Z",
        "2025-06-10 07:00:00.001 GMT",
    ],
)
def test_a_timestamp(cell):
    values, causes = read_instants(pl.Series([cell]))
    assert (values[0], causes) == (minute_of(datetime.fromisoformat("2025-06-10T07:00Z")), None)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2025-06-10 24:05Z"], "no such time"),
        (["0001-01-01T00:00+05:00"], "no such"),
        (["2025-06-10 7:00 XYZ"], "not a timestamp"),
        (["1/2/2025 7:00Z", "15/2/2025 7:00Z"], "ambiguous"),
        (["2025-06-10 07:00:02Z"], "whole minute"),
        (["6/10/2025 7:00"], "local_timestamps"),
    ],
)
def test_what_is_no_timestamp(cells, cause):
    assert cause in read_instants(pl.Series(cells)).causes[0]


@pytest.mark.parametrize("end", ["00:14", "00:14:59", "00:14:59.999", "00:15"])
def test_a_period_may_end_on_its_last_minute_or_second(end):
    rows = f"resource,interval_start,interval_end,mwh / G,{NODAL} 00:00 PDT,{NODAL} {end} PDT,1"
    assert texts(read(rows).checked(), "hour interval minutes") == ["1,1,15"]


@pytest.mark.parametrize(
    ("day", "refused", "hours"), [(NODAL, [], [1, 2, 3, 4]), (LONG, [3], [1, 4, 5]), (SHORT, [4], [1, 2, 3])]
)
def test_pacific_clock_times_are_refused_only_where_the_clocks_change(day, refused, hours):
    rows = "resource,day,Start Time,minutes,mwh" + "".join(
        f" / G,{day},{h}:00 AM,60,1" for h in (12, 1, 2, 3)
    )
    parsed = read(rows, day, local_time=True)
    assert ([error.row for error in parsed.errors], parsed.frame["hour"].to_list()) == (refused, hours)


def test_a_clock_time_of_midnight_ends_the_date_of_its_start():
    rows = f"resource,day,Start,End,mwh / G,{NODAL},23:00,0:00,1"
    assert texts(read(rows, local_time=True).checked(), "hour minutes") == ["24,60"]
    alone = f"resource,day,End,minutes,mwh / G,{NODAL},{{}},60,1"
    assert texts(read(alone.format("24:00"), local_time=True).checked(), "hour") == ["24"]
    assert "24:00" in read(alone.format("12:00 AM"), local_time=True).errors[0].cause


def test_a_workbooks_dates_and_times_of_day():
    rows = [["resource", "day", "Start (UTC)", "minutes", "mwh"], ["G", date(2024, 6, 15), time(1), 60, 1]]
    assert texts(read(workbook(rows)[1]).checked(), "hour") == ["19"]


def test_an_hour_ending_as_text():
    assert texts(read(hourly(["01:00", "HE 2", "24:00:00"], "HE")).checked(), "hour") == ["1", "2", "24"]
    assert len(read(hourly(["13:30", "00:00"], "hour_ending")).errors) == 2
    assert "interval_start" in read(hourly(["13:00"])).errors[0].cause


@pytest.mark.parametrize("hours", [ISO_ORDER, ISO_ORDER[::-1], [2, 25, 3]])
def test_the_isos_order_in_a_column_hour_is_suspect(hours):
    (warning,) = read(hourly(hours), LONG).warnings
    assert (warning.code, warning.effect) == ("hours_out_of_order", Effect.SUSPECT)
    assert "hour_ending" in warning.cause and warning.row == hours.index(25) + 2


def test_other_orders_are_not():
    rows = [f"G{n},{hour},1" for n in range(300) for hour in (2, 3, 25)]
    for order in (rows, rows[::-1], random.Random(1).sample(rows, len(rows)), ["A,2,1", "A,25,1", "B,3,1"]):
        assert not read(" / ".join(["resource,hour,mwh", *order]), LONG).warnings
    assert not read(hourly(ISO_ORDER, "hour_ending"), LONG).warnings


@pytest.mark.parametrize(
    ("day", "hours", "is_refused"),
    [
        (LONG, [18], True),
        (SHORT, [18], True),
        (SHORT, [3, 18], False),
        (NODAL, [18], False),
        (LONG, [1, 2], False),
    ],
)
def test_a_header_taught_as_hour_is_refused_where_its_numbers_have_two_meanings(day, hours, is_refused):
    errors = read(hourly(hours, "Hr"), day, column_names={"Hr": "hour"}).errors
    assert [(error.code, "hour_ending" in error.cause) for error in errors] == [
        ("ambiguous_hours", True)
    ] * is_refused


def numbered(count, hours=8, first=1):
    cells = (f" / G,{hour + 1},{first + n},1" for hour in range(hours) for n in range(count))
    return "resource,hour,interval,mwh" + "".join(cells)


@pytest.mark.parametrize(
    ("day", "count", "hours", "is_refused"),
    [
        (NODAL, 4, 2, True),
        (NODAL, 6, 8, True),
        (PHASE_1B, 4, 8, True),
        (PHASE_1B, 6, 8, False),
        (NODAL, 4, 1, False),
    ],
)
def test_intervals_that_stop_short_in_every_hour_need_their_length(day, count, hours, is_refused):
    assert [error.code for error in read(numbered(count, hours), day).errors] == [
        "ambiguous_length"
    ] * is_refused


@pytest.mark.parametrize("number", [0, 1])
def test_an_hourly_row_may_have_the_interval_0_or_1(number):
    assert read(numbered(1, first=number)).checked()["interval"].count() == 0
    rows = f"resource,market,hour,interval,mw / G,DA,1,{number},12 / G,FMM,1,1,12"
    assert texts(read(rows, table="schedules").checked(), "interval mwh") == [",12", "1,3"]


def test_meter_types_that_settle_no_energy_are_passed_over():
    parsed = read("resource,hour,MSMT_TYPE,mwh / G,1,GEN,5 / G,1,CBL,7 / G,2,CBL,7 / G,1,tmnt,9")
    assert texts(parsed.checked(), "mwh") == ["5"]
    assert [(each.value, each.effect) for each in parsed.warnings] == [
        ("CBL", Effect.NOTE),
        ("tmnt", Effect.NOTE),
    ]
    assert read("resource,hour,channel,mwh / G,1,BASE,5").checked().is_empty()
