"""The services of docker-compose.yml as processes on loopback. The images themselves are not run.

The Airflow services take their commands, variables and health checks from the file. Each has a folder
of its own, as each container has a disk of its own.
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from urllib.parse import quote

import psutil
import pytest

from settlement.operations.local import wait_until_healthy
from settlement.operations.processes import Processes
from tests.airflow import month
from tests.airflow.driver import DAG_IDS, PATIENT, PROJECT, Driver
from tests.airflow.month import BACKFILLED, WEEKEND
from tests.support.servers import HOST, PASSWORD, free_ports, postgres_server, program

WORKERS = ("worker-1", "worker-2")
SLOTS = 2


@pytest.fixture(scope="module")
def services(compose):
    return compose["services"]


class Cluster:
    def __init__(self, services, folder, processes, addresses):
        self.services, self.folder, self.processes, self.addresses = services, folder, processes, addresses

    def variables(self, service, name):
        given = json.dumps(self.services[service]["environment"])
        for inside, port in self.addresses.items():
            given = given.replace(inside, f"{HOST}:{port}")
        (self.folder / name).mkdir(exist_ok=True)
        return (
            json.loads(given)
            | PATIENT
            | {
                "AIRFLOW_HOME": str(self.folder / name),
                "SETTLEMENT_HOME": str(self.folder / name / "unused"),
                "HOSTNAME": name,
                "AIRFLOW__CORE__HOSTNAME_CALLABLE": "settlement.operations.local.hostname",
                # A log that the store lacks is asked of its worker. Those serve none here.
                "AIRFLOW__LOGGING__WORKER_LOG_SERVER_PORT": str(self.addresses["api-server:8080"]),
                "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
                "AIRFLOW__CORE__DAGS_FOLDER": str(PROJECT / "dags"),
                "AIRFLOW__CORE__PLUGINS_FOLDER": str(PROJECT / "plugins"),
                "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "False",
                "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": "False",
                "AIRFLOW__API__HOST": HOST,
                "AIRFLOW__API__PORT": str(self.addresses["api-server:8080"]),
            }
        )

    def start(self, service, name=None):
        command = self.services[service]["command"]
        if service == "worker":
            # The log server would listen on every interface.
            command = [*command, "--skip-serve-logs", "--celery-hostname", name]
        self.processes.start(name or service, command, **self.variables(service, name or service))

    def succeeds(self, service, command, name=None):
        variables = os.environ | self.variables(service, name or service)
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        print(done.stdout[-2000:], done.stderr[-2000:])
        return done.returncode == 0

    def is_healthy(self, service, name=None):
        kind, *check = self.services[service]["healthcheck"]["test"]
        check = [
            part.replace("localhost:8080", f"{HOST}:{self.addresses['localhost:8080']}") for part in check
        ]
        return self.succeeds(service, check if kind == "CMD" else ["sh", "-c", *check], name)


@pytest.fixture
def cluster(services, store_server, tmp_path):
    program("redis-server")
    redis, api = free_ports(2)
    with postgres_server() as postgres, Processes(tmp_path / "services", os.environ) as processes:
        for database in ("settlement", "airflow"):
            postgres.execute(f"CREATE DATABASE {database}")
        processes.start("redis", [*services["redis"]["command"], "--bind", HOST, "--port", str(redis)])
        addresses = {"postgres:5432": postgres.port, "redis:6379": redis, "s3:8333": store_server.port}
        cluster = Cluster(
            services, tmp_path, processes, addresses | {"api-server:8080": api, "localhost:8080": api}
        )
        assert cluster.succeeds("init", services["init"]["command"])
        for service in ("api-server", "dag-processor", "scheduler"):
            cluster.start(service)
        wait_until_healthy(api, processes)
        for name in WORKERS:
            cluster.start("worker", name)
        yield cluster


def upload(store_server, market, *files):
    client = store_server.client()
    for file in filter(Path.is_file, files or market.rglob("*")):
        client.put_object(
            Bucket="settlement", Key=f"market/{file.relative_to(market)}", Body=file.read_bytes()
        )


def kill_a_worker_at_work(airflow, cluster):
    """Halfway through the days. Returns the tasks that it was running."""

    def its_tasks():
        running = airflow.tasks("settle_day_final", state="running")
        its_own = {member.pid for member in cluster.processes.family(WORKERS[0])}
        return [task for task in running if task["pid"] in its_own]

    def caught():
        """Frozen first, so that no task ends between the look and the kill."""
        if not its_tasks():
            return []
        family = cluster.processes.family(WORKERS[0])
        signal_all(family, signal.SIGSTOP)
        time.sleep(3)  # for a report that was already on its way
        tasks = its_tasks()
        # A task that it has taken and not yet begun would be requeued only after ten minutes.
        if len(tasks) == SLOTS or (tasks and not airflow.tasks("~", state="queued")):
            return tasks
        signal_all(family, signal.SIGCONT)
        return []

    published = partial(airflow.tasks, "settle_day_final", task_id="publish", state="success")
    airflow.wait(lambda: len(published()) >= len(BACKFILLED) // 2 - 1, "half of the days")
    tasks = airflow.wait(caught, "a task on the first worker", every=0.3)
    cluster.processes.stop(WORKERS[0], grace_seconds=0)
    return tasks


def page(airflow, path):
    return airflow.request("GET", f"{airflow.url}/settlement/{path}")


def signal_all(family, number):
    for member in family:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.send_signal(number)


def test_two_workers_settle_and_rerun_a_month_though_one_dies(
    by_command_line, cluster, store_server, market, monkeypatch
):
    variables = cluster.variables("scheduler", "shell")
    for name, value in variables.items():
        if name.startswith(("SETTLEMENT_", "AWS_")):
            monkeypatch.setenv(name, value)
    upload(store_server, market)
    month.settle_the_other_days(variables["SETTLEMENT_MARKET"])
    airflow = Driver(variables["AIRFLOW__API__BASE_URL"], PASSWORD, variables, cluster.processes.check)
    airflow.wait(lambda: airflow.api("GET", "dags")["total_entries"] == len(DAG_IDS), "the DAGs")
    for service in (["api-server"], ["dag-processor"], ["scheduler"], ["worker", WORKERS[0]]):
        airflow.wait(partial(cluster.is_healthy, *service), f"{service} to be healthy")
    killed = []

    month.backfill_month(airflow, midway=lambda: killed.extend(kill_a_worker_at_work(airflow, cluster)))

    assert month.invoices("final") == by_command_line.final
    assert killed
    for task in killed:
        assert airflow.api("GET", airflow.task_path(task))["try_number"] > task["try_number"]
    # The API server has no worker's disk, so it reads the log from the store.
    assert "/settlement/runs/" in airflow.log(airflow.tasks("settle_day_final", task_id="commit")[0])

    party = by_command_line.final[0]["party"]
    for path in (
        *(
            "",
            "runs/1",
            "runs/1/lines",
            "activity",
            "invoices",
            "invoices/1/pdf",
            "parties",
            f"party?id={party}",
        ),
        *(
            "balances",
            "disputes/new",
            f"settle?first={WEEKEND[0]}",
            f"dry-run?month={month.MONTH}&stage=final",
        ),
    ):
        assert page(airflow, path).status_code == 200, path

    # A new worker joins, and the store is away when the re-run starts.
    cluster.start("worker", "worker-3")
    upload(store_server, market, month.correct_meter(market))
    store_server.stop()
    month.start_rerun(airflow, "Meter")
    airflow.wait_for_task("rerun", "snapshot", "up_for_retry")
    outcome = f"activity?dag=rerun&run={quote(airflow.runs('rerun')[WEEKEND[0]]['dag_run_id'])}"
    away = page(airflow, "runs/1")
    assert (away.status_code, "Try again" in away.text, PASSWORD in away.text) == (503, True, False)
    assert "Under way" in page(airflow, outcome).text
    store_server.start()

    assert airflow.finished("rerun") == dict.fromkeys(WEEKEND, "success")
    assert month.invoices("rerun") == by_command_line.rerun
    assert "are issued" in page(airflow, "activity").text
    assert page(airflow, "runs/1").status_code == 200
    month.succeed("verify")
    assert list(cluster.folder.glob("*/unused")) == []
