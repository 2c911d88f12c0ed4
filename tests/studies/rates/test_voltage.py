from decimal import Decimal
from functools import partial

import pytest


@pytest.fixture
def voltage(job):
    return partial(job, "rates voltage", "voltage", 2005)


def divided(done, party):
    row = next(row for row in done.table("transmission_owners") if row["party"] == party)
    return Decimal(row["existing_hv_trr"]) + Decimal(row["new_hv_trr"]), Decimal(row["lv_trr"])


def test_the_example_worked_by_hand(voltage):
    done = voltage()
    # Direct: 30 + 6 + 44 + 20 + 20 high, and 20 + 2 + 48 + 10 low, so the gross plant ratio is 60 to 40.
    assert done.step("Operation and maintenance: high voltage, by the gross plant ratio") == "30,000,000.00"
    # 150 and 100, less contracts of 4.6 and 0.4, less credits of 5.9 and 0.6.
    assert divided(done, "NORTHGRID") == (139_500_000, 99_000_000)
    # The payer books its 1,000,000 in the receiver's ratio, not in its own 75 to 25.
    assert divided(done, "HILLCITY") == (9_600_000, 3_400_000)


def test_new_facilities_are_kept_apart(voltage):
    assert (
        voltage(trba_credits=None).figures("transmission_owners", "party", "new_hv_trr")["NORTHGRID"]
        == 20_000_000
    )


@pytest.mark.parametrize(
    ("row", "high", "low"),
    [
        ("line,120,200,,", 120, 0),
        ("line,120,199.9,,", 0, 120),
        ("line,120,500,230,", 120, 0),
        ("line,120,69,230,", 80, 40),
        ("land,100,230,69,", "66.67", "33.33"),
        ("expense,120,115,,", 0, 120),
        ("expense,120,,,", 90, 30),
        ("substation,120,,,", 90, 30),
        ("transformer,120,230,69,", 90, 30),
        ("standby_revenue,120,,,", -90, -30),
    ],
)
def test_each_kind_of_cost(voltage, row, high, low):
    costs = ("HILLCITY,Town lines", f"HILLCITY,Item,{row},,\nHILLCITY,Town lines")
    done = voltage(costs=costs, existing_contracts=None)
    assert divided(done, "HILLCITY") == (9_000_000 + Decimal(high), 3_000_000 + Decimal(low))


@pytest.mark.parametrize(
    ("row", "high", "low"),
    [
        ("wheeling,100,230,,", 100, 0),
        ("wheeling,100,69,1,4", 20, 80),
        ("low_voltage_access,100,,,", 0, 100),
        ("crr,100,500,,", 100, 0),
        ("crr,100,115,,", 0, 100),
        ("other,100,,,", 75, 25),
    ],
)
def test_each_kind_of_credit(voltage, row, high, low):
    done = voltage(
        trba_credits=f"party,item,kind,amount,kv,hv_rate,lv_rate\nHILLCITY,Item,{row}",
        existing_contracts=None,
    )
    assert divided(done, "HILLCITY") == (9_000_000 - high, 3_000_000 - low)


def test_its_result_makes_access_rates(voltage, job):
    table = (voltage().out / "transmission_owners.csv").read_text()
    done = job("rates access", "access", 2005, transmission_owners=table, balancing_accounts=None)
    assert done.figures("rates", "party", "utility_specific")["NORTHGRID"] == Decimal("1.55")


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"costs": ("9000000,500", "9000000,")}, "costs.csv, row 10, column kv"),
        ({"costs": ("300000000", "")}, "known only by facility"),
        ({"trba_credits": ("115,3,2", "115,3,")}, "needs both rates"),
        ({"existing_contracts": ("NORTHGRID,HILLCITY", ",HILLCITY")}, "needs a receiver"),
        ({"existing_contracts": ("HILLCITY", "HILL")}, "not in owners"),
    ],
)
def test_refusals(voltage, tables, cause):
    assert cause in voltage(**tables).refusal()
