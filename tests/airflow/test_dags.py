"""The DAGs with no scheduler: their shape, their timetables in Airflow's hands, and `airflow dags test`."""

import io
import json
import os
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from time import sleep
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from settlement.core import clock
from settlement.core.period import Period, Stage
from settlement.tables.result import LINES
from settlement.tariff.catalogue import DAILY_FAMILIES
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules
from tests.airflow import inside
from tests.airflow.driver import DAG_IDS, PROJECT, command
from tests.airflow.month import LONG_DAY, MONTH, correct_meter, invoices, runs, succeed
from tests.support.cases import all_cases, differences, expected_lines

CASE_DAYS = {
    "beep-day": "2003-04-06",
    "phase1b-day": next((all_cases()["phase1b-day"] / "expected").glob("*.csv")).stem,
    "nodal-day": "2010-07-15",
    "utilities-2019-11": "2019-11-03",
    "current-day": "2025-07-15",
    "edam-day": "2026-07-15",
}


def query(variables, statement, *values):
    with closing(sqlite3.connect(Path(variables["AIRFLOW_HOME"], "airflow.db"))) as database:
        return database.execute(statement, values).fetchall()


def parse(variables, file, **options):
    chosen = variables | options | {"SETTLEMENT_MARKET": str(file.with_name("unread-market"))}
    script = Path(__file__).with_name("describe_dags.py")
    command(chosen, "python", "-P", script, file, PROJECT / "dags", PROJECT / "plugins")
    return json.loads(file.read_text())


@pytest.fixture(scope="module")
def parsed(variables, tmp_path_factory):
    return parse(variables, tmp_path_factory.mktemp("parsed") / "dags.json")


def test_parsing_reads_no_market_and_imports_no_heavy_library(parsed):
    heavy = {"polars", "pandas", "numpy", "pyarrow", "great_expectations", "boto3", "reportlab"}

    assert set(parsed["dags"]) == DAG_IDS
    assert parsed["market_reads"] == []
    assert heavy & set(parsed["modules"]) == set()


def test_a_day_has_a_task_for_each_family_between_validate_and_close(parsed):
    tasks = {name: task["after"] for name, task in parsed["dags"]["settle_day_preliminary"]["tasks"].items()}

    assert tasks == {
        "snapshot": [],
        "validate": ["snapshot"],
        **{family: ["validate"] for family in DAILY_FAMILIES},
        "close": sorted(DAILY_FAMILIES),
        "commit": ["close"],
        "publish": ["commit"],
    }


def test_the_options_add_their_tasks_and_everything_has_docs(variables, parsed, tmp_path):
    options = {"SETTLEMENT_WAIT_FOR_MARKER": "true", "SETTLEMENT_REQUIRE_APPROVAL": "Yes"}
    dags = parse(variables, tmp_path / "dags.json", **options)["dags"]

    def added(dag_id):
        return set(dags[dag_id]["tasks"]) - set(parsed["dags"][dag_id]["tasks"])

    assert added("settle_day_final") == {"wait_for_marker"}
    assert added("settle_month_final") == {"dry_run", "approval"}
    assert all(dag["docs"] for dag in dags.values())
    assert [name for dag in dags.values() for name, task in dag["tasks"].items() if not task["docs"]] == []


