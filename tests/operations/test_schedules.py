"""The rules behind the timetables. `test_dags.py` sees them through Airflow."""

from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from itertools import takewhile
from zoneinfo import ZoneInfo, available_timezones

import pytest

from settlement.core.clock import PACIFIC, day_start
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.operations import market_calendar
from settlement.operations.schedules import (
    RERUNS,
    backfill_bound,
    clearings,
    invoice_days,
    period_of_run,
    recalculation_days,
    statements,
    trading_day_at,
)
from settlement.tariff.payments_calendar import ChosenRules, Offset, PaymentsCalendar
from settlement.tariff.rules import Rules

BUILT_IN = PaymentsCalendar()
CURRENT = BUILT_IN.under(Rules.CURRENT)
PRELIMINARY = statements(BUILT_IN, Stage.PRELIMINARY, monthly=False)
SCHEDULED_STAGES = (Stage.ESTIMATE, Stage.PRELIMINARY, Stage.FINAL)
DAY = timedelta(days=1)


def starts(schedule, first, last):
    return list(takewhile(lambda run: run[0].first <= last, schedule.starts_from(first)))


@pytest.mark.parametrize("stage", SCHEDULED_STAGES)
def test_every_day_of_three_years_has_one_run_of_its_own_on_its_date(stage):
    years = Period(date(2005, 1, 1), date(2007, 12, 31))
    runs = starts(statements(BUILT_IN, stage, monthly=False), years.first, years.last)

    assert [period for period, _ in runs] == list(map(Period.of_day, years.days))
    assert all(start.date() == BUILT_IN.statement_date(period, stage) for period, start in runs)
    instants = [start.astimezone(UTC) for _, start in runs]
    assert instants == sorted(set(instants))


def test_a_month_starts_on_its_invoices_date():
    [(month, start)] = starts(
        statements(BUILT_IN, Stage.PRELIMINARY, True), date(2001, 2, 9), date(2001, 2, 9)
    )

    # Five Business Days before the public Payment Date of 2001-04-30.
    assert (str(month), start.date()) == ("2001-02", date(2001, 4, 23))


def test_days_that_a_published_calendar_puts_on_one_date_start_apart():
    june = Period.parse("2005-06")
    calendar = PaymentsCalendar(published={day: {"final_statement": date(2005, 10, 3)} for day in june.days})
    instants = [start for _, start in starts(statements(calendar, Stage.FINAL, False), june.first, june.last)]

    assert {start.date() for start in instants} == {date(2005, 10, 3)}
    assert len(set(instants)) == 30


def test_a_first_start_begins_with_what_is_due_today():
    period, start = PRELIMINARY.next_unasked(date(2001, 1, 1), today=date(2005, 8, 10), resuming=False)

    assert (str(period), start.date()) == ("2005-06-16", date(2005, 8, 10))


def test_the_days_missed_in_an_outage_are_made_up():
    period, _ = PRELIMINARY.next_unasked(date(2005, 6, 1), today=date(2005, 8, 10), resuming=True)

    assert str(period) == "2005-06-01"


def test_an_old_backfill_does_not_set_off_the_years_since():
    period, _ = PRELIMINARY.next_unasked(date(2001, 3, 1), today=date(2005, 8, 10), resuming=True)

    assert str(period) == "2005-06-16"


@pytest.mark.parametrize("stage", SCHEDULED_STAGES)
def test_a_scheduler_left_for_a_year_with_a_fortnight_down_drops_and_doubles_nothing(stage):
    schedule, done = statements(BUILT_IN, stage, monthly=False), []
    for today in Period(date(2019, 3, 1), date(2020, 3, 1)).days:
        while not date(2019, 10, 28) <= today <= date(2019, 11, 12):
            following = done[-1] + DAY if done else date(2001, 1, 1)
            period, start = schedule.next_unasked(following, today, resuming=bool(done))
            if start.date() > today:
                break
            done.append(period.first)

    assert len(done) > 360
    assert done == Period(done[0], done[-1]).days


def run_by_itself(schedule, first, last):
    """The trading days that a scheduler starts, when it is left on from one date to another."""
    done = []
    for today in Period(first, last).days:
        while True:
            following = done[-1] + DAY if done else date(2001, 1, 1)
            period, start = schedule.next_unasked(following, today, resuming=bool(done))
            if start.date() > today:
                break
            done.append(period.first)
    return done


def test_a_first_start_skips_no_day_whose_statement_is_due_over_400_days_later():
    calendar = PaymentsCalendar([Offset("final_business_days", 500)])
    day = Period.parse("2005-06-16")
    today = calendar.statement_date(day, Stage.FINAL)

    assert statements(calendar, Stage.FINAL, False).next_unasked(date(2001, 1, 1), today, False)[0] == day


def test_a_day_that_is_put_off_for_over_400_days_is_run_and_so_are_those_behind_it():
    late = date(2005, 6, 16)
    calendar = PaymentsCalendar(published={late: {"final_statement": date(2006, 9, 1)}})

    done = run_by_itself(statements(calendar, Stage.FINAL, False), date(2006, 8, 31), date(2006, 9, 5))

    assert done == Period(late, done[-1]).days
    assert BUILT_IN.statement_date(Period.of_day(done[-1] + DAY), Stage.FINAL) > date(2006, 9, 4)


