"""Whole markets against lines that another program worked out row by row."""

import subprocess
import sys
from functools import cache

import polars as pl
import pytest

from settlement.charges import day
from settlement.core.period import Period
from settlement.engine.periods import calculate_lines
from settlement.market.folder import MarketFiles
from settlement.tables.result import LINE_KEY, SCHEMAS
from tests.support.cases import all_cases, differences, expected_lines
from tests.support.cli import settlement

EXPECTED = [
    (name, file.stem) for name, case in all_cases().items() for file in sorted(case.glob("expected/*.csv"))
]
DAYS = [
    ("beep-day", "2003-04-06"),
    ("phase1b-day", "2005-10-30"),
    ("nodal-day", "2010-07-15"),
    ("edam-day", "2026-07-15"),
]


def is_whole_month(case, period):
    return case.endswith("-month") and period.count("-") == 1


@cache
def market_of(case):
    return MarketFiles(str(all_cases()[case] / "market"))


@pytest.mark.parametrize(
    ("case", "period"),
    [pytest.param(*each, marks=pytest.mark.slow if is_whole_month(*each) else ()) for each in EXPECTED],
)
def test_a_case_gives_its_lines_and_no_others(case, period):
    lines = calculate_lines(market_of(case), Period.parse(period)).lines
    assert differences(lines, expected_lines(case, period)) == []


def test_the_command_prints_them_as_csv():
    printed = settlement("calculate", all_cases()["nodal-day"] / "market", "2010-07-15").out
    expected = (all_cases()["nodal-day"] / "expected" / "2010-07-15.csv").read_text()
    assert printed.splitlines()[0] == expected.splitlines()[0]
    assert sorted(printed.splitlines()) == sorted(expected.splitlines())


@pytest.mark.parametrize(("case", "period"), DAYS)
def test_a_family_at_a_time_gives_the_same_as_all_at_once(case, period):
    snapshot = market_of(case).snapshot(Period.parse(period))
    whole = day.settle_day(snapshot)
    parts = [day.settle_family(snapshot, family) for family in reversed(day.families_of(snapshot))]
    closed = day.close_day(snapshot, parts)
    for name in (*SCHEMAS, "determinants"):
        assert getattr(closed, name).equals(getattr(whole, name)), name
    assert (closed.residue, set(closed.warnings)) == (whole.residue, set(whole.warnings))
    for _, lines in whole.lines.group_by("charge"):
        assert lines.equals(lines.sort(LINE_KEY))
    assert (
        sum(whole.residue.values()) == -whole.lines.filter(pl.col("charge") == "neutrality")["amount"].sum()
    )


if "portfolio-2024-03" in all_cases():

    def test_a_day_with_real_gaps_in_its_prices_settles_only_as_an_estimate():
        market = all_cases()["portfolio-2024-03"] / "market"
        refused = settlement("calculate", market, "2024-03-21")
        assert (refused.code, refused.out) == (1, "")
        assert "missing_price" in refused.err
        assert "_GEN-APND" in refused.err
        estimated = settlement("calculate", market, "2024-03-21", "--stage", "estimate")
        assert estimated.rows()
        assert "estimated_price" in estimated.err


@pytest.mark.parametrize(("case", "period"), DAYS)
def test_calculating_a_day_imports_no_heavy_library(case, period):
    script = "import sys, settlement; settlement.calculate(*sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, all_cases()[case] / "market", period]
    imported = set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())
    assert "polars" in imported
    assert not imported & {"numpy", "pandas", "pyarrow", "sqlalchemy", "boto3", "great_expectations"}