def test_a_misspelt_option_does_not_switch_approval_off(call, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_REQUIRE_APPROVAL", "ture")

    assert "SETTLEMENT_REQUIRE_APPROVAL is 'ture'" in call(inside.import_errors)


def test_the_import_paths_in_the_databases_of_version_0_1_still_load(call):
    timetables = {
        "settlement.operations.timetables.StatementTimetable": {"stage": "final", "monthly": True},
        "settlement.operations.timetables.RerunTimetable": {},
        "settlement.operations.timetables.ClearingTimetable": {},
    }
    deadline = ("settlement.operations.alerts.DueDate", "settlement.operations.alerts.alert_to_deadline")

    assert call(inside.load_stored, timetables, *deadline) == (
        ["Payments calendar", "Backfills only", "Business Days"],
        "final",
        "The final statements for 2005-06-15 are due and not out",
    )


def test_a_task_that_is_forked_after_the_preloading_can_calculate(variables):
    """If an import had started the threads of polars, the child would wait for them without end."""
    script = """
import os, signal, sys, settlement.operations.preloaded
from settlement import calculate
if os.fork() == 0:
    signal.alarm(600)
    print(calculate(*sys.argv[1:]).height, "lines", flush=True)
    os._exit(0)
os.wait()
"""
    day = CASE_DAYS["nodal-day"]

    done = command(variables, "python", "-c", script, all_cases()["nodal-day"] / "market", day)

    assert re.search(r"^[1-9]\d* lines$", done.stdout, re.MULTILINE)


@pytest.mark.parametrize("case", [case for case in CASE_DAYS if case in all_cases()])
def test_the_dag_commits_the_lines_of_the_command_line(run_dag, case):
    market, day = all_cases()[case] / "market", CASE_DAYS[case]

    tasks = run_dag(market, "settle_day_preliminary", period=day).tasks

    stored = succeed("lines", day, "--stage", "preliminary", "--format", "csv").out
    assert stored == succeed("calculate", market, day).out
    lines = pl.read_csv(io.StringIO(stored), schema=LINES)
    assert differences(lines, expected_lines(case, day)) == []
    assert [run["status"] for run in runs("preliminary")] == ["published"]
    settled = {family for family in DAILY_FAMILIES if tasks[family][0] == "success"}
    assert settled == {charge.partition(".")[0] for charge in lines["charge"]} - {"neutrality"}
    assert {tasks[family][0] for family in set(DAILY_FAMILIES) - settled} == {"skipped"}
    # The command line finds its own run in the books.
    succeed("run", market, day, "--stage", "preliminary")
    assert len(runs("preliminary")) == 1


def test_a_failed_expectation_stops_the_run_at_once_with_its_report(run_dag, market, home):
    correct_meter(market, by="1000000.5")

    tested = run_dag(market, "settle_day_estimate", period=LONG_DAY)

    assert (tested.tasks["validate"], tested.tasks["commit"]) == (("failed", 1), ("upstream_failed", 0))
    cause = r"meter.csv, row \d+, column mwh, value '1000000.5'"
    assert re.search(cause, tested.log)
    assert re.match(f"settle_day_estimate.validate failed for {LONG_DAY}: .*{cause}", tested.alert)
    name = re.search(r"/settlement/reports/(\w+)", tested.log)[1]
    assert "1000000.5" in (home / "store" / "reports" / f"{name}.html").read_text()
    assert runs("estimate") == []


def test_a_final_day_without_meter_data_settles_only_if_estimates_are_allowed(run_dag, market):
    meter = market / "days" / LONG_DAY / "meter.csv"
    rows = meter.read_text().splitlines(keepends=True)
    late = next(row.partition(",")[0] for row in rows if row.startswith("LOAD"))
    meter.write_text("".join(row for row in rows if not row.startswith(f"{late},")))

    tested = run_dag(market, "settle_day_final", period=LONG_DAY)
    assert tested.tasks["close"] == ("failed", 1)
    assert re.search(f"{late} has no .*hours 1 to 25", tested.log)
    assert '{"accept": ["estimated_meter_data"]}' in tested.alert
    assert runs("final") == []

    run_dag(market, "settle_day_final", period=LONG_DAY, allow_estimates=True)
    assert [run["status"] for run in runs("final")] == ["published"]
    stored = succeed("lines", LONG_DAY, "--stage", "final", "--format", "csv").out
    assert stored == succeed("calculate", market, LONG_DAY).out


def test_a_frozen_day_may_be_repeated_but_a_change_is_refused_in_the_browsers_terms(run_dag, market):
    succeed("run", market, LONG_DAY, "--stage", "preliminary")
    succeed("publish", LONG_DAY, "--stage", "preliminary")
    published = runs("preliminary")
    by_date_alone = {"logical_date": clock.day_start(date.fromisoformat(LONG_DAY))}
    assert run_dag(market, "settle_day_preliminary", **by_date_alone).state == "success"

    correct_meter(market)
    tested = run_dag(market, "settle_day_preliminary", period=LONG_DAY)

    assert tested.alert.endswith("settle the change at the next stage, in the DAG settle_day_final")
    assert runs("preliminary") == published


@pytest.mark.parametrize("dag_id", ["settle_day_estimate", "settle_month_final"])
def test_a_form_left_empty_does_not_try_today(run_dag, market, dag_id):
    tested = run_dag(market, dag_id, logical_date=clock.now(), period=None)

    assert "the Period is empty" in tested.alert


def test_midnight_in_new_york_does_not_publish_the_day_before(run_dag, market):
    picked = datetime(2019, 11, 5, tzinfo=ZoneInfo("America/New_York")).astimezone(UTC)

    tested = run_dag(market, "settle_day_preliminary", logical_date=picked)

    assert (tested.state_of("snapshot"), runs("preliminary")) == ("failed", [])


@pytest.mark.parametrize("copied", [f"days/{LONG_DAY}/.part", "feeds/meter/.part", "reference/.part"])
def test_a_scheduled_run_waits_until_its_files_are_still(call, market, monkeypatch, copied):
    def goes_on(seconds_later, run_type="scheduled", started=None):
        now = datetime.fromtimestamp(file.stat().st_ctime + seconds_later, UTC)
        asked = {"period": LONG_DAY, "run_type": run_type, "now": now, "started": started or now}
        return call(inside.run_task, "settling.snapshot", "preliminary", **asked)

    monkeypatch.setenv("SETTLEMENT_MARKET", str(market))
    sleep(0.05)
    (file := market / copied).parent.mkdir(parents=True, exist_ok=True)
    file.touch()
    # As `cp -p` and `rsync -t` leave it.
    os.utime(file, (0, 0))

    assert [goes_on(299.99), goes_on(301), goes_on(1, "backfill")] == [False, True, True]
    # A feed that never rests must not hold a day back for ever. Its own folder does.
    assert goes_on(299.99, started=clock.now() - timedelta(hours=2)) is not copied.startswith("days")


def test_the_listener_leaves_other_dags_alone_whatever_their_tag_or_name(call):
    ours = [call(inside.is_listened_to, dag_id, {"settlement"}) for dag_id in DAG_IDS]
    others = [
        call(inside.is_listened_to, *each) for each in (("fx_trades", {"settlement"}), ("rerun", set()))
    ]

    assert (all(ours), any(others)) == (True, False)


def test_the_form_checks_the_shape_of_a_period(call):
    typed = ["07/05/2005", "2005-13-01", "5 July", "2005-07", "2005-07-05", " 2005-07-05 ", "", None]

    def accepted(dag_id):
        return [period for period in typed if call(inside.form_accepts, dag_id, period=period)]

    assert accepted("settle_day_final") == accepted("rerun") == typed[4:]
    assert accepted("settle_month_final") == accepted("clear_payments") == typed[3:]


def test_the_preliminary_month_ends_in_the_invoices_of_the_command_line(call, market, home, monkeypatch):
    succeed("run", market, f"{MONTH.first}..{MONTH.last}", "--stage", "preliminary")
    succeed("publish", f"{MONTH.first}..{MONTH.last}", "--stage", "preliminary")
    days_only = shutil.copytree(home, home.with_name("days-only"))

    monkeypatch.setenv("SETTLEMENT_MARKET", str(market))
    conf = json.dumps({"period": str(MONTH)})
    call(inside.command_line, "dags", "test", "settle_month_preliminary", "--conf", conf)

    by_airflow = invoices("preliminary")
    monkeypatch.setenv("SETTLEMENT_HOME", str(days_only))
    succeed("run", market, MONTH, "--stage", "preliminary")
    succeed("invoice", MONTH, "--stage", "preliminary")
    assert by_airflow == invoices("preliminary") != []


def test_the_final_month_succeeds_after_a_rerun_took_its_amounts(
    run_dag, call, market, by_command_line, home
):
    shutil.copytree(by_command_line.begun_home, home)
    succeed("run", market, MONTH, "--stage", "final")
    correct_meter(market)
    succeed("run", market, MONTH, "--stage", "rerun", "--reason", "Meter", "--approver", "Controller")
    correct_meter(market, by=-1)
    assert "include the final amounts" in call(inside.run_task, "invoicing.dry_run", "rerun", period=LONG_DAY)
    succeed("invoice", MONTH, "--stage", "rerun")

    assert run_dag(market, "settle_month_final", period=str(MONTH)).state == "success"
    assert invoices("final") == [] != invoices("rerun")


def test_like_run_the_rerun_dag_leaves_an_unchanged_day_at_its_final(run_dag, market, by_command_line, home):
    shutil.copytree(by_command_line.final_home, home)

    tested = run_dag(market, "rerun", period=LONG_DAY, reason="Meter", approver="Controller")

    assert tested.state == "success"
    by_airflow = runs("rerun")
    succeed("run", market, MONTH, "--stage", "rerun", "--reason", "Meter", "--approver", "Controller")
    assert LONG_DAY not in [run["period"] for run in by_airflow]
    assert (runs("rerun"), invoices("rerun")) == (by_airflow, [])


def test_a_call_for_security_is_alerted(run_dag, market, by_command_line, home):
    shutil.copytree(by_command_line.final_home, home)
    debtor = max(by_command_line.final, key=lambda invoice: Decimal(invoice["total"]))
    (market / "payments").mkdir(exist_ok=True)
    (market / "payments" / "security.csv").write_text(f"party,kind,amount\n{debtor['party']},cash,1\n")

    tested = run_dag(market, "clear_payments", period=debtor["date"])

    assert tested.state == "success"
    assert re.match(f"Security is called for on {debtor['date']}.*{debtor['party']}: ", tested.alert)


def test_clearing_waits_for_the_banks_file_and_names_its_instructions(
    run_dag, call, market, by_command_line, home, monkeypatch
):
    shutil.copytree(by_command_line.final_home, home)
    monkeypatch.setenv("SETTLEMENT_MARKET", str(market))
    debtor = max(by_command_line.final, key=lambda invoice: Decimal(invoice["total"]))
    due = debtor["payment_date"]

    went_on, [alert] = call(inside.alerts_of_task, "clearing.clear", period=due)
    assert (went_on, "no_receipts" in alert) == (False, True)
    assert call(inside.alerts_of_task, "clearing.clear", period=due, waits=1) == (False, [])
    assert succeed("payments", "defaults", "--format", "csv").rows() == []

    (market / "payments").mkdir(exist_ok=True)
    receipts = [
        f"wire-{each['number']},{each['party']},{due},1\n"
        for each in by_command_line.final
        if Decimal(each["total"]) > 0
    ]
    (market / "payments" / "receipts.csv").write_text(
        "".join(["reference,party,date,amount\n", *receipts[:1]])
    )
    assert call(inside.run_task, "clearing.clear", period=due, waits=2)

    repeat = run_dag(market, "clear_payments", period=due)
    assert repeat.state == "success"
    assert re.search(r"Payment instructions: file:\S+", repeat.log)
    assert re.search(f"^default .*{debtor['party']}", repeat.log, re.MULTILINE | re.DOTALL)


def test_a_first_start_plans_only_what_is_due_from_today_on(variables, call):
    call(inside.parse_dags)
    planned = dict(query(variables, "SELECT dag_id, next_dagrun_create_after FROM dag"))
    today = clock.today()

    assert set(planned) == DAG_IDS
    assert planned.pop("rerun") is None
    for start in planned.values():
        assert today - timedelta(days=1) <= date.fromisoformat(start[:10]) < today + timedelta(days=40)


def test_a_backfill_by_bare_dates_has_just_those_trading_days(call):
    days = call(inside.backfilled_days, "rerun", MONTH.first, MONTH.last)

    assert days == [clock.day_start(day) for day in MONTH.days]


@pytest.mark.parametrize("zone", ["America/New_York", "Pacific/Honolulu", "Asia/Kolkata", "Pacific/Auckland"])
def test_a_backfill_from_a_browser_has_just_the_days_that_were_picked(call, zone):
    first = datetime.combine(MONTH.first, time.min, ZoneInfo(zone)).astimezone(UTC).isoformat()
    last = datetime.combine(MONTH.last, time.max, ZoneInfo(zone)).astimezone(UTC).isoformat()

    assert call(inside.backfilled_days, "rerun", first, last) == list(map(clock.day_start, MONTH.days))
    assert call(inside.backfilled_days, "settle_month_final", first, last) == [clock.day_start(MONTH.first)]


def test_a_backfill_leaves_the_days_that_are_not_due_to_the_scheduler(call):
    today = clock.today()
    due = partial(PaymentsCalendar().under(Rules.CURRENT).statement_date, stage=Stage.FINAL)

    starts = call(inside.backfilled_days, "settle_day_final", today - timedelta(days=130), today)

    last = starts[-1].astimezone(clock.PACIFIC).date()
    assert due(Period.of_day(last)) <= clock.today()
    assert due(Period.of_day(last + timedelta(days=1))) > today
