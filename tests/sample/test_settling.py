"""A generated market settles without a warning, and draws every charge of its era."""

import polars as pl
import pytest

from settlement.billing.runs.markets import open_market
from settlement.core.period import Period
from settlement.engine.periods import calculate_lines
from settlement.market.folder import MarketFiles
from settlement.market.quality.gate import check
from settlement.sample.market import write_sample
from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.rules import Rules
from tests.support.cases import expected_lines
from tests.support.cli import settlement
from tests.support.small_market import succeed

# The test cases hold every charge between them.
DAY_CASES = {"beep-day": "2003-04-06", "phase1b-day": "2005-10-30", "nodal-day": "2010-07-15"}
ODD_DAYS = [
    *("2001-01-01", "2004-09-30", "2004-10-01", "2009-03-31", "2009-04-01"),
    *("2002-10-27", "2006-04-02", "2012-03-11", "2024-11-03"),
]


def settled(folder, period, *sizes, rules=Rules.OF_2010):
    """The lines with an amount, once the input and the engine are seen to give no warning."""
    period = Period.parse(period)
    write_sample(folder, period, *sizes, rules=rules)
    snapshot = MarketFiles(str(folder)).snapshot(period)
    report, result = check(snapshot), calculate_lines(open_market(str(folder)), period)
    assert [*snapshot.warnings, *report.errors, *report.warnings, *result.warnings] == []
    lines = result.lines.filter(pl.col("amount") != 0)
    if not period.is_month:
        assert lines.filter("billed", ~pl.col("charge").str.contains("^(gmc|fee)"))["amount"].sum() == 0
    return lines


@pytest.mark.parametrize("sizes", [(10, 2), (40, 6, 7)], ids=str)
@pytest.mark.parametrize(("case", "day"), DAY_CASES.items())
def test_a_day_draws_every_charge_of_its_era(tmp_path, case, day, sizes):
    assert set(expected_lines(case, day)["charge"]) - set(settled(tmp_path, day, *sizes)["charge"]) == set()


@pytest.mark.slow
def test_two_months_draw_every_monthly_charge(tmp_path):
    months = settled(tmp_path / "tiny", "2004-09", 4, 1), settled(tmp_path / "small", "2010-03", 10, 2)
    drawn = set(pl.concat(months)["charge"])
    assert drawn == {name for name, charge in CATALOGUES[Rules.OF_2010].items() if charge.monthly}


@pytest.mark.parametrize("day", ODD_DAYS)
def test_era_boundaries_and_clock_changes(tmp_path, day):
    assert settled(tmp_path, day, 12, 3).height


@pytest.mark.parametrize("sizes", [(2, 1), (5, 9), (500, 45)], ids=str)
@pytest.mark.parametrize("day", ["2002-01-15", "2007-08-15", "2015-12-06"])
def test_tiny_and_large_markets(tmp_path, day, sizes):
    assert settled(tmp_path, day, *sizes).height


def test_a_current_day_draws_the_charges_of_the_current_rules(tmp_path):
    drawn = set(settled(tmp_path, "2026-05-01", rules=Rules.CURRENT)["charge"])
    daily = {name for name, charge in CATALOGUES[Rules.CURRENT].items() if not charge.monthly}
    assert drawn == {name for name in daily if not name.startswith(("voltage", "black"))} | {"fee.metering"}


@pytest.mark.parametrize(
    ("day", "sizes"),
    [("2014-05-01", (2, 1)), ("2026-03-08", (5, 9)), ("2026-11-01", (12, 3)), ("2025-12-25", (500, 45))],
)
def test_current_days_that_are_odd_tiny_or_large(tmp_path, day, sizes):
    assert settled(tmp_path, day, *sizes, rules=Rules.CURRENT).height


def test_its_invoices_draw_no_warning(tmp_path):
    write_sample(tmp_path / "market", Period.parse("2026-03-12"), 4, 1, rules=Rules.CURRENT)
    succeed(settlement("run", tmp_path / "market", "2026-03-12", "--stage", "preliminary"))
    dry_run = succeed(settlement("invoice", "--date", "2026-03-25", "--dry-run", "--format", "csv"))
    assert dry_run.rows() and "warning" not in dry_run.err
