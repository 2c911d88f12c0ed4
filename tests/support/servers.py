"""Real servers on loopback: PostgreSQL, and SeaweedFS for S3.

`postgres_server()` and `s3_server()` are plain context managers. The fixtures start one of each for a
session (under xdist, for each worker) and give every test a database and a prefix of its own.
"""

import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support.sorting import refuse_in_a_quick_test

HOST = "127.0.0.1"
PASSWORD = "loopback-only-secret"
BUCKET = "settlement"


def program(name):
    """The program's path; without it the test skips. Debian keeps PostgreSQL's programs off the PATH."""
    refuse_in_a_quick_test(name)
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = shutil.which(name) or (debian and str(debian[-1]))
    if not found:
        pytest.skip(f"needs the program {name}")
    return found


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


class Server:
    """A process that a test may stop and start again, on the same ports and data."""

    stop_signal = signal.SIGKILL
    account = None

    def __init__(self, folder):
        self.folder = Path(folder)
        self.process = None

    def start(self):
        log = self.folder / "server.log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                self.command(), stdout=output, stderr=output, cwd=self.folder, **(self.account or {})
            )
        deadline = time.monotonic() + 180
        while not self.answers():
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise ChildProcessError(f"the server did not start:\n{log.read_text()[-3000:]}")
            time.sleep(0.2)

    def stop(self):
        if self.process:
            self.process.send_signal(self.stop_signal)
            self.process.wait()


class Postgres(Server):
    # Immediate shutdown, which also ends the server's children.
    stop_signal = signal.SIGQUIT

    def __init__(self, folder):
        super().__init__(folder)
        (self.folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            self.account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self.folder, self.folder / "password"):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        options = "-D data -U settlement --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync"
        command = [program("initdb"), *options.split()]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, **(self.account or {}))

    def choose_ports(self):
        (self.port,) = free_ports(1)

    def command(self):
        return [program("postgres"), "-D", "data", "-h", HOST, "-p", str(self.port), "-k", "", "-F"]

    def answers(self):
        import psycopg

        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True

    def execute(self, statement):
        import psycopg

        with psycopg.connect(self.url("postgres").replace("+psycopg", ""), autocommit=True) as connection:
            connection.execute(statement)

    def url(self, database):
        return f"postgresql+psycopg://settlement:{PASSWORD}@{HOST}:{self.port}/{database}"

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class S3(Server):
    def __init__(self, folder):
        super().__init__(folder)
        credentials = [{"accessKey": "settlement", "secretKey": PASSWORD}]
        identity = {"name": "test", "credentials": credentials, "actions": ["Admin", "Read", "Write", "List"]}
        reading = [{"accessKey": "reader", "secretKey": PASSWORD}]
        reader = {"name": "reader", "credentials": reading, "actions": ["Read", "List"]}
        (self.folder / "s3.json").write_text(json.dumps({"identities": [identity, reader]}))

    def choose_ports(self):
        parts = ("s3", "master", "volume", "filer")
        names = [f"{part}.{kind}" for part in parts for kind in ("port", "port.grpc")]
        self.ports = dict(zip(names, free_ports(len(names)), strict=True))
        self.port = self.ports["s3.port"]

    def command(self):
        return [
            program("weed"),
            "server",
            f"-dir={self.folder}",
            f"-ip={HOST}",
            f"-ip.bind={HOST}",
            "-master.telemetry=false",
            "-master.volumeSizeLimitMB=256",
            "-master.electionTimeout=1s",
            "-volume.max=100",
            "-volume.minFreeSpace=0",
            f"-filer.localSocket={self.folder}/filer.sock",
            "-s3",
            "-s3.config=s3.json",
            "-s3.port.iceberg=0",
            f"-s3.localSocket={self.folder}/s3.sock",
            *(f"-{name}={port}" for name, port in self.ports.items()),
        ]

    def stop(self):
        super().stop()
        # SeaweedFS offers no option to put these elsewhere.
        for name, port in self.ports.items():
            Path(f"/tmp/seaweedfs-{name.partition('.')[0]}-grpc-{port}.sock").unlink(missing_ok=True)

    @property
    def variables(self):
        """What boto3 needs to reach this server and no other."""
        return {
            "AWS_ENDPOINT_URL": f"http://{HOST}:{self.port}",
            "AWS_ACCESS_KEY_ID": "settlement",
            "AWS_SECRET_ACCESS_KEY": PASSWORD,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "NO_PROXY": HOST,
            "no_proxy": HOST,
        }

    def client(self):
        import boto3
        from botocore.config import Config

        return boto3.Session("settlement", PASSWORD, region_name="us-east-1").client(
            "s3",
            endpoint_url=self.variables["AWS_ENDPOINT_URL"],
            config=Config(retries={"total_max_attempts": 1}, read_timeout=20, proxies={}),
        )

    def answers(self):
        """The port opens before the volumes are ready, so only a write proves it."""
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            socket.create_connection((HOST, self.port)).close()
            client = self.client()
            if not client.list_buckets()["Buckets"]:
                client.create_bucket(Bucket=BUCKET)
            client.put_object(Bucket=BUCKET, Key="ready", Body=b"ready")
        except (OSError, BotoCoreError, ClientError):
            return False
        return True

    def new_prefix(self):
        """The URL of an empty prefix."""
        return f"s3://{BUCKET}/{uuid.uuid4().hex}"

    def upload(self, folder):
        """Copies a folder to a new prefix, and returns its URL."""
        url, client = self.new_prefix(), self.client()
        for file in filter(Path.is_file, Path(folder).rglob("*")):
            key = f"{url.rpartition('/')[2]}/{file.relative_to(folder).as_posix()}"
            client.put_object(Bucket=BUCKET, Key=key, Body=file.read_bytes())
        return url


