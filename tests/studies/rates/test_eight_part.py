import re
from decimal import Decimal
from functools import partial

import pytest

from settlement.studies.rates import factors
from tests.support.cases import beside_more_cases

PRINTED = [
    *factors.COST_CENTERS,
    *factors.BONDS,
    *factors.OTHER_REVENUES,
    *factors.SYSTEMS,
    factors.REALLOCATION,
]


@pytest.fixture
def eight_part(job):
    return partial(job, "rates eight-part", "eight-part", 2010)


def budget(*rows, balance=0):
    return "\n".join(["kind,item,amount,factors_of", *rows, f"reserve_balance,,{balance},"])


def allocated(done):
    amounts = {name: Decimal(done.step(f"{name}: allocated").replace(",", "")) for name in factors.CATEGORIES}
    return {name: amount for name, amount in amounts.items() if amount}


def test_a_budget_worked_by_hand(eight_part):
    done = eight_part(
        budget=budget(
            "cost_center,2531,40000000,",  # all CRS
            "cost_center,2251,20000000,",  # all ETS
            "cost_center,2545,10000000,",  # all MU
            "cost_center,2544,11500000,",  # all SMCR, of which 1,500 fees bring 1,500,000
            balance=12_225_000,  # 15% of the above
        )
    )
    # Table 3 moves 10,000,000: ETS 6,568,000, TOR 25,000, FS 70,000, MU 2,373,000 and MU-FE 964,000.
    assert done.rates() == {
        "gmc.crs_demand": Decimal("75.02207"),  # 34,000,000 / (460,000 - 0.34 * 20,000)
        "gmc.crs_exports": Decimal("0.66667"),  # 6,000,000 / 9,000,000
        "gmc.ets_net_energy": Decimal("0.09044"),  # 0.8 * 26,568,000 / 235,000,000
        "gmc.ets_uninstructed": Decimal("0.55933"),  # 0.2 * 26,568,000 / 9,500,000
        "gmc.tor": Decimal("0.005"),
        "gmc.forward_schedules": Decimal("0.0059"),  # 70,000 / (12,000,000 - 0.65 * 200,000)
        "gmc.forward_trades": Decimal("0.0059"),
        "gmc.market_usage": Decimal("0.17803"),  # 12,373,000 / 69,500,000
        "gmc.market_usage_day_ahead": Decimal("0.00292"),
        "gmc.smcr": 1000,
    }


@pytest.mark.parametrize(
    ("options", "balance", "requirement"),
    [
        # 150 operating + 32 debt + 8 coverage - 4.5 revenue + 5 capital, and a reserve of 22.5.
        ((), 20_000_000, "193,000,000.00"),
        (("--halve-shortfall",), 20_000_000, "191,750,000.00"),
        (("--halve-shortfall",), 30_000_000, "183,000,000.00"),
        (("--reserve", "0.1"), 20_000_000, "185,500,000.00"),
        (("--coverage", "0"), 20_000_000, "185,000,000.00"),
    ],
)
def test_the_requirement_is_allocated_whole(eight_part, options, balance, requirement):
    done = eight_part(*options, budget=("reserve_balance,,20000000", f"reserve_balance,,{balance}"))
    assert done.step("revenue requirement") == requirement
    assert f"{sum(allocated(done).values()):,}" == requirement


@pytest.mark.parametrize(("balance", "flagged"), [("16000000", False), ("15999999.99", True)])
def test_a_requirement_above_197_million_is_flagged(eight_part, balance, flagged):
    done = eight_part(budget=("reserve_balance,,20000000", f"reserve_balance,,{balance}"))
    assert done.code == 0
    assert ("Section 205" in done.err) == flagged


def test_a_row_that_misses_100_percent_is_split_whole(eight_part):
    # 8.80 + 46.39 + 44.82 is 100.01.
    done = eight_part(budget=budget("cost_center,2555,10001000,", balance=1_500_150))
    assert allocated(done) == {"crs": 880_000, "ets": 4_639_000, "smcr": 4_482_000}


@pytest.mark.parametrize("row", ["cost_center,2299,1000000,", "cost_center,New studies,1000000,2211.0"])
def test_a_new_cost_centre_takes_its_divisions_factors(eight_part, row):
    assert allocated(eight_part(budget=budget(row, balance=150_000))) == {"crs": 532_500, "ets": 467_500}


def test_coverage_follows_its_bond_and_junior_debt_has_none(eight_part):
    rows = (
        "senior_debt,2004 Bond Financed Capital,800000,",
        "junior_debt,Note,1000000,2007 Bond Financed Capital",
    )
    done = eight_part(budget=budget("cost_center,2531,100,", *rows, balance=15))
    assert allocated(done)["fs"] == 176_700 + 190_500


def test_station_power_fees_are_other_revenue(eight_part):
    done = eight_part(budget=budget("cost_center,2544,2000000,", "station_power,,800,", balance=300_000))
    assert allocated(done) == {"smcr": 1_999_200}


def test_a_fee_above_its_cost_moves_nothing(eight_part):
    done = eight_part(budget=budget("cost_center,2544,1000000,", balance=150_000))
    assert "$500,000.00 more than its cost" in done.err
    assert set(done.rates().values()) == {0, 1000}


def test_unknown_factors_are_refused_with_the_nearest(eight_part):
    refusal = eight_part(
        budget=("Settlements and Market Clearing", "Settlement and Market Clearing")
    ).refusal()
    assert "budget.csv, row 16" in refusal
    assert "did you mean Settlements and Market Clearing?" in refusal


def test_a_part_cannot_exceed_its_whole(eight_part):
    assert (
        "a part of trades" in eight_part(volumes=("path15_trades,200000", "path15_trades,4000000")).refusal()
    )


def test_every_printed_row_is_100_percent_but_for_rounding():
    assert len(PRINTED) == 64 + 3 + 5 + 99 + 1
    assert all(abs(sum(row.percents.values()) - 100) <= Decimal("0.02") for row in PRINTED)


@pytest.mark.parametrize(
    "rows", [factors.COST_CENTERS, factors.BONDS, factors.OTHER_REVENUES, factors.SYSTEMS]
)
def test_every_printed_row_is_found_by_its_name(rows):
    assert [factors.find(rows, row.name) for row in rows] == rows


if _TEXT := beside_more_cases("tariff/tariff-appendices-C-F-2010.txt"):

    def test_the_tables_are_the_tariffs_row_for_row():
        found = re.findall(r"^(.+?)((?:\t[\d.]+%?){7})\t100\.00", _TEXT.read_text(), re.MULTILINE)
        assert len(found) == len(PRINTED)
        for (label, percents), row in zip(found, PRINTED, strict=True):
            assert [Decimal(cell.rstrip("%")) for cell in percents.split()] == list(row.percents.values())
            assert re.sub(r"\W", "", row.number + row.name).startswith(re.sub(r"\W", "", label))
