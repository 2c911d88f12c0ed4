"""What holds on any market, tried on generated ones."""

from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from settlement.charges import day as daily
from settlement.core.clock import hours_in
from settlement.tables.result import LINE_KEY
from settlement.tariff.eras import ERAS
from settlement.tariff.rules import Rules
from tests.support.cases import all_cases
from tests.support.markets import alone, as_text, sample_day, snapshot_of

CENT = Decimal("0.01")
SPLITS = {charge.name for charge in daily.CHARGES if charge.pool}
seeds = st.integers(1, 10_000)
each_era = pytest.mark.parametrize("era", ERAS, ids=str)
# A smaller seed is no simpler market, so there is nothing to shrink.
few = settings(max_examples=3, phases=[Phase.generate])


def day_in(era, seed):
    return str(era.first + timedelta(days=seed % 1300))


def billed(result):
    return result.lines.filter("billed")["amount"].sum()


@pytest.mark.slow
@each_era
@few
@given(seed=seeds)
def test_a_day_adds_up_to_zero_in_any_order_of_rows(tmp_path_factory, era, seed):
    folder, day = tmp_path_factory.mktemp("market"), day_in(era, seed)
    snapshot = sample_day(folder, day, seed=seed)
    result = daily.settle_day(snapshot)
    assert result.lines.height > 1000
    assert billed(result) == 0
    for file in folder.rglob("*.csv"):
        as_text(file).sample(fraction=1, shuffle=True, seed=seed).write_csv(file)
    shuffled = snapshot_of(folder, day)
    again = daily.settle_day(shuffled)
    assert shuffled.digest() == snapshot.digest()
    for name in ("lines", "allocations", "volumes", "determinants", "components", "published_prices"):
        assert getattr(again, name).equals(getattr(result, name)), name


def assert_settles_alone(market, day, parties, folder):
    whole = daily.settle_day(snapshot_of(market, day))
    own = []
    for party in parties:
        result = daily.settle_lines(snapshot_of(alone(market, party, folder / party, [whole]), day))
        assert set(result.left_out) <= {"imbalance.ufe"}
        own.append(result.lines.filter(pl.col("party") == party))
    theirs = whole.lines.filter(pl.col("party").is_in(parties), pl.col("charge") != "imbalance.ufe")
    both = theirs.join(pl.concat(own), on=LINE_KEY, how="full", nulls_equal=True, coalesce=True)
    gap = (pl.col("amount").fill_null(0) - pl.col("amount_right").fill_null(0)).abs()
    is_split = pl.col("charge").is_in(SPLITS)
    assert both.filter(is_split).height
    assert both.filter(gap > pl.when(is_split).then(CENT).otherwise(0)).rows() == []


@pytest.mark.slow
@each_era
@few
@given(seed=seeds)
def test_a_party_alone_gets_its_lines_of_the_market(tmp_path_factory, era, seed):
    folder, day = tmp_path_factory.mktemp("market"), day_in(era, seed)
    sample_day(folder / "whole", day, seed=seed)
    assert_settles_alone(folder / "whole", day, ["ALDER", "BIRCH", "CEDAR"], folder)


@pytest.mark.parametrize(
    ("case", "day"),
    [("beep-day", "2003-04-06"), ("phase1b-day", "2005-10-30"), ("edam-day", "2026-07-15")],
)
def test_a_party_alone_in_a_market_of_extremes(tmp_path, case, day):
    market = all_cases()[case] / "market"
    party = as_text(market / "reference/resources.csv")["party"].mode().sort()[0]
    assert_settles_alone(market, day, [party], tmp_path)


@pytest.mark.parametrize(
    ("day", "hours", "intervals", "charge"),
    [
        ("2001-01-01", 24, 6, "imbalance.uninstructed"),
        ("2002-04-07", 23, 6, "imbalance.uninstructed"),
        ("2002-10-27", 25, 6, "imbalance.uninstructed"),
        ("2004-09-30", 24, 6, "imbalance.uninstructed"),
        ("2004-10-01", 24, 6, "imbalance.uninstructed_tier2"),
        ("2007-03-11", 23, 6, "imbalance.uninstructed_tier2"),
        ("2007-11-04", 25, 6, "imbalance.uninstructed_tier2"),
        ("2009-03-31", 24, 6, "imbalance.uninstructed_tier2"),
        ("2009-04-01", 24, 12, "energy.uninstructed"),
        ("2021-03-14", 23, 12, "energy.uninstructed"),
        ("2021-11-07", 25, 12, "energy.uninstructed"),
    ],
)
def test_the_day_selects_the_rules_and_the_hours(tmp_path, day, hours, intervals, charge):
    result = daily.settle_lines(sample_day(tmp_path, day, rules=Rules.OF_2010))
    deviations = result.lines.filter(pl.col("charge").str.contains("uninstructed(_tier2)?$"))
    assert set(deviations["charge"]) == {charge}
    assert hours_in(date.fromisoformat(day)) == hours
    assert set(deviations["hour"]) == set(range(1, hours + 1))
    assert set(deviations["interval"]) == set(range(1, intervals + 1))
    assert billed(result) == 0