@contextmanager
def _running(kind):
    # Not under pytest's own folder, which PostgreSQL's user may not enter.
    with tempfile.TemporaryDirectory(prefix="settlement-server-") as folder:
        server = kind(folder)
        try:
            _start_on_free_ports(server)
            yield server
        finally:
            server.stop()


def _start_on_free_ports(server, tries=3):
    """Another process may take a port between its choice and its use."""
    server.choose_ports()
    try:
        server.start()
    except ChildProcessError:
        if tries == 1:
            raise
        _start_on_free_ports(server, tries - 1)


def postgres_server():
    return _running(Postgres)


def s3_server():
    return _running(S3)


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture(scope="session")
def s3():
    with s3_server() as server:
        yield server


@pytest.fixture
def s3_url(s3, monkeypatch):
    """An empty prefix, with the AWS variables set."""
    for name, value in s3.variables.items():
        monkeypatch.setenv(name, value)
    return s3.new_prefix()


@dataclass
class Backend:
    """The books and the store that the SETTLEMENT_* variables point at."""

    folder: Path
    monkeypatch: pytest.MonkeyPatch
    postgres: Postgres | None = None
    s3: S3 | None = None

    def start_afresh(self):
        """Points the variables at new, empty books and a new, empty store."""
        variables = {"SETTLEMENT_HOME": str(self.folder / f"home-{uuid.uuid4().hex[:8]}")}
        if self.postgres:
            variables |= self.s3.variables
            variables["SETTLEMENT_DATABASE_URL"] = self.postgres.new_database()
            variables["SETTLEMENT_STORE_URL"] = self.s3.new_prefix()
        for name, value in variables.items():
            self.monkeypatch.setenv(name, value)

    @property
    def environment(self):
        from settlement.billing.books.environment import Environment

        return Environment.from_variables()

    def delete(self, key):
        """Takes an object out of the store, which the product itself never does."""
        if self.s3:
            prefix = os.environ["SETTLEMENT_STORE_URL"].rpartition("/")[2]
            self.s3.client().delete_object(Bucket=BUCKET, Key=f"{prefix}/{key}")
        else:
            (Path(os.environ["SETTLEMENT_HOME"]) / "store" / key).unlink()


@pytest.fixture(params=["embedded", "servers"])
def backend(request, home, tmp_path, monkeypatch):
    """Runs a test on SQLite with a folder, then on PostgreSQL with S3."""
    servers = map(request.getfixturevalue, ("postgres", "s3")) if request.param == "servers" else ()
    chosen = Backend(tmp_path, monkeypatch, *servers)
    chosen.start_afresh()
    return chosen
