from decimal import Decimal
from functools import partial

import pytest


@pytest.fixture
def three_part(job):
    return partial(job, "rates three-part", "three-part", filed=None)


def test_each_rate_is_its_share_of_the_requirement_over_its_volume(three_part):
    done = three_part(2002)
    # 160 operating + 52 debt + 12 coverage - 2.5 interest - 1.5 revenue - 10 from the reserve.
    assert done.step("revenue requirement") == "210,000,000.00"
    assert done.rates() == {
        "gmc.control_area_services": Decimal("0.5075"),  # 121.8 / (228 + 12)
        "gmc.congestion_management": Decimal("0.35"),  # 25.2 / 72
        "gmc.ancillary_and_real_time": Decimal("0.95455"),  # 63 / (42 + 8 + 9 + 3 + 8 / 2)
    }
    assert {(row["valid_from"], row["valid_to"]) for row in done.table("parameters")} == {
        ("2002-01-01", "2002-12-31")
    }


@pytest.mark.parametrize(
    ("options", "cash", "millions"),
    [
        ((), 9, 210),
        ((), 15, 213),
        (("--capital", "cash"), 9, 207),
        (("--capital", "coverage"), 15, 210),
        (("--capital", "both"), 9, 219),
        (("--coverage", "0.5"), 9, 222),
    ],
)
def test_coverage_or_cash_funded_capital(three_part, options, cash, millions):
    done = three_part(2002, *options, budget=("systems,9000000", f"systems,{cash}000000"))
    assert done.step("revenue requirement") == f"{millions},000,000.00"


def test_a_deficiency_is_recovered(three_part):
    done = three_part(2002, budget=("penalties,", "deficiency,,3000000\npenalties,"))
    assert done.step("revenue requirement") == "213,000,000.00"


def test_a_year_of_the_other_design_warns_and_leaves_the_design_alone(three_part):
    done = three_part(2012)
    assert "gmc_design" not in {row["name"] for row in done.table("parameters")}
    assert "not the design of 2012" in done.err


def test_the_year_of_the_change_keeps_the_tariffs_dates(three_part):
    done = three_part(2009)
    assert len(done.rates()) == 3
    assert "only part of 2009" in done.err


def test_a_revenue_with_a_minus_sign_draws_a_warning(three_part):
    assert "budget.csv, row 9" in three_part(2002, budget=(",2500000", ",-2500000")).err


def test_errors_come_together(three_part):
    refusal = three_part(2002, volumes=("losses,3000000\n", ""), cost_shares=("0.58", "0.5")).refusal()
    assert "no row for losses" in refusal
    assert "adds up to 0.92" in refusal


def test_a_cost_with_no_volume_is_refused(three_part):
    assert "no volume to bill" in three_part(2002, volumes=("72000000", "0")).refusal()


@pytest.mark.parametrize(("last", "code"), [("0.333333", 0), ("0.333332", 1)])
def test_shares_may_miss_one_by_their_rounding(three_part, last, code):
    shares = f"""
        charge,share
        gmc.control_area_services,0.333333
        gmc.congestion_management,0.333333
        gmc.ancillary_and_real_time,{last}
    """
    done = three_part(2002, cost_shares=shares)
    assert done.code == code
    if not code:
        assert done.step("cost: gmc.congestion_management") == "70,000,000.00"


def test_an_empty_budget_is_refused(three_part):
    assert "budget has no rows" in three_part(2002, budget="kind,item,amount").refusal()
