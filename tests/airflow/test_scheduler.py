"""Backfills under a real scheduler, as `make airflow` runs it. Each test goes on from the one before."""

import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from tests.airflow import month
from tests.airflow.driver import BACKFILLS_ONLY, local_airflow
from tests.airflow.month import LONG_DAY, WEEKEND

OTHER_DAY = "2019-11-10"
# As the form sends the long day from a browser in New York, with "All Runs".
FROM_NEW_YORK = {
    "dag_id": "rerun",
    "from_date": "2019-11-03T04:00:00.000Z",
    "to_date": "2019-11-04T04:59:59.999Z",
    "reprocess_behavior": "completed",
}


@pytest.fixture(scope="module")
def folder(sample_market, by_command_line, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheduler")
    shutil.copytree(sample_market, folder / "market")
    shutil.copytree(by_command_line.begun_home, folder / "home")
    return folder


@pytest.fixture(autouse=True)
def home(folder, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_HOME", str(folder / "home"))


@pytest.fixture(scope="module")
def airflow(folder):
    with local_airflow(folder, **BACKFILLS_ONLY) as driver:
        yield driver


def by_party_and_charge(invoices):
    rows = ((invoice["party"], row) for invoice in invoices for row in invoice["rows"])
    amounts = Counter()
    for party, row in rows:
        amounts[party, row["charge"]] += Decimal(row["amount"])
    return {key: amount for key, amount in amounts.items() if amount}


def requests():
    return [(run["period"], run["reason"], run["approver"]) for run in month.runs("rerun")]


def test_backfills_settle_a_month_while_many_click_at_once(by_command_line, airflow):
    def click(_):
        return airflow.api("PATCH", "dags/rerun", {"is_paused": False})["is_paused"]

    def clicks():
        """Each writes its audit row, and then writes again. Two that deadlock end in an error."""
        with ThreadPoolExecutor(8) as users:
            assert list(users.map(click, range(40))) == [False] * 40

    month.backfill_month(airflow, midway=clicks)

    assert month.invoices("final") == by_command_line.final != []


def test_a_backfill_whose_form_dropped_the_reason_stops_and_says_what_to_do(airflow):
    airflow.api("POST", "backfills", FROM_NEW_YORK | {"dag_run_conf": None})

    assert airflow.finished("rerun") == {LONG_DAY: "failed"}
    assert (
        '"All Runs" and tick "Override parameters on existing runs"'
        in airflow.runs("rerun")[LONG_DAY]["note"]
    )
    assert requests() == []


def test_a_bad_correction_holds_back_the_month_until_it_is_put_right(by_command_line, airflow, folder):
    good = month.correct_meter(folder / "market").read_bytes()
    meter = month.correct_meter(folder / "market", by="lots")
    month.start_rerun(airflow, "Meter")
    assert airflow.finished("rerun") == {WEEKEND[0]: "success", LONG_DAY: "failed"}
    assert "value 'lots'" in airflow.runs("rerun")[LONG_DAY]["note"]
    assert airflow.runs("rerun")[WEEKEND[0]]["note"].startswith("Not billed: ")
    assert month.invoices("rerun") == []

    meter.write_bytes(good)
    airflow.clear("rerun", airflow.runs("rerun")[LONG_DAY]["dag_run_id"], "snapshot")

    assert airflow.finished("rerun") == dict.fromkeys(WEEKEND, "success")
    assert not airflow.runs("rerun")[LONG_DAY]["note"]
    assert month.invoices("rerun") == by_command_line.rerun != []


def test_a_second_rerun_has_its_own_reason_and_user_and_never_the_firsts(by_command_line, airflow, folder):
    month.correct_meter(folder / "market", by=-1)
    first = requests()
    airflow.close_backfills("rerun")
    airflow.api("POST", "backfills", FROM_NEW_YORK | {"dag_run_conf": None})
    assert airflow.finished("rerun")[LONG_DAY] == "failed"
    assert requests() == first

    # Another day fails under the same reason and approver. That is another re-run, and holds nothing back.
    airflow.close_backfills("rerun")
    conf = {"reason": "Taken back", "approver": "Treasurer"}
    meter = folder / "market" / "days" / OTHER_DAY / "meter.csv"
    good = meter.read_bytes()
    month.correct_meter(folder / "market", by="lots", day=OTHER_DAY)
    bounds = dict.fromkeys(("from_date", "to_date"), f"{OTHER_DAY}T00:00:00Z")
    airflow.api("POST", "backfills", FROM_NEW_YORK | bounds | {"dag_run_conf": conf})
    assert airflow.finished("rerun")[OTHER_DAY] == "failed"
    meter.write_bytes(good)

    airflow.close_backfills("rerun")
    airflow.as_user("approver").api("POST", "backfills", FROM_NEW_YORK | {"dag_run_conf": conf})

    assert airflow.finished("rerun") == dict.fromkeys(WEEKEND, "success") | {OTHER_DAY: "failed"}
    added = {(period, "Taken back", "Treasurer") for period in (LONG_DAY, str(month.MONTH))}
    assert set(requests()) == set(first) | added
    assert {run["run_by"] for run in month.runs("rerun") if run["reason"] == "Taken back"} == {"approver"}
    assert len(month.invoices("rerun")) == 2 * len(by_command_line.rerun)
    assert by_party_and_charge(month.invoices("rerun")) == {}


def test_clearing_tasks_adds_nothing_even_when_their_input_has_been_overtaken(airflow):
    before = [month.runs("final"), month.invoices("final"), month.invoices("rerun")]

    airflow.clear("settle_day_final", airflow.runs("settle_day_final")[LONG_DAY]["dag_run_id"], "close")
    of_month = airflow.runs("settle_month_final")["2019-11-01"]["dag_run_id"]
    airflow.clear("settle_month_final", of_month, "roll_up")

    assert set(airflow.finished("settle_day_final").values()) == {"success"}
    assert set(airflow.finished("settle_month_final").values()) == {"success"}
    assert [month.runs("final"), month.invoices("final"), month.invoices("rerun")] == before
    month.succeed("verify")
