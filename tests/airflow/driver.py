"""An Airflow under test: its command line, and the REST API that its UI uses."""

import os
import re
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from urllib.parse import quote

import httpx

from settlement.core.clock import PACIFIC
from settlement.operations.local import USER, LocalAirflow
from tests.support.servers import free_ports

PROJECT = Path(__file__).parents[2]
DAG_IDS = {
    *("settle_day_estimate", "settle_day_preliminary", "settle_day_final"),
    *("settle_month_preliminary", "settle_month_final", "rerun", "clear_payments"),
    *("invoice_week", "check_recalculations", "shadow_settlement"),
}
# Nothing here is timed. This only ends a test that is stuck.
_STUCK_SECONDS = 1200
# Airflow's defaults suit a machine that has nothing else to do.
PATIENT = {
    "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "600",
    "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "600",
    "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "3600",
    "AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT": "120",
    # An idle scheduler's looks are most of what it costs.
    "AIRFLOW__SCHEDULER__SCHEDULER_IDLE_SLEEP_TIME": "0.5",
    # Otherwise every task may compile the package anew.
    "PYTHONDONTWRITEBYTECODE": "",
    "NO_PROXY": "127.0.0.1",
    "no_proxy": "127.0.0.1",
}
BACKFILLS_ONLY = {"AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "False"}


def command(variables, program, *arguments, check=True):
    done = subprocess.run(
        [Path(sys.executable).with_name(program), *map(str, arguments)],
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert not (check and done.returncode), done.stdout[-6000:]
    return done


class Driver:
    def __init__(self, url, password, variables, check_services=lambda: None, user=USER, logins=None):
        self.url, self.password, self.variables = url, password, variables
        self._check_services, self._logins = check_services, logins
        login = {"username": user, "password": password}
        self.token = httpx.post(f"{url}/auth/token", json=login, timeout=120, trust_env=False).json()[
            "access_token"
        ]

    def as_user(self, user):
        return Driver(self.url, self._logins[user], self.variables, self._check_services, user, self._logins)

    def command(self, *arguments, check=True):
        return command(self.variables, *arguments, check=check)

    def request(self, method, url, **options):
        headers = {"Authorization": f"Bearer {self.token}", "Accept": "application/json"}
        # With no certificates to load, since nothing here speaks TLS.
        plain = {"timeout": 300, "trust_env": False, "verify": ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)}
        return httpx.request(method, url, headers=headers, **plain, **options)

    def api(self, method, path, body=None, **query):
        response = self.request(method, f"{self.url}/api/v2/{path}", json=body, params=query)
        assert response.is_success, response.text
        return response.json()

    def backfill(self, dag_id, first, last):
        """With midnight in UTC, which is what Airflow makes of a bare date."""
        bounds = {"from_date": f"{first}T00:00:00Z", "to_date": f"{last}T00:00:00Z"}
        self.api("POST", "backfills", {"dag_id": dag_id} | bounds)

    def trigger(self, dag_id, **conf):
        return self.api("POST", f"dags/{dag_id}/dagRuns", {"logical_date": None, "conf": conf})["dag_run_id"]

    def clear(self, dag_id, run_id, task_id, downstream=True):
        body = {"dag_run_id": run_id, "task_ids": [task_id], "include_downstream": downstream}
        self.api("POST", f"dags/{dag_id}/clearTaskInstances", body | {"dry_run": False, "only_failed": False})

    def runs(self, dag_id):
        """By trading day, or for a manual run by its period."""
        found = self.api("GET", f"dags/{dag_id}/dagRuns", limit=100)["dag_runs"]
        by_day = {_day_of(run): run for run in found}
        assert len(by_day) == len(found), "a day has two runs"
        return by_day

    def tasks(self, dag_id, run_id="~", **query):
        return self.api("GET", f"{_run_path(dag_id, run_id)}/taskInstances", limit=100, **query)[
            "task_instances"
        ]

    def task_path(self, task):
        return f"{_run_path(task['dag_id'], task['dag_run_id'])}/taskInstances/{task['task_id']}"

    def log(self, task):
        entries = self.api("GET", f"{self.task_path(task)}/logs/{task['try_number']}")["content"]
        return "\n".join(entry["event"] for entry in entries)

    def wait(self, found, what, every=1):
        deadline = time.monotonic() + _STUCK_SECONDS * (4 if os.environ.get("WHOLE_MONTH") else 1)
        while not (result := found()):
            self._check_services()
            assert time.monotonic() < deadline, f"still waiting for {what}"
            time.sleep(every)
        return result

    def wait_for_task(self, dag_id, task_id, *states, run_id="~"):
        def found():
            tasks = self.tasks(dag_id, run_id, task_id=task_id)
            failed = [task for task in tasks if task["state"] in {"failed", "upstream_failed"} - set(states)]
            assert not failed, self.failures(dag_id)
            return next((task for task in tasks if task["state"] in states), None)

        return self.wait(found, f"{dag_id}.{task_id} to be {states}")

    def wait_for_approval(self, run_id="~", dag_id="rerun"):
        """Waits until a run's approval can be answered.

        Airflow fails a task that is answered in the second before its worker has let go of it.
        """
        task_id = "month.approval" if dag_id == "rerun" else "approval"
        task = self.wait_for_task(dag_id, task_id, "awaiting_input", run_id=run_id)
        log = Path(self.variables["AIRFLOW_HOME"], "services", "scheduler.log")
        let_go = re.compile(f"Finished: .*ti_id={task['id']}.* state=awaiting_input")
        self.wait(lambda: let_go.search(log.read_text()), "the worker to let go of the approval")
        return task

    def audited(self, event):
        """The user and the DAG of each such row of the audit log, oldest first."""
        rows = self.api("GET", "eventLogs", event=event, order_by="id", limit=100)["event_logs"]
        return [(row["owner"], row["dag_id"]) for row in rows]

    def close_backfills(self, dag_id):
        """Once their runs have ended. The scheduler takes half a minute, and allows no other till then."""
        for backfill in self.api("GET", "backfills", dag_id=dag_id)["backfills"]:
            closed = self.request("PUT", f"{self.url}/api/v2/backfills/{backfill['id']}/cancel")
            assert closed.status_code in (200, 409), closed.text

    def ended(self, dag_id, run_id):
        """Waits for one run to end, and gives its state."""

        def state():
            found = self.api("GET", _run_path(dag_id, run_id))["state"]
            return found if found in ("success", "failed") else None

        return self.wait(state, f"{run_id} to end")

    def finished(self, dag_id):
        """Waits for every run to end, and gives the state of each."""

        def states():
            found = {day: run["state"] for day, run in self.runs(dag_id).items()}
            return found if set(found.values()) <= {"success", "failed"} else None

        ended = self.wait(states, f"the runs of {dag_id}")
        print(self.failures(dag_id))
        return ended

    def failures(self, dag_id):
        return "\n".join(self.log(task) for task in self.tasks(dag_id, state="failed"))


def _run_path(dag_id, run_id):
    return f"dags/{dag_id}/dagRuns/{quote(run_id, safe='~')}"


def _day_of(run):
    if run["logical_date"] is None:
        return run["conf"]["period"]
    return str(datetime.fromisoformat(run["logical_date"]).astimezone(PACIFIC).date())


@contextmanager
def local_airflow(folder, **variables):
    """As `make airflow` starts it, with the `market` and the books' `home` in the folder."""
    (port,) = free_ports(1)
    ours = {
        "SETTLEMENT_MARKET": str(folder / "market"),
        "SETTLEMENT_HOME": str(folder / "home"),
        # So that no log is asked of a server that is not ours.
        "AIRFLOW__LOGGING__WORKER_LOG_SERVER_PORT": str(port),
    }
    airflow = LocalAirflow(PROJECT, folder / "airflow", port, PATIENT | ours | variables)
    with airflow.running() as processes:
        yield Driver(airflow.url, airflow.password, airflow.settings, processes.check, logins=airflow.logins)
