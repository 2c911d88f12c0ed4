"""The measures of the DAGs, under a real scheduler on loopback. Airflow's own start is not timed."""

import contextlib
import os
import secrets
import shutil
import socket
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

import httpx
import psutil

from benchmarks.markets import CURRENT, DAYS, Setting
from benchmarks.processes import BenchmarkError, Cost, best_of, in_all, settlement
from benchmarks.table import Row
from settlement.operations.local import AIRFLOW, HOST, USER, LocalAirflow
from settlement.operations.processes import Processes

_STAGE = "preliminary"
_RUNS = f"/api/v2/dags/settle_day_{_STAGE}/dagRuns"


def dag(setting: Setting) -> Iterator[Row]:
    """A day through its DAG against `run` and `publish`, and the peak memory of its largest task."""
    for market in setting.markets:
        day, by_dag, by_commands = setting.day(market), [], []
        with running_airflow(setting, day.folder, {}) as airflow:
            airflow.warm_up()
            for _ in range(setting.repeats):
                home = setting.scratch("commands")
                commands = (("run", day.folder, day.day), ("publish", day.day))
                by_commands.append(
                    in_all(settlement(*c, "--stage", _STAGE, home=home).run() for c in commands)
                )
                by_dag.append(airflow.settle([day.day], ["scheduler"]))
        ours, theirs = best_of(by_dag), best_of(by_commands)
        ratio, gigabytes = ours.seconds / theirs.seconds, ours.peak_bytes / 1e9
        measure = "A day's DAG against `run` and `publish`"
        yield Row(measure, market, ours, theirs, f"{ratio:.2f}x", "at most 1.5x", ratio <= 1.5)
        yield Row(
            "Peak memory of a task", market, ours, "", f"{gigabytes:.2f} GB", "under 1.5 GB", gigabytes < 1.5
        )


def workers(setting: Setting) -> Iterator[Row]:
    """A week on two Celery workers against one. It needs redis-server."""
    if not (setting.eras and shutil.which("redis-server")):
        yield Row("A week on two workers against one", "", "not measured: it needs redis-server and an era")
        return
    era, market, port, password = setting.eras[-1], setting.scratch("week"), _free_port(), secrets.token_hex()
    days = [str(date.fromisoformat(DAYS[era]) + timedelta(days=n)) for n in range(7)]
    setting.sample(market, f"{days[0]}..{days[-1]}")
    redis_url = f"redis://:{password}@{HOST}:{port}"
    celery = {
        "AIRFLOW__CORE__EXECUTOR": "CeleryExecutor",
        "AIRFLOW__CORE__PARALLELISM": "32",
        "AIRFLOW__CELERY__BROKER_URL": f"{redis_url}/0",
        "AIRFLOW__CELERY__RESULT_BACKEND": f"{redis_url}/1",
        "AIRFLOW__CELERY__WORKER_CONCURRENCY": "1",
        "AIRFLOW__CELERY__EXTRA_CELERY_CONFIG": '{"include": ["settlement.operations.preloaded"]}',
    }
    costs, names, busy = [], [], []
    with Processes(setting.scratch("redis"), os.environ) as broker:
        options = ("--bind", HOST, "--port", str(port), "--requirepass", password, "--save", "")
        broker.start("redis", ["redis-server", *options])
        with running_airflow(setting, market, celery) as airflow:
            for name in ("worker-1", "worker-2"):
                airflow.start_worker(name)
                names.append(name)
                airflow.warm_up()
                psutil.cpu_percent()
                costs.append(airflow.settle(days, names))
                busy.append(psutil.cpu_percent())
    one, two = costs
    result = f"{one.seconds / two.seconds:.2f}x as fast; cores {busy[0]:.0f}% busy, then {busy[1]:.0f}%"
    yield Row("A week on two Celery workers against one", era, two, one, result)


@dataclass(frozen=True)
class _RunningAirflow:
    processes: Processes
    client: httpx.Client
    home: Path

    def start_worker(self, name: str) -> None:
        pid_file, log = (self.processes.logs / f"{name}.{kind}" for kind in ("pid", "log"))
        options = ("--skip-serve-logs", "--celery-hostname", name, "--pid", str(pid_file))
        self.processes.start(name, [*AIRFLOW, "celery", "worker", *options])
        while " ready." not in log.read_text():
            self.processes.check()
            time.sleep(0.5)

    def warm_up(self) -> None:
        """The API server finishes its start only at the first task. This DAG has one, with nothing to do."""
        runs = "/api/v2/dags/check_recalculations/dagRuns"
        posted = self.client.post(runs, json={"logical_date": None, "conf": {"period": DAYS[CURRENT]}})
        run = f"{runs}/{posted.raise_for_status().json()['dag_run_id']}"
        while self.client.get(run).raise_for_status().json()["state"] not in ("success", "failed"):
            self.processes.check()
            time.sleep(1)

    def settle(self, days: Sequence[str], services: Sequence[str]) -> Cost:
        """On empty books, from the first trigger to the last run's end. `services` run the tasks."""
        shutil.rmtree(self.home, ignore_errors=True)
        started, peak = time.time(), 0
        posted = [
            self.client.post(_RUNS, json={"logical_date": None, "conf": {"period": day}}) for day in days
        ]
        run_ids = {response.raise_for_status().json()["dag_run_id"] for response in posted}
        while True:
            peak = max(peak, *(self._largest_process(services) for _ in range(20)))
            listed = self.client.get(_RUNS, params={"limit": 100}).raise_for_status().json()["dag_runs"]
            runs = [run for run in listed if run["dag_run_id"] in run_ids]
            if any(run["state"] == "failed" for run in runs):
                raise BenchmarkError(f"a DAG run failed: {[run['note'] for run in runs]}")
            if all(run["state"] == "success" for run in runs):
                return Cost(
                    max(datetime.fromisoformat(run["end_date"]).timestamp() for run in runs) - started, peak
                )

    def _largest_process(self, services: Sequence[str]) -> int:
        """Sampled every tenth of a second."""
        time.sleep(0.1)
        self.processes.check()
        sizes = [0]
        for member in (member for name in services for member in self.processes.family(name)):
            with contextlib.suppress(psutil.NoSuchProcess):
                sizes.append(member.memory_info().rss)
        return max(sizes)


@contextlib.contextmanager
def running_airflow(
    setting: Setting, market: Path, variables: Mapping[str, str]
) -> Iterator[_RunningAirflow]:
    home = setting.scratch("books")
    # A benchmark must never reach the user's own books, or alert anyone.
    blank = {name: "" for name in os.environ if name.startswith("SETTLEMENT_")}
    ours = {"SETTLEMENT_MARKET": str(market), "SETTLEMENT_HOME": str(home)}
    ours["AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE"] = "False"
    project = Path(__file__).parents[1]
    airflow = LocalAirflow(project, setting.scratch("airflow"), _free_port(), {**blank, **ours, **variables})
    with (
        airflow.running() as processes,
        httpx.Client(base_url=airflow.url, timeout=120, trust_env=False) as client,
    ):
        login = client.post("/auth/token", json={"username": USER, "password": airflow.password})
        client.headers["Authorization"] = f"Bearer {login.raise_for_status().json()['access_token']}"
        yield _RunningAirflow(processes, client, home)


def _free_port() -> int:
    with socket.create_server((HOST, 0)) as server:
        return int(server.getsockname()[1])
