"""Airflow left to itself: runs that the calendar starts, alerts, and both options switched on."""

import re
import shutil
from datetime import date, timedelta

import pytest

from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.operations.starting import runs_to_start
from tests.airflow import inside, month
from tests.airflow.driver import PROJECT, local_airflow
from tests.airflow.mail_server import mailbox
from tests.airflow.month import LONG_DAY
from tests.support.servers import HOST

OPERATIONS = PROJECT / "docs" / "operations.md"
FRIDAY, SATURDAY, SUNDAY = "2019-12-06", "2019-12-07", "2019-12-08"


@pytest.fixture(scope="module")
def folder(sample_market, by_command_line, tmp_path_factory):
    """November is invoiced. By a published calendar, two days of December fell due last week."""
    folder = tmp_path_factory.mktemp("unattended")
    market = shutil.copytree(sample_market, folder / "market")
    shutil.copytree(by_command_line.final_home, folder / "home")
    for day in (FRIDAY, SATURDAY):
        month.write_period(market, day, "--rules", "2010")
    due = {FRIDAY: -8, SATURDAY: -7, SUNDAY: 30}
    rows = [f"{day},{clock.today() + timedelta(days=days)}\n" for day, days in due.items()]
    (market / "reference" / "payments_calendar.csv").write_text(
        "".join(["trading_day,final_statement\n", *rows])
    )
    return folder


@pytest.fixture(autouse=True)
def home(folder, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_HOME", str(folder / "home"))


@pytest.fixture(scope="module")
def mail(folder):
    with mailbox(folder) as server:
        yield server


def documented_mail_settings(mail):
    """The lines of docs/operations.md, with the mock's address for the example's."""
    exports = re.findall(r"^export (\w+)=('[^']*'|\S+)$", OPERATIONS.read_text(), re.MULTILINE)
    settings = {name: value.strip("'") for name, value in exports if re.search("SMTP|NOTIFIER", name)}
    before, after = settings["AIRFLOW_CONN_SMTP_DEFAULT"].split("mail.example.com:465")
    mock = {"AIRFLOW_CONN_SMTP_DEFAULT": f"{before}{HOST}:{mail.port}{after}"}
    return settings | mock | {"SSL_CERT_FILE": str(mail.certificate)}


@pytest.fixture(scope="module")
def airflow(folder, mail):
    with local_airflow(
        folder,
        SETTLEMENT_STILL_SECONDS="1",
        SETTLEMENT_WAIT_FOR_MARKER="true",
        SETTLEMENT_REQUIRE_APPROVAL="true",
        AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION="True",
        **documented_mail_settings(mail),
    ) as driver:
        yield driver


def mail_about(airflow, mail, words):
    return airflow.wait(
        lambda: next((each for each in mail.messages if words in each["Subject"]), None), words
    )


def test_the_calendar_starts_a_missed_day_which_is_alerted_and_waits_for_its_marker(airflow, folder, mail):
    days = folder / "market" / "days"
    (days / FRIDAY / "_SUCCESS").touch()
    month.succeed("run", folder / "market", FRIDAY, "--stage", "final")
    airflow.backfill("settle_day_final", FRIDAY, FRIDAY)
    airflow.command("airflow", "dags", "reserialize")
    airflow.api("PATCH", "dags/settle_day_final", {"is_paused": False})

    alert = mail_about(airflow, mail, "due and not out")
    saturday = airflow.runs("settle_day_final")[SATURDAY]
    assert saturday["run_type"] == "scheduled"
    assert alert["Subject"] == f"The final statements for {SATURDAY} are due and not out"
    assert f"{airflow.url}/dags/settle_day_final/runs/scheduled__" in alert.get_body().get_content()
    airflow.wait_for_task(
        "settle_day_final", "wait_for_marker", "up_for_reschedule", run_id=saturday["dag_run_id"]
    )
    assert SATURDAY not in [run["period"] for run in month.runs("final")]

    (days / SATURDAY / "_SUCCESS").touch()
    assert airflow.finished("settle_day_final") == {FRIDAY: "success", SATURDAY: "success"}
    assert [run["status"] for run in month.runs("final") if run["period"] >= FRIDAY] == ["published"] * 2
    planned = airflow.api("GET", "dags/settle_day_final")["next_dagrun_logical_date"]
    assert date.fromisoformat(planned[:10]) == date.fromisoformat(SUNDAY)
    assert airflow.runs("rerun") == {}


@pytest.fixture(scope="module")
def call(airflow):
    with inside.airflow_process(airflow.variables) as calling:
        yield calling


def form(day, stage=Stage.RERUN, token="token"):
    return runs_to_start(
        [Period.parse(day)], stage, "admin", token, clock.today(), f"Meter {day}", "Controller"
    )


def shown(airflow, run_id):
    """Waits for the approval, and gives its address and what it shows."""
    waiting = airflow.wait_for_approval(run_id)
    path = f"{airflow.task_path(waiting)}/-1/hitlDetails"
    return path, airflow.api("GET", path)["body"]


def answer(airflow, run_id, option, user="approver"):
    """Gives the state in which the run then ends."""
    airflow.as_user(user).api("PATCH", shown(airflow, run_id)[0], {"chosen_options": [option]})
    return airflow.ended("rerun", run_id)


def test_a_paused_dag_is_not_started_from_a_page(call):
    with pytest.raises(SettlementError, match="settle_day_estimate is paused"):
        call(inside.click, form(FRIDAY, Stage.ESTIMATE), "admin")


def test_invoices_wait_until_a_second_person_approves_the_dry_run(
    airflow, call, folder, mail, by_command_line
):
    month.correct_meter(folder / "market").with_name("_SUCCESS").touch()
    [run_id] = call(inside.click, form(LONG_DAY), "admin")
    assert call(inside.click, form(LONG_DAY), "admin") == []

    listing = re.sub("[$,]", "", shown(airflow, run_id)[1])
    for invoice in by_command_line.rerun:
        assert f"| {invoice['party']} | {invoice['kind']} | {invoice['total']} |" in listing
    [twin] = call(inside.click, form(LONG_DAY, token="another"), "admin")
    assert airflow.ended("rerun", twin) == "success"
    assert [task["state"] for task in airflow.tasks("rerun", twin, task_id="month.approval")] == ["skipped"]
    assert answer(airflow, run_id, "Reject") == "failed"
    assert mail_about(airflow, mail, f"rerun.month.approval failed for {LONG_DAY}: approver rejected")

    airflow.clear("rerun", run_id, "month.approval")
    assert answer(airflow, run_id, "Approve", user="admin") == "failed"
    assert mail_about(airflow, mail, "admin asked for this, so someone else must approve it")
    assert month.invoices("rerun") == []

    airflow.clear("rerun", run_id, "month.approval")
    assert answer(airflow, run_id, "Approve") == "success"
    assert month.invoices("rerun") == by_command_line.rerun


def test_a_rerun_that_a_later_one_overtakes_is_billed_with_it_and_does_not_fail(airflow, call, folder):
    billed, run_ids = month.invoices("rerun"), []
    for day in ("2019-11-05", "2019-11-06"):
        month.correct_meter(folder / "market", day=day).with_name("_SUCCESS").touch()
        run_ids += call(inside.click, form(day), "admin")
        shown(airflow, run_ids[-1])

    assert answer(airflow, run_ids[0], "Approve") == "success"
    assert month.invoices("rerun") == billed
    assert answer(airflow, run_ids[1], "Approve") == "success"

    assert len(month.invoices("rerun")) == 2 * len(billed)
    assert month.succeed("outdated", month.MONTH, "--format", "csv").rows() == []
    month.succeed("verify")