def test_clearing_is_at_ten_on_business_days():
    runs = starts(clearings(BUILT_IN), date(2019, 11, 8), date(2019, 11, 12))

    assert [start for _, start in runs] == [datetime(2019, 11, day, 10, tzinfo=PACIFIC) for day in (8, 12)]


def test_under_the_current_rules_a_day_starts_on_the_ninth_business_day():
    [(_, start)] = starts(statements(CURRENT, Stage.PRELIMINARY, False), date(2026, 3, 10), date(2026, 3, 10))

    assert start.date() == date(2026, 3, 23)


def test_invoice_days_are_wednesdays_but_for_holidays_and_begin_with_the_rules():
    calendar = PaymentsCalendar(chosen=[ChosenRules("current", first=date(2024, 12, 15))])

    runs = starts(invoice_days(calendar), date(2024, 12, 1), date(2025, 1, 8))

    assert [str(day) for day, _ in runs] == ["2024-12-18", "2024-12-26", "2025-01-02", "2025-01-08"]
    assert all(start.date() == day.first for day, start in runs)


def test_every_recalculation_of_a_year_has_a_run_on_its_date():
    days = Period(date(2025, 1, 1), date(2025, 12, 31)).each_day
    dates = {due for day in days for due in CURRENT.recalculations(day).values()}

    assert dates <= {day.first for day, _ in starts(recalculation_days(CURRENT), min(dates), max(dates))}


def test_the_rules_of_2010_have_no_invoice_days_and_no_recalculations():
    assert invoice_days(BUILT_IN) is recalculation_days(BUILT_IN) is None


def test_a_day_may_be_rerun_once_it_is_over():
    [(_, start)] = starts(RERUNS, date(2019, 11, 3), date(2019, 11, 3))

    assert start.astimezone(UTC) - day_start(date(2019, 11, 3)) == timedelta(hours=25)


@pytest.mark.parametrize(
    "moment", ["2019-11-03T00:00Z", "2019-11-03T00:00-07:00", "2019-11-03T23:59-08:00", "2019-11-03T23:59Z"]
)
def test_a_bare_date_and_a_pacific_time_name_the_same_trading_day(moment):
    assert trading_day_at(datetime.fromisoformat(moment)) == date(2019, 11, 3)


@pytest.mark.parametrize("today_too", [False, True])
def test_a_logical_date_that_was_picked_in_any_zone_is_that_day_or_is_refused(today_too):
    triggered, taken = datetime(2026, 12, 1, tzinfo=UTC), {}
    for name in available_timezones():
        for at in (time.min, time(1, 23), time(12), time(23, 59)):
            picked = datetime.combine(date(2026, 7, 3), at, ZoneInfo(name)).astimezone(UTC)
            with suppress(SettlementError):
                taken[name, at] = str(period_of_run("manual", "", picked, triggered, today_too))

    assert {day for (_, at), day in taken.items() if at == time.min} == {"2026-07-03"}
    assert {("UTC", time.min), ("America/Los_Angeles", time.min)} <= set(taken)
    assert ("America/New_York", time.min) not in taken
    assert not [name for name, at in taken if at == time(1, 23)]


def test_an_empty_form_means_today_only_where_the_dag_works_up_to_a_date():
    now = datetime(2026, 7, 4, 3, 21, 9, tzinfo=UTC)

    assert str(period_of_run("manual", None, now, now, today_too=True)) == "2026-07-03"
    with pytest.raises(SettlementError):
        period_of_run("manual", None, now, now)


@pytest.mark.parametrize("day", [date(2005, 6, 10), date(2019, 11, 3), date(2026, 1, 1)])
def test_a_backfills_bounds_are_the_picked_day_in_every_zone_from_honolulu_to_auckland(day):
    zones = [ZoneInfo(name) for name in available_timezones()]
    moments = [datetime.combine(day, at, zone) for zone in zones for at in (time.min, time(23, 59), time.max)]
    decidable = [moment for moment in moments if -10 <= moment.utcoffset() / timedelta(hours=1) < 14]

    assert len(decidable) > 0.95 * len(moments)
    assert {backfill_bound(moment.astimezone(UTC)) for moment in decidable} == {day}
    assert {backfill_bound(moment) for moment in moments} == {day}


@pytest.fixture
def published(tmp_path, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_MARKET", str(tmp_path))
    (tmp_path / "reference").mkdir()
    return tmp_path / "reference" / "payments_calendar.csv"


def preliminary_date():
    return market_calendar.market_calendar().statement_date(Period.parse("2005-06-16"), Stage.PRELIMINARY)


def test_the_last_good_calendar_outlives_a_bad_edit(published, monkeypatch, caplog):
    monkeypatch.setattr(market_calendar, "KEPT_SECONDS", 0)
    published.write_text("trading_day,preliminary_statement\n2005-06-16,2005-08-15\n")
    assert preliminary_date() == date(2005, 8, 15)

    published.write_text("trading_day,preliminary_statement\n2005-06-16,soon\n")
    assert preliminary_date() == date(2005, 8, 15)
    assert "row 2, column preliminary_statement" in caplog.text


def test_runs_still_start_when_the_calendar_was_never_good(published):
    published.write_text("trading_day,preliminary_statement\n2005-06-16,soon\n")

    assert preliminary_date() == date(2005, 8, 10)
