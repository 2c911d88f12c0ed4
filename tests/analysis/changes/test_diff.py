import csv
import io
import shutil
from decimal import Decimal

import pytest

from tests.support.cases import CASES
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, listed, succeed


def changed(by, names, runs=(1, 2), *more):
    outcome = settlement("diff", *runs, "--by", by, "--format", "csv", *more)
    assert outcome.code == 1
    assert outcome.out, outcome.err
    return [tuple(row[name] for name in names.split()) for row in csv.DictReader(io.StringIO(outcome.out))]


@pytest.fixture
def ran(day_market):
    succeed(day_market.run(DAY, "preliminary"))
    return day_market


def test_a_party_s_own_change_reaches_another_through_an_allocation(ran):
    ran.meter(DAY, plant="14.4")
    succeed(ran.run(DAY, "final"))
    shutil.rmtree(ran.folder)
    assert changed("party", "party before after change own prices allocated") == [
        ("BUYER", "420.00", "480.00", "60.00", "0.00", "0.00", "60.00"),
        ("SELLER", "-420.00", "-480.00", "-60.00", "-60.00", "0.00", "0.00"),
    ]
    assert changed("charge", "charge lines caused_by", (f"{DAY}:preliminary", "run:2")) == [
        ("neutrality", "1", "meter"),
        ("energy.uninstructed", "12", "meter"),
    ]
    assert changed("input", "party column before after file row") == [
        ("SELLER", "mwh", "13.2", "14.4", f"days/{DAY}/meter.csv", "2")
    ]
    assert changed("line", "interval before after", (1, 2), "--party", "SELLER") == [
        (str(interval), "-5.00", "-10.00") for interval in range(1, 13)
    ]
    assert (
        "Due to the ISO: $60.00 more from 1 party, $60.00 less from 1 party." in settlement("diff", 1, 2).out
    )


def test_a_change_of_price_is_told_from_one_of_quantity(ran):
    ran.table(
        f"days/{DAY}/schedules",
        "resource market hour mwh",
        [("PLANT", "DA", 1, "13.2"), ("TOWN", "DA", 1, 12)],
    )
    prices = [("DA", "N1", 1, "", 40), *(("RT", "N1", 1, interval, 50) for interval in range(1, 13))]
    ran.table(f"days/{DAY}/lmps", "market node hour interval lmp", prices)
    succeed(ran.run(DAY, "final"))
    assert changed("charge", "party charge own prices caused_by", (1, 2), "--charge", "energy") == [
        ("SELLER", "energy.day_ahead", "-36.00", "-132.00", "lmps, schedules"),
        ("BUYER", "energy.day_ahead", "0.00", "120.00", "lmps, schedules"),
        ("SELLER", "energy.uninstructed", "60.00", "0.00", "lmps, schedules"),
    ]


def test_a_change_is_a_party_s_own_only_on_the_charges_and_resources_that_read_it(home, tmp_path):
    day = "2005-10-30"
    market = shutil.copytree(CASES / "phase1b-day/market", tmp_path / "market")
    succeed(settlement("run", market, day, "--stage", "preliminary"))
    for table, old, new in (
        ("prices", "NP15,8,1,1,34.19", "NP15,8,1,1,44.19"),
        ("adjustments", "-29.98", "20.02"),
        ("meter", "GEN_01,1,1,7.7567", "GEN_01,1,1,8.7567"),
    ):
        path = market / f"days/{day}/{table}.csv"
        path.write_text(path.read_text().replace(old, new, 1))
    succeed(settlement("run", market, day, "--stage", "preliminary"))
    lines = changed("line", "charge resource own prices", (1, 2), "--party", "ALDER")
    assert {resource for _, resource, own, _ in lines if Decimal(own)} == {"", "GEN_01"}
    assert ("adjustment", "", "50.00", "0.00") in lines
    assert {own for charge, _, own, _ in lines if charge == "imbalance.predispatch"} == {"0.00"}


