import atexit
import gc
import os
from itertools import count
from tempfile import TemporaryDirectory

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = [
    f"tests.support.{name}"
    for name in ("sorting", "remembering", "jobs", "servers", "small_market", "fixtures")
]

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# No test may reach the developer's own books, store or cloud account.
for name in list(os.environ):
    if name.startswith(("SETTLEMENT_", "AWS_")) and name != "SETTLEMENT_CASES":
        del os.environ[name]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
os.environ["AWS_CONFIG_FILE"] = os.environ["AWS_SHARED_CREDENTIALS_FILE"] = os.devnull
# Nor the developer's own state and cache folders, even from a fixture that outlives a test.
_USER_FOLDERS, _users, _session_folder = ("STATE", "CACHE"), count(), TemporaryDirectory()
atexit.register(_session_folder.cleanup)
os.environ.update({f"XDG_{kind}_HOME": f"{_session_folder.name}/{kind.lower()}" for kind in _USER_FOLDERS})

# As in the command line: the collector's usual pace mostly walks over imported modules.
gc.set_threshold(50_000)

# No test cuts the power, so none need wait for the disk.
os.fsync = lambda descriptor: None


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def user_folders(tmp_path_factory, monkeypatch):
    """Each test is a new user, of whom nothing is remembered or cached."""
    folder = tmp_path_factory.getbasetemp() / "users" / str(next(_users))
    for kind in _USER_FOLDERS:
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(folder / kind.lower()))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every program, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("FORBID_SKIPS"):
        report.outcome = "failed"
    return report


pytest_make_collect_report = pytest_runtest_makereport
