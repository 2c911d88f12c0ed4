"""The DAGs of the current rules and of a participant, with no scheduler."""

import csv
import shutil
from datetime import date, datetime, timedelta

import pytest

from settlement.core import clock
from settlement.core.period import Period, Stage
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules
from tests.airflow import inside
from tests.airflow.month import correct_meter, runs, succeed, write_period
from tests.support.desk import DAYS, FIRST, SECOND, THIRD, DeskMarket
from tests.support.oasis import mock_oasis

CALENDAR = PaymentsCalendar().under(Rules.CURRENT)
# The initial statements of these days, and of no others, are billed on this invoice day.
WEEK, INVOICE_DAY = Period.parse_range("2026-03-06..2026-03-12"), "2026-03-25"


@pytest.fixture
def market(tmp_path, monkeypatch):
    """The week's last day is not settled."""
    write_period(tmp_path / "market", "2026-03-10..2026-03-12", "--rules", "current")
    succeed("run", tmp_path / "market", "2026-03-10..2026-03-11", "--stage", "preliminary")
    monkeypatch.setenv("SETTLEMENT_MARKET", str(tmp_path / "market"))
    return tmp_path / "market"


def at(hour):
    return datetime.fromisoformat(f"{INVOICE_DAY}T{hour:02}:00").replace(tzinfo=clock.PACIFIC)


def test_an_invoice_day_waits_until_noon_and_a_late_run_only_for_days_under_way(market, call):
    def goes_on(now, started, *under_way):
        moments = {"now": at(now), "started": at(started), "under_way": list(map(clock.day_start, under_way))}
        return call(inside.run_task, "invoicing.wait_for_statements", period=INVOICE_DAY, **moments)

    assert [goes_on(4, 4), goes_on(11, 4), goes_on(12, 4), goes_on(12, 4, WEEK.last)] == [
        False,
        False,
        True,
        True,
    ]
    assert [goes_on(13, 13), goes_on(13, 13, WEEK.last), goes_on(21, 13, WEEK.last)] == [True, False, True]
    assert goes_on(13, 13, WEEK.last + timedelta(days=1))
    succeed("run", market, WEEK.last, "--stage", "preliminary")
    assert goes_on(4, 4)


def test_an_invoice_day_bills_what_is_there_and_alerts_on_what_is_not(market, run_dag):
    tested = run_dag(market, "invoice_week", period=INVOICE_DAY)

    assert tested.state == "success"
    assert tested.alert.endswith(
        f"{INVOICE_DAY} leave out what is due and not settled: {WEEK.last} preliminary"
    )
    assert [run["status"] for run in runs("preliminary")] == ["published"] * 2
    assert {row["date"] for row in succeed("invoices", "--format", "csv").rows()} == {INVOICE_DAY}


def test_a_days_rerun_needs_no_final_month_and_leaves_the_invoice_to_the_week(market, run_dag):
    day = "2026-03-10"
    succeed("run", market, day, "--stage", "final")
    succeed("publish", day, "--stage", "final")
    correct_meter(market, day=day)

    tested = run_dag(market, "rerun", period=day, reason="Meter", approver="Controller")

    assert (tested.state, tested.state_of("month.invoice")) == ("success", "skipped")
    assert [(run["period"], run["status"]) for run in runs("rerun")] == [(day, "published")]
    assert succeed("invoices", "--format", "csv").rows() == []


def test_on_the_date_of_a_recalculation_the_operator_is_told_of_its_days_and_dollars(tmp_path, run_dag):
    desk = DeskMarket(tmp_path / "desk").write("2025-03-10..2025-03-11")
    succeed("run", desk.folder, "2025-03-10..2025-03-11", "--stage", "final")
    due = str(CALENDAR.recalculations(Period.parse("2025-03-10"))["T+11M"])
    desk.meter(date(2025, 3, 11), plant=8, town="14.4")
    assert run_dag(desk.folder, "check_recalculations", period=due).alerts == []

    desk.meter(date(2025, 3, 10), plant=8, town="14.4")
    alert = run_dag(desk.folder, "check_recalculations", period=due).alert

    # 1.2 MWh more at $50.
    assert all(words in alert for words in ("T+11M", "2025-03-10", "$60.00")) and "2025-03-11" not in alert


@pytest.fixture
def desk(tmp_path):
    return DeskMarket(tmp_path / "desk").write()


