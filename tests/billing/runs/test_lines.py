import pytest

from tests.support.cli import settlement
from tests.support.small_market import DAY, listed, succeed

NEXT_DAY = "2010-02-11"
BOTH = ("lines", DAY, "--to", NEXT_DAY, "--stage", "preliminary")


@pytest.fixture
def two_days(day_market):
    day_market.write(NEXT_DAY)
    for day in (DAY, NEXT_DAY):
        succeed(day_market.run(day, "preliminary"))
    return day_market


def test_a_range_has_the_lines_of_each_day_and_can_be_filtered(two_days):
    assert listed(*BOTH) == [
        row for day in (DAY, NEXT_DAY) for row in settlement("calculate", two_days, day).rows()
    ]
    rows = listed(*BOTH, "--resource", "PLANT", "--charge", "601")
    assert [(row["day"], row["amount"]) for row in rows] == [(DAY, "-360.00"), (NEXT_DAY, "-360.00")]
    assert {row["charge"] for row in listed(*BOTH, "--party", "BUYER", "--charge", "energy")} == {
        "energy.day_ahead"
    }
    assert listed(*BOTH, "--party", "BUYER", "--resource", "PLANT") == []


def test_subtotals_add_up_over_the_range(two_days):
    assert settlement(*BOTH, "--by", "party,charge", "--format", "csv").out.splitlines() == [
        "party,charge,lines,quantity,amount,advisory",
        "BUYER,energy.day_ahead,2,24.000000,720.00,0.00",
        "BUYER,neutrality,1,12.000000,60.00,0.00",
        "SELLER,energy.day_ahead,2,-24.000000,-720.00,0.00",
        "SELLER,energy.uninstructed,12,-1.200000,-60.00,0.00",
    ]
    assert "Total billed: $780.00" in settlement(*BOTH, "--party", "BUYER").err


def test_a_range_or_a_filter_that_would_mislead_is_refused(two_days):
    refusals = {
        ("--to", "2010-02-13"): (1, "2 periods in the range: 2010-02-12, 2010-02-13"),
        ("--to", "2010-02-09"): (2, "is before"),
        ("--party", "BYER"): (1, "did you mean BUYER?"),
        ("--resource", "PLNT"): (1, "there is no resource PLNT; did you mean PLANT?"),
        ("--charge", "enrgy.day_ahead"): (1, "did you mean energy.day_ahead?"),
        ("--by", "zone"): (2, "is not one of"),
    }
    for arguments, (code, said) in refusals.items():
        outcome = settlement("lines", DAY, "--stage", "preliminary", *arguments)
        assert (outcome.code, outcome.out) == (code, "")
        assert said in outcome.err


def test_subtotals_by_code_add_up_the_charges_that_share_one(day_market):
    codes = [("energy.day_ahead", 6011), ("energy.uninstructed", 6011)]
    day_market.table("reference/charge_codes", "charge code", codes)
    succeed(day_market.run(DAY, "estimate"))
    rows = listed("lines", DAY, "--stage", "estimate", "--by", "party,code")
    assert [(row["party"], row["code"], row["quantity"], row["amount"]) for row in rows] == [
        ("BUYER", "0902", "12.000000", "60.00"),
        ("BUYER", "6011", "12.000000", "360.00"),
        ("SELLER", "6011", "", "-420.00"),
    ]
