"""Sorts the tests between `make test` and `make test-all`, which adds those marked `server` or `slow`.

A test is marked `server` when it lies in tests/airflow, uses the fixture of a server, or has a parameter that
names one. Any other test that needs a server says `@pytest.mark.server`.
"""

import re
from pathlib import Path

import pytest

_AIRFLOW = Path(__file__).parents[1] / "airflow"
_SERVERS = {"postgres", "s3", "servers"}
# Patterns of test ids. Each tries again, at length, what quicker tests have tried in parts.
_SLOW = (
    # These start many processes.
    "demo/.*even_if_the_demo_is_interrupted",
    "test_manual.py",
    "benchmarks/.*markdown_table",
    "quality/test_packaged.py",
    "test_(weekly_)?faults.py",
    # These live through whole months.
    "runs/test_cases.py",
    "test_month_lived.py",
    "test_two_months_draw_every_monthly_charge",
    "changes/test_diff.py.*month",
    r"charges/test_cases.py.*(zonal|nodal|current)-month-\d+-\d+\]",
    "books/test_releases.py.*(list_the_same|open_month)",
    "rates/test_year_recovered.py",
    "runs/test_running.py::test_a_month_(settles_again|with_bad_days)",
    "invoices/test_invoicing.py.*(never_its_own|published_calendar|whole_dollars|superseded_day)",
    "invoices/test_weekly.py.*month_waits_for_its_superseded_day",
    "test_an_invoice_has_all_that_the_tariffs_sample_has",
    "test_odd_ids_stay_inside_their_own_prefix",
    "test_periods_of_any_era_join_a_folder",
    r"test_explain_cases.py.*-month\]",
    # These try random or exhaustive input.
    "test_any_order.py",
    "test_a_day_adds_up_to_zero_in_any_order_of_rows",
    "test_a_party_alone_gets_its_lines_of_the_market",
    "market/test_(fuzz|saved_ways).py",
)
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
        if any(re.search(pattern, item.nodeid) for pattern in _SLOW):
            item.add_marker("slow")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    global _is_quick
    _is_quick = not item.get_closest_marker("server")


def refuse_in_a_quick_test(program):
    """Fails a test that `make test` would skip on a machine without the program."""
    if _is_quick:
        pytest.fail(f"this test needs the program {program}, so mark it with @pytest.mark.server")