def test_a_day_in_feeds_is_awaited_until_its_meter_data_is_whole(desk, run_dag, call, monkeypatch):
    expected = succeed("calculate", desk.folder, FIRST).out
    for file in (desk.folder / "days" / FIRST).iterdir():
        header, *rows = file.read_text().splitlines()
        feed = desk.folder / "feeds" / file.stem / "march.csv"
        feed.parent.mkdir(parents=True)
        feed.write_text("\n".join([f"day,{header}", *(f"{FIRST},{row}" for row in rows)]))
    shutil.rmtree(desk.folder / "days")
    monkeypatch.setenv("SETTLEMENT_MARKET", str(desk.folder))
    monkeypatch.setenv("SETTLEMENT_WAIT_FOR_MARKER", "true")
    meter = desk.folder / "feeds" / "meter" / "march.csv"
    whole = meter.read_text()
    meter.write_text("\n".join(row for row in whole.splitlines() if ",24," not in row))
    assert not call(inside.run_task, "settling.wait_for_marker", "preliminary", period=FIRST)

    meter.write_text(whole)
    tested = run_dag(desk.folder, "settle_day_preliminary", period=FIRST)

    assert (tested.state, tested.state_of("wait_for_marker")) == ("success", "success")
    assert succeed("lines", FIRST, "--stage", "preliminary", "--format", "csv").out == expected


def stored(home, name):
    return list(csv.DictReader((home / "store" / "shadow" / name).read_text("utf-8-sig").splitlines()))


def test_a_morning_writes_its_report_and_tells_each_finding_once(desk, run_dag, home, monkeypatch):
    desk.statement(FIRST)
    desk.statement(SECOND, c6011="620.00")

    tested = run_dag(desk.folder, "shadow_settlement", period=DAYS)

    assert (tested.state, "fetch_prices" in tested.tasks) == ("success", False)
    assert tested.alert.startswith(f"New findings on the ISO's statements: {SECOND} T+9B, $500.00 in 6011")
    folder = f"{FIRST}_{THIRD}"
    assert [row["difference"] for row in stored(home, f"{folder}/status.csv")] == ["0.00", "500.00", ""]
    assert {row["day"] for row in stored(home, f"{folder}/estimate.csv")} == {FIRST, SECOND, THIRD}
    assert (home / "store" / "shadow" / folder / "status.xlsx").read_bytes().startswith(b"PK")
    assert not (home / "books.sqlite").exists()

    desk.statement(FIRST, c6475="61.00")
    monkeypatch.setenv("SETTLEMENT_DESK_MARKET", str(desk.folder))
    alert = run_dag(home / "the-operators-market", "shadow_settlement", period=DAYS).alert
    assert f"{FIRST} T+9B, $1.00 in 6475" in alert and SECOND not in alert


def test_the_morning_after_a_month_ends_stores_its_journal_and_report(tmp_path, run_dag, home):
    desk = DeskMarket(tmp_path / "desk").write("2026-03-31")

    assert run_dag(desk.folder, "shadow_settlement", period="2026-03-31").state == "success"

    payable = [row for row in stored(home, "2026-03/journal.csv") if row["account"] == "iso_payable"]
    assert [(row["kind"], row["credit"]) for row in payable] == [("accrual", "180.00"), ("reversal", "0.00")]
    assert (home / "store/shadow/2026-03/month-end.xlsx").read_bytes().startswith(b"PK")


def test_a_near_deadline_is_told_even_on_a_morning_with_no_input(tmp_path, run_dag):
    today = clock.today()
    recent = Period(today - timedelta(days=70), today).each_day
    day = next(each for each in recent if CALENDAR.dispute_deadline(each, Stage.PRELIMINARY) > today)
    desk = DeskMarket(tmp_path / "desk").write(str(day))
    desk.statement(str(day), c6011="620.00")

    tested = run_dag(desk.folder, "shadow_settlement", period=str(today - timedelta(days=1)))

    assert [tested.state, tested.state_of("validate"), tested.state_of("alert")] == [
        "failed",
        "failed",
        "success",
    ]
    deadline = CALENDAR.dispute_deadline(day, Stage.PRELIMINARY)
    near = f"Near deadlines to dispute: {deadline} for {day} T+9B, $500.00 in 6011 Day-Ahead Energy"
    assert near in tested.alerts


def test_prices_are_fetched_if_that_is_switched_on(desk, run_dag, home, monkeypatch):
    (desk.folder / "days" / FIRST / "lmps.csv").unlink()
    monkeypatch.setenv("SETTLEMENT_FETCH_PRICES", "true")

    with mock_oasis(monkeypatch):
        tested = run_dag(desk.folder, "shadow_settlement", period=FIRST)

    assert tested.state == "success"
    assert [row["prices"] for row in stored(home, f"{FIRST}/status.csv")] == ["true"]
