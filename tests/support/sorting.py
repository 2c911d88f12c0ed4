"""Marks the tests that need a server, which only `make test-all` runs.

A test is marked `server` when it lies in tests/airflow, uses the fixture of a server, or has a parameter that
names one. Any other test that needs a server says `@pytest.mark.server`.
"""

from pathlib import Path

import pytest

_AIRFLOW = Path(__file__).parents[1] / "airflow"
_SERVERS = {"postgres", "s3", "servers"}
_is_quick = False


def _needs_a_server(item):
    parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
    names = {*item.fixturenames, *(value for value in parameters if isinstance(value, str))}
    return _AIRFLOW in item.path.parents or bool(names & _SERVERS)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _needs_a_server(item):
            item.add_marker("server")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    global _is_quick
    _is_quick = not item.get_closest_marker("server")


def refuse_in_a_quick_test(program):
    """Fails a test that `make test` would skip on a machine without the program."""
    if _is_quick:
        pytest.fail(f"this test needs the program {program}, so mark it with @pytest.mark.server")
