"""Airflow on this machine alone: SQLite, the LocalExecutor, and one port on loopback.

`airflow standalone` would also open log servers on every interface, so the services start one by one.
"""

import http.client
import json
import os
import secrets
import socket
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from settlement.core.errors import SettlementError
from settlement.operations import launch, shared_sqlite
from settlement.operations.processes import Processes
from settlement.storage.folder import make_folder

HOST = "127.0.0.1"
USER, APPROVER = "admin", "approver"
AIRFLOW = (sys.executable, "-m", launch.__name__)
_SERVICES = (("api-server",), ("dag-processor",), ("scheduler", "--skip-serve-logs"))
_START_SECONDS = 600
_USERS = "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS"


@dataclass(frozen=True)
class LocalAirflow:
    """`project` holds dags/ and plugins/. `variables` add to Airflow's environment, or override it."""

    project: Path
    home: Path
    port: int
    variables: Mapping[str, str]

    @property
    def url(self) -> str:
        return f"http://{HOST}:{self.port}"

    @property
    def password(self) -> str:
        return self.logins[USER]

    @property
    def logins(self) -> dict[str, str]:
        """Each user's password. Whoever asks may not approve, so there is a second user."""
        passwords = json.loads(self._passwords.read_text())
        return {user: passwords[user] for user in self._users}

    @property
    def settings(self) -> dict[str, str]:
        return {
            "AIRFLOW_HOME": str(self.home),
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{self.home / 'airflow.db'}",
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONNECT_ARGS": f"{shared_sqlite.__name__}.CONNECT_ARGS",
            "AIRFLOW__CORE__DAGS_FOLDER": str(self.project / "dags"),
            "AIRFLOW__CORE__PLUGINS_FOLDER": str(self.project / "plugins"),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "False",
            "AIRFLOW__CORE__EXECUTOR": "LocalExecutor",
            # More than the cores, since a worker may idle for a second after each task.
            "AIRFLOW__CORE__PARALLELISM": str(min(2 * (os.cpu_count() or 1), 4)),
            "AIRFLOW__CORE__HOSTNAME_CALLABLE": f"{__name__}.hostname",
            _USERS: os.environ.get(_USERS) or f"{USER}:admin,{APPROVER}:user",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self._passwords),
            "AIRFLOW__API__HOST": HOST,
            "AIRFLOW__API__PORT": str(self.port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES": "1",
            "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "120",
            # A backfill queues all its ready tasks at once, and they may wait longer than ten minutes.
            "AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT": "86400",
            # A day is six tasks in a row, and each waits for the scheduler's next look.
            "AIRFLOW__SCHEDULER__SCHEDULER_IDLE_SLEEP_TIME": "0.25",
            # A worker may take this long to notice that its task has ended.
            "AIRFLOW__WORKERS__MIN_HEARTBEAT_INTERVAL": "1",
            **self.variables,
        }

    @contextmanager
    def running(self) -> Iterator[Processes]:
        _refuse_busy(self.port)
        self._prepare_home()
        with Processes(self.home / "services", {**os.environ, **self.settings}) as processes:
            processes.run("migrate", [*AIRFLOW, "db", "migrate", launch.THEN, "dags", "reserialize"])
            for service in _SERVICES:
                processes.start(service[0], [*AIRFLOW, *service])
            wait_until_healthy(self.port, processes)
            yield processes

    @property
    def _passwords(self) -> Path:
        return self.home / "passwords.json"

    @property
    def _users(self) -> list[str]:
        return [user.partition(":")[0].strip() for user in self.settings[_USERS].split(",")]

    def _prepare_home(self) -> None:
        make_folder(self.home, private=True)
        self._passwords.touch(mode=0o600)
        new = {user: secrets.token_urlsafe(12) for user in self._users}
        self._passwords.write_text(json.dumps(new | json.loads(self._passwords.read_text() or "{}")))


def hostname() -> str:
    """Airflow's default asks DNS for the machine's name."""
    return HOST


def wait_until_healthy(port: int, processes: Processes) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while not _is_healthy(port):
        processes.check()
        if time.monotonic() > deadline:
            raise SettlementError(f"Airflow did not start in {_START_SECONDS} seconds: see {processes.logs}")
        time.sleep(1)


def _is_healthy(port: int) -> bool:
    with closing(http.client.HTTPConnection(HOST, port, timeout=10)) as connection:
        try:
            connection.request("GET", "/api/v2/monitor/health")
            health = json.load(connection.getresponse())
        except (OSError, ValueError, http.client.HTTPException):
            return False
    return all(health[part]["status"] == "healthy" for part in ("scheduler", "dag_processor"))


def _refuse_busy(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise SettlementError(f"port {port} is not free ({error}): try make airflow PORT=8090") from None
