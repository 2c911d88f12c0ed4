"""These tests drive Airflow from outside, as an operator does. None imports it into its own process."""

import os
import shutil

import pytest

from tests.airflow import inside
from tests.airflow.compose import ComposeS3, filled_in_config
from tests.airflow.driver import PATIENT, PROJECT
from tests.airflow.month import (
    MONTH,
    Expected,
    correct_meter,
    invoices,
    settle_the_other_days,
    succeed,
    write_period,
)

# No test may reach the developer's own Airflow.
for name in [name for name in os.environ if name.startswith("AIRFLOW")]:
    del os.environ[name]


@pytest.fixture(scope="session")
def sample_market(tmp_path_factory):
    """A tiny month with a 25-hour day and two holidays. Copy it before changing it."""
    market = tmp_path_factory.mktemp("sample") / "market"
    write_period(market, MONTH, "--rules", "2010")
    return market


@pytest.fixture
def market(sample_market, tmp_path):
    return shutil.copytree(sample_market, tmp_path / "market")


@pytest.fixture(scope="session")
def by_command_line(sample_market, tmp_path_factory):
    """The month's final invoices, and those after a correction, made without Airflow."""
    folder = tmp_path_factory.mktemp("command-line")
    market = shutil.copytree(sample_market, folder / "market")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SETTLEMENT_HOME", str(folder / "home"))
        (folder / "home").mkdir()
        settle_the_other_days(market)
        begun_home = shutil.copytree(folder / "home", folder / "begun-home")
        succeed("run", market, MONTH, "--stage", "final")
        succeed("invoice", MONTH, "--stage", "final")
        final_home = shutil.copytree(folder / "home", folder / "final-home")
        correct_meter(market)
        succeed("run", market, MONTH, "--stage", "rerun", "--reason", "Meter", "--approver", "Controller")
        succeed("invoice", MONTH, "--stage", "rerun")
        return Expected(invoices("final"), invoices("rerun"), begun_home, final_home)


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    return filled_in_config(tmp_path_factory.mktemp("compose"))


@pytest.fixture
def store_server(compose, tmp_path):
    """The S3 server of docker-compose.yml, behind its gate."""
    with ComposeS3(tmp_path / "s3", compose).running() as server:
        yield server


@pytest.fixture(scope="session")
def variables(tmp_path_factory):
    """All that a user has to set."""
    return PATIENT | {
        "AIRFLOW_HOME": str(tmp_path_factory.mktemp("airflow")),
        "AIRFLOW__CORE__DAGS_FOLDER": str(PROJECT / "dags"),
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(PROJECT / "plugins"),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__HOSTNAME_CALLABLE": "socket.gethostname",
    }


@pytest.fixture(scope="session")
def call(variables):
    with inside.airflow_process(variables) as calling:
        calling(inside.command_line, "db", "migrate")
        calling(inside.parse_dags)
        yield calling


@pytest.fixture
def run_dag(call, monkeypatch):
    def run(market, dag_id, **conf):
        monkeypatch.setenv("SETTLEMENT_MARKET", str(market))
        return call(inside.run_dag, dag_id, **conf)

    return run
