from datetime import UTC, date, datetime

import icalendar
import pytest

from settlement.billing.calendars.loading import load_calendar
from settlement.core.period import Period, Stage
from settlement.tariff.payments_calendar import PaymentsCalendar
from tests.support.cli import settlement
from tests.support.small_market import SmallMarket, listed, succeed


def calendar_by_day(year, *more):
    return {row["trading_day"]: row for row in listed("calendar", year, *more)}


@pytest.fixture
def market(tmp_path):
    return SmallMarket(tmp_path / "market").write("2010-02-01")


def test_february_2001_cleared_on_april_30():
    assert calendar_by_day(2001)["2001-02-28"] == {
        "trading_day": "2001-02-28",
        "preliminary_statement": "2001-04-23",
        "dispute_deadline": "2001-05-03",
        "final_statement": "2001-05-10",
        "preliminary_invoice": "2001-04-23",
        "preliminary_payment": "2001-04-30",
        "final_invoice": "2001-05-10",
        "final_payment": "2001-05-17",
    }


def test_each_day_has_a_row_with_its_months_invoices():
    days = calendar_by_day(2004)
    assert len(days) == 366
    assert len({row["final_payment"] for row in days.values()}) == 12


def test_an_offset_holds_for_its_own_trading_days(market):
    rows = [("preliminary_business_days", 7, "2010-02-01", "2010-02-28")]
    market.table("reference/parameters", "name value valid_from valid_to", rows)
    own, built_in = calendar_by_day(2010, "--market", market), calendar_by_day(2010)
    assert own["2010-02-01"]["preliminary_statement"] == "2010-02-10"
    assert own["2010-02-01"]["preliminary_payment"] == "2010-03-16"
    assert {day[:7] for day in own if own[day] != built_in[day]} == {"2010-02"}


def test_a_published_date_binds_and_an_empty_cell_keeps_the_computed_one(market):
    rows = [("2010-02-10", "2010-04-05", ""), ("2010-02-28", "", "2010-05-03")]
    market.table("reference/payments_calendar", "trading_day preliminary_statement preliminary_payment", rows)
    own, built_in = calendar_by_day(2010, "--market", market), calendar_by_day(2010)
    changes = {"preliminary_statement": "2010-04-05", "preliminary_payment": "2010-05-03"}
    assert own["2010-02-10"] == built_in["2010-02-10"] | changes
    assert own["2010-03-10"] == built_in["2010-03-10"]


def test_no_deadline_or_payment_comes_before_a_statement_that_was_put_off():
    month = Period.parse("2010-02")
    calendar = PaymentsCalendar(published={month.last: {"preliminary_statement": date(2010, 6, 1)}})
    assert calendar.dispute_deadline(month, Stage.PRELIMINARY) == date(2010, 6, 11)
    assert calendar.payment_date(month, Stage.PRELIMINARY) == date(2010, 6, 8)


def test_dates_that_look_like_slips_draw_a_warning(market):
    assert settlement("calendar", 2010, "--market", market).err == ""
    rows = [("2010-02-10", "2010-04-01", "2010-05-03"), ("2010-02-28", "", "2009-04-28")]
    market.table("reference/payments_calendar", "trading_day dispute_deadline preliminary_payment", rows)

    assert succeed(settlement("calendar", 2010, "--market", market)).err.splitlines() == [
        "warning: dates_out_of_order (2):",
        "  2010-02-10: dispute_deadline 2010-04-01 is before preliminary_statement 2010-04-06",
        "  2010-02: preliminary_payment 2009-04-28 is before preliminary_invoice 2010-04-21",
        "warning: dates_that_disagree (1):",
        "  2010-02-10 has preliminary_payment 2010-05-03, "
        "but a later day of 2010-02 has 2009-04-28, which holds",
    ]


def test_a_rerun_goes_by_its_own_date():
    calendar, month, dated = PaymentsCalendar(), Period.parse("2010-02"), date(2010, 12, 22)
    assert calendar.payment_date(month, Stage.RERUN, dated) == date(2010, 12, 29)
    assert calendar.dispute_deadline(month, Stage.RERUN, dated) == date(2011, 1, 3)


def test_an_exported_calendar_can_be_published_as_it_is(market):
    exported = settlement("calendar", 2010, "--format", "csv").out
    (market.folder / "reference/payments_calendar.csv").write_text(exported)
    market.parameters({"final_business_days": 60})
    calendar = load_calendar(str(market))
    assert calendar.year(2010) == PaymentsCalendar().year(2010)
    assert calendar.year(2011) != PaymentsCalendar().year(2011)
    assert PaymentsCalendar.from_json(calendar.to_json()) == calendar


def test_a_run_keeps_the_calendar_of_its_period(market):
    market.parameters({"preliminary_business_days": 7})
    succeed(market.run("2010-02-01", "preliminary"))
    assert calendar_by_day(2010, "--market", "run:1")["2010-02-01"]["preliminary_statement"] == "2010-02-10"
    assert "own period only" in settlement("calendar", 2010, "--market", "run:1").err


def test_icalendar():
    text = settlement("calendar", 2001, "--format", "ics").out
    events = icalendar.Calendar.from_ical(text).walk("VEVENT")
    starts = {str(event["summary"]): event["dtstart"].dt for event in events}
    assert starts["Payment Date, preliminary invoice: 2001-02"] == datetime(2001, 4, 30, 17, tzinfo=UTC)
    assert starts["Payment Date, preliminary invoice: 2001-10"].hour == 18
    assert starts["Preliminary statement: 2001-02-23, 2001-02-24, 2001-02-25"] == date(2001, 4, 18)
    assert len({event["uid"] for event in events}) == len(events)


def test_refusals(market, tmp_path):
    assert "before 2001-01-01" in settlement("calendar", 1999).err
    assert settlement("calendar", 10_000).code == 2
    assert "nowhere" in settlement("calendar", 2010, "--market", tmp_path / "nowhere").err
    market.table("reference/payments_calendar", "trading_day final_invoice", [("2010-02-10", "soon")])
    assert "row 2, column final_invoice" in settlement("calendar", 2010, "--market", market).err
    market.parameters({"final_business_days": "many"})
    assert "final_business_days" in settlement("calendar", 2010, "--market", market).err