def test_rows_that_come_and_go_are_listed_and_a_new_name_causes_nothing(ran):
    ran.meter(DAY, plant="13.2", town=None)
    ran.table(f"days/{DAY}/adjustments", "party reason amount", [("SELLER", "late fee", 7)])
    ran.table("reference/parties", "party name", [("BUYER", "Buyer Light"), ("SELLER", "New Name")])
    succeed(ran.run(DAY, "preliminary"))
    assert changed("input", "table change party before after") == [
        ("parties", "changed", "SELLER", "Seller Power", "New Name"),
        ("meter", "removed", "BUYER", "mwh 12", ""),
        ("adjustments", "added", "SELLER", "", "amount 7"),
    ]
    assert changed("charge", "charge change caused_by") == [
        ("neutrality", "-7.00", "adjustments, meter"),
        ("adjustment", "7.00", "adjustments"),
    ]


def test_runs_of_the_same_values_do_not_differ(ran):
    path = ran.folder / f"days/{DAY}/meter.csv"
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *reversed(rows)]))
    succeed(ran.run(DAY, "final"))
    assert "No amount changes, with the same input." in succeed(settlement("diff", 1, 2)).out
    assert listed("diff", 1, 2) == []


@pytest.mark.slow
def test_a_month_takes_in_its_days_and_lists_standing_data_once(small_market):
    small_market.parameters({"ferc.annual_charge": "0.5"})
    succeed(small_market.run(MONTH, "preliminary"))
    small_market.parameters({"ferc.annual_charge": "1"})
    small_market.meter(DAY, plant=24, town=24)
    succeed(small_market.run(MONTH, "final"))
    runs = (f"{MONTH}:preliminary", f"{MONTH}:final")
    assert changed("charge", "party charge own prices caused_by", runs) == [
        ("BUYER", "energy.uninstructed", "600.00", "0.00", "meter"),
        ("SELLER", "energy.uninstructed", "-600.00", "0.00", "meter"),
        ("BUYER", "ferc.annual_charge", "6.00", "174.00", "ferc.annual_charge, meter"),
    ]
    assert changed("input", "period table after file row", runs)[:2] == [
        (MONTH, "parameters", "1", "reference/parameters.csv", "3"),
        (DAY, "meter", "24", f"days/{DAY}/meter.csv", "2"),
    ]
    assert changed("party", "party before", runs) == [("BUYER", "10248.00"), ("SELLER", "-10080.00")]
    assert "are of different periods" in settlement("diff", 1, 2).err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((1, 7), "there is no run 7"),
        ((1, f"{DAY}:final"), "has no final run"),
        ((1, 1, "--party", "BYER"), "did you mean BUYER?"),
    ],
)
def test_what_names_nothing_is_refused(ran, arguments, said):
    outcome = settlement("diff", *arguments)
    assert (outcome.code, outcome.out) == (1, "")
    assert said in outcome.err


@pytest.mark.parametrize(("name", "said"), [("latest", "names no run"), ("June:final", "is not a day")])
def test_a_malformed_run_is_wrong_usage_and_no_difference(home, name, said):
    outcome = settlement("diff", 1, name)
    assert (outcome.code, outcome.out) == (2, "")
    assert said in outcome.err


def test_what_if_gives_the_change_between_two_calculations():
    day = (CASES / "phase1b-day/market", "2005-10-30")
    settings = ("--set", "udp_assessed=true", "--set", "max_bid_level=100")
    wanted = {}
    for sign, more in ((-1, ()), (1, settings)):
        for line in settlement("calculate", *day, *more).rows():
            key = line["party"], line["charge"]
            wanted[key] = wanted.get(key, 0) + sign * Decimal(line["amount"]) * (line["billed"] == "true")
    rows = listed("what-if", *day, *settings)
    assert {
        (row["party"], row["charge"]): Decimal(row["change"]) for row in rows if Decimal(row["change"])
    } == {key: change for key, change in wanted.items() if change}
    assert {row["own"] for row in rows} == {"0.00"}
    assert {row["caused_by"] for row in rows if row["charge"] == "penalty.deviation"} == {"udp_assessed"}


@pytest.mark.slow
def test_what_if_over_a_month(small_market):
    (row,) = listed("what-if", small_market, MONTH, "--set", "ferc.annual_charge=0.5", "--by", "party")
    assert (row["party"], row["before"], row["change"]) == ("BUYER", "10080.00", "168.00")
    assert "is not a parameter" in settlement("what-if", small_market, MONTH, "--set", "rate=1").err
    shutil.rmtree(small_market.folder / f"days/{DAY}")
    assert (
        f"{DAY} has no input"
        in settlement("what-if", small_market, MONTH, "--set", "ferc.annual_charge=1").err
    )
