from datetime import date

import icalendar
import pytest

from settlement.billing.calendars.loading import load_calendar
from settlement.core.period import Period, Stage
from settlement.market.folder import MarketFiles
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules
from tests.support.cli import settlement
from tests.support.small_market import SmallMarket, listed, succeed

CURRENT = PaymentsCalendar().under(Rules.CURRENT)
DAY = Period.parse("2026-03-10")
on = date.fromisoformat


def by_day(year, *more):
    return {row["trading_day"]: row for row in listed("calendar", year, *more)}


@pytest.fixture
def market(tmp_path):
    market = SmallMarket(tmp_path / "market").write(str(DAY))
    market.parameters({"rules": "current"})
    return market


def test_a_trading_day_of_today():
    assert by_day(2026, "--rules", "current")["2026-03-10"] == {
        "trading_day": "2026-03-10",
        "preliminary_statement": "2026-03-23",
        "dispute_deadline": "2026-04-22",
        "final_statement": "2026-06-17",
        "preliminary_invoice": "2026-03-25",
        "preliminary_payment": "2026-03-31",
        "final_invoice": "2026-06-17",
        "final_payment": "2026-06-23",
        "rerun_statements": "2027-02-11 2027-12-14 2028-03-21",
    }


@pytest.mark.parametrize(("day", "stated"), [("2020-10-31", "2022-05-11"), ("2020-11-30", "2022-06-08")])
def test_the_recalculations_that_the_iso_stated(day, stated):
    assert CURRENT.recalculations(Period.parse(day))["T+18M"] == on(stated)
    assert CURRENT.is_invoice_day(on(stated))


def test_the_payment_and_the_deadline_that_the_iso_stated():
    assert CURRENT.weekly_payment_date(on("2021-12-02"), DAY) == on("2021-12-08")
    assert CURRENT.dispute_deadline(DAY, Stage.RERUN, on("2021-12-02")) == on("2022-01-05")


def test_statements_bear_the_isos_names():
    names = [CURRENT.statement_name(DAY, stage) for stage in (Stage.ESTIMATE, Stage.PRELIMINARY, Stage.FINAL)]
    assert names == [None, "T+9B", "T+70B"]
    assert CURRENT.scheduled_statements(DAY)[2] == ("T+11M", Stage.RERUN, on("2027-02-11"), on("2027-03-16"))
    assert CURRENT.statement_name(Period.parse("2020-12"), Stage.FINAL) == "T+12B"
    reruns = {"2027-02-11": "T+11M", "2027-02-12": "T+21M", "2028-03-22": "unscheduled"}
    assert {day: CURRENT.statement_name(DAY, Stage.RERUN, on(day)) for day in reruns} == reruns
    assert PaymentsCalendar().statement_name(DAY, Stage.RERUN, on("2027-02-11")) is None


def test_a_holiday_moves_an_invoice_day_and_a_closed_bank_moves_a_payment():
    assert CURRENT.next_invoice_day(on("2024-12-19")) == on("2024-12-26")
    assert CURRENT.next_invoice_day(on("2024-12-26")) == on("2024-12-26")
    assert CURRENT.next_invoice_day(on("2024-12-27")) == on("2025-01-02")
    # Veterans Day is a Business Day for the ISO alone.
    assert CURRENT.weekly_payment_date(on("2025-11-05"), DAY) == on("2025-11-12")


def test_the_current_rules_begin_in_may_2014():
    own, old = by_day(2014, "--rules", "current"), by_day(2014, "--rules", "2010")
    assert own["2014-04-30"] == old["2014-04-30"] | {"rerun_statements": ""}
    assert own["2014-05-01"]["preliminary_statement"] == "2014-05-06"
    assert "begin on 2014-05-01" in settlement("calendar", 2012, "--rules", "current").err


def test_a_calendar_whose_rules_nobody_chose_has_the_current_ones(market):
    assert by_day(2026) == by_day(2026, "--rules", "current") != by_day(2026, "--rules", "2010")
    for chosen in (("--rules", "2010"), ("--market", market)):
        assert succeed(settlement("calendar", 2026, *chosen)).err == ""


def test_holidays_serve_both_sets_of_rules(market):
    market.table("reference/holidays", "date business_day", [("2026-03-25", ""), ("2026-05-25", "true")])
    own = by_day(2026, "--market", market)["2026-03-10"]
    assert (own["preliminary_invoice"], own["dispute_deadline"]) == ("2026-03-26", "2026-04-23")
    assert own["final_statement"] == "2026-06-17"
    assert (
        by_day(2026, "--market", market, "--rules", "2010")["2026-03-10"]["dispute_deadline"] == "2026-05-14"
    )


def test_only_a_holiday_near_a_day_changes_its_input(market):
    def digest(*holidays):
        market.table("reference/holidays", "date", [(day,) for day in holidays])
        return MarketFiles(market.folder).snapshot(DAY).digest()

    assert digest() == digest("2026-03-09", "2027-06-18") != digest("2026-06-19")


def test_published_dates_bind_and_make_invoice_days(market):
    columns = "trading_day preliminary_invoice preliminary_payment rerun_statements"
    market.table("reference/payments_calendar", columns, [(DAY, "2026-03-24", "2026-04-02", "2027-03-01")])
    calendar = load_calendar(str(market))
    assert calendar.is_invoice_day(on("2026-03-24")) and calendar.is_invoice_day(on("2026-03-25"))
    assert calendar.payment_date(Period.parse("2026-03-11"), Stage.PRELIMINARY) == on("2026-04-02")
    assert calendar.statement_name(DAY, Stage.RERUN, on("2027-02-20")) == "T+11M"
    assert PaymentsCalendar.from_json(calendar.to_json()) == calendar

    market.table("reference/payments_calendar", columns, [(DAY, "2026-03-27", "", "")])
    assert "an invoice of 2026-03-25 would bill it" in settlement("calendar", 2026, "--market", market).err
    market.table("reference/payments_calendar", columns, [(DAY, "", "", "soon")])
    assert "row 2, column rerun_statements" in settlement("calendar", 2026, "--market", market).err


def test_an_exported_calendar_can_be_published_as_it_is(market):
    exported = settlement("calendar", 2026, "--rules", "current", "--format", "csv").out
    (market.folder / "reference/payments_calendar.csv").write_text(exported)
    again = settlement("calendar", 2026, "--market", market, "--format", "csv")
    assert (again.out, again.err) == (exported, "")


def test_icalendar():
    text = settlement("calendar", 2026, "--rules", "current", "--format", "ics").out
    events = icalendar.Calendar.from_ical(text).walk("VEVENT")
    starts = {str(event["summary"]): event["dtstart"].dt for event in events}
    assert starts["Last day to dispute T+9B: 2026-03-10"] == on("2026-04-22")
    assert starts["Invoice, T+9B: 2026-03-06..2026-03-12"] == on("2026-03-25")
    assert starts["T+11M statement, if there is a change: 2026-03-10"] == on("2027-02-11")
    assert len({event["uid"] for event in events}) == len(events)
