from decimal import Decimal
from functools import partial

import pytest

from tests.support.cli import settlement
from tests.support.jobs import write_tables

THURSDAY, SUNDAY, AUTUMN = "2010-07-15", "2010-07-18", "2010-10-14"


@pytest.fixture
def lmps(job):
    return partial(job, "prices lmps", "lmps")


@pytest.fixture
def reversal(job):
    return partial(job, "prices reversal", "reversal")


def prices(done, market, hour, column="lmp"):
    rows = [row for row in done.table("lmps") if (row["market"], row["hour"]) == (market, str(hour))]
    return {row["node"]: Decimal(row[column]) for row in rows}


def test_the_pjm_five_bus_system(job):
    done = job("prices lmps", "five-bus", THURSDAY)
    known = {"A": "16.9774", "B": "26.3845", "C": "30.0000", "D": "39.9427", "E": "10.0000"}
    found = prices(done, "DA", 1)
    assert found.keys() == known.keys()
    assert all(abs(found[node] - Decimal(known[node])) <= Decimal("0.0002") for node in known)
    assert "warning" not in done.err


def test_factors_of_another_reference_bus_draw_a_warning(job):
    done = job("prices lmps", "five-bus", THURSDAY, nodes="node,reference_weight\nA,1\nB,\nC,\nD,\nE,")
    assert "its price is 16.97735, not the energy price of 32.89240" in done.err


def test_energy_congestion_and_losses(lmps):
    done = lmps(THURSDAY)
    assert prices(done, "DA", 7)["HYDRO"] == 40 - 5 - Decimal("1.6")
    assert prices(done, "DA", 6)["CITY"] == 30 + Decimal("0.6")
    # Two constraints, and the hour's own loss factor.
    assert prices(done, "RT", 7)["CITY"] == 50 + (4 + 4) + Decimal("1.5")
    for row in done.table("lmps"):
        assert Decimal(row["lmp"]) == sum(Decimal(row[name]) for name in ("energy", "congestion", "loss"))


def test_the_narrowest_shift_factor_wins(lmps):
    factors = """
        constraint,node,market,hour,interval,factor
        NORTH_TO_SOUTH,GAS,,,,0.1
        NORTH_TO_SOUTH,GAS,RT,7,1,0.3
        NORTH_TO_SOUTH,HYDRO,DA,,,0.2
        NORTH_TO_SOUTH,HYDRO,,7,,0.4
        INTO_CITY,CITY,RT,,,1
    """
    done = lmps(THURSDAY, shift_factors=factors)
    assert [prices(done, "DA", 7, "congestion")[node] for node in ("GAS", "HYDRO", "CITY")] == [-1, -4, 0]
    assert [prices(done, "RT", 7, "congestion")[node] for node in ("GAS", "HYDRO", "CITY")] == [-6, -8, -5]


def test_a_tie_rounds_away_from_zero(lmps):
    done = lmps(THURSDAY, energy_prices=("DA,6,,30", "DA,6,,-0.001"))
    assert prices(done, "DA", 6, "loss")["SMUD_EAST"] == Decimal("-0.00001")


@pytest.mark.parametrize(
    ("day", "hour", "price"),
    [
        (THURSDAY, 6, "29.16"),  # 0.7 * 28.8 + 0.3 * 30
        (THURSDAY, 7, "37.96"),  # 0.4 * 33.4 + 0.6 * 41
        (SUNDAY, 7, "35.68"),
        (AUTUMN, 7, "39.48"),
    ],
)
def test_a_hub_by_season_and_period(lmps, day, hour, price):
    assert prices(lmps(day), "DA", hour)["NORTH_HUB"] == Decimal(price)


def test_weights_may_miss_one_by_their_rounding(lmps):
    thirds = "aggregate,node,weight\nSMUD_HUB,GAS,0.333333\nSMUD_HUB,CITY,0.333333\nSMUD_HUB,FARMS,0.333333"
    # 0.333333 * (30 + 30.6 + 30.3)
    assert prices(lmps(THURSDAY, node_weights=thirds), "DA", 6)["SMUD_HUB"] == Decimal("30.29997")
    short = thirds.replace("GAS,0.333333", "GAS,0.333332")
    assert "add up to 0.999998" in lmps(THURSDAY, node_weights=short).refusal()


@pytest.mark.parametrize(("weight", "code"), [("0.399999", 0), ("0.399998", 1)])
def test_so_may_those_of_the_reference_bus(job, weight, code):
    assert job("prices lmps", "five-bus", THURSDAY, nodes=("0.4", weight)).code == code


def test_a_lap_by_the_hour(lmps):
    done = lmps(THURSDAY)
    assert prices(done, "DA", 6)["VALLEY_LAP"] == Decimal("30.48")  # 0.6 * 30.6 + 0.4 * 30.3
    assert prices(done, "DA", 7)["VALLEY_LAP"] == Decimal("42.2")  # 0.75 * 42.8 + 0.25 * 40.4


def test_an_hours_own_weights_replace_the_standing_ones(lmps):
    done = lmps(THURSDAY, lap_weights="aggregate,node,hour,weight\nNORTH_HUB,GAS,7,1")
    assert [prices(done, "DA", hour)["NORTH_HUB"] for hour in (6, 7)] == [Decimal("29.16"), 41]


def test_a_hub_out_of_season_has_no_price(lmps):
    done = lmps("2010-06-15")
    assert "NORTH_HUB" not in prices(done, "DA", 7)
    assert "NORTH_HUB has none in force" in done.err


def test_ibaa_prices(lmps):
    done = lmps(THURSDAY)
    found = prices(done, "DA", 7)
    assert found["ALDER_IMPORT"] == found["CAPTAIN_JACK"] == Decimal("31.6")
    assert found["ALDER_EXPORT"] == found["SMUD_HUB"] == Decimal("37.65")
    assert found["CEDAR_MEEA"] == found["SMUD_EAST"]
    # Captain Jack's congestion, with Tracy's losses.
    assert found["BIRCH_COTP"] == 40 - 6 - Decimal("0.4")
    assert {row["resource"] for row in done.table("loss_substitutions")} == {"BIRCH_COTP"}


def test_a_certified_export_keeps_the_hubs_congestion(lmps):
    done = lmps(THURSDAY, ibaa_resources=("import,,TRACY", "export,,TRACY"))
    assert prices(done, "DA", 7)["BIRCH_COTP"] == 40 - Decimal("2.75") - Decimal("0.4")


@pytest.mark.parametrize("certified", ["true,false", "false,true"])
def test_the_substitution_needs_both_certifications(lmps, certified):
    done = lmps(THURSDAY, ibaa_resources=("true,true", certified))
    assert prices(done, "DA", 7)["BIRCH_COTP"] == Decimal("31.6")
    assert "not_certified" in done.err


def test_the_workpaper_can_follow_one_node(lmps):
    done = lmps(THURSDAY, "--node", "CITY")
    assert "HYDRO" in prices(done, "DA", 7)
    assert "HYDRO" not in (done.out / "workpaper.txt").read_text()
    assert "no price to show for TOWN" in lmps(THURSDAY, "--node", "TOWN").refusal()


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"marginal_loss_factors": ("-0.06", "0.94")}, "subtract 1"),
        ({"shift_factors": ("INTO_CITY,CITY,-0.8\n", "")}, "shadow_prices.csv, row 4, column constraint"),
        ({"shift_factors": ("GAS", "GAZ")}, "shift_factors.csv, row 7, column node"),
        ({"shadow_prices": ("DA,7", "DA,8")}, "no row for this period"),
        ({"energy_prices": ("DA,6,,", "DA,25,,")}, "energy_prices.csv, row 2, column hour"),
        ({"energy_prices": ("DA,6,,", "FMM,6,5,")}, "energy_prices.csv, row 2, column interval"),
        ({"energy_prices": ("DA,6,,", "RT,6,,")}, "energy_prices.csv, row 2, column interval"),
        ({"energy_prices": "market,hour,price"}, "energy_prices has no rows"),
        ({"node_weights": ("0.4,peak", "0.5,peak")}, "add up to 1.1"),
        ({"lap_weights": ("VALLEY_LAP", "CITY")}, "a node has the same name"),
        ({"ibaas": None}, "not in ibaas"),
        ({"ibaas": ("SMUD_HUB", "SMUD")}, "neither a node nor an aggregate"),
        ({"ibaa_resources": ("TRACY", "")}, "needs the point"),
        ({"node_weights": ("0.5,,,", "0.5,peak,,")}, "SMUD_HUB has no weights in force in hour 6"),
    ],
)
def test_refusals(lmps, tables, cause):
    assert cause in lmps(THURSDAY, **tables).refusal()


def test_the_result_settles(lmps, tmp_path):
    market = tmp_path / "market"
    resources = "resource,party,kind,node\nUNIT,BIRCH,generator,NORTH_HUB\nTIE,BIRCH,import,BIRCH_COTP"
    write_tables(market / "reference", {"parties": "party,name\nBIRCH,Birch", "resources": resources})
    schedules = "resource,market,hour,mwh\nUNIT,DA,7,10\nTIE,DA,7,100"
    table = (lmps(THURSDAY).out / "lmps.csv").read_text()
    write_tables(market / "days" / THURSDAY, {"schedules": schedules, "lmps": table})
    lines = settlement("calculate", market, THURSDAY, "--set", "scope=participant").rows()
    amounts = {line["resource"]: line["amount"] for line in lines if line["charge"] == "energy.day_ahead"}
    assert amounts == {"UNIT": "-379.60", "TIE": "-3360.00"}


def test_a_failed_import_repays_what_the_substitution_gained(reversal):
    # 100 * 1.5 + 120 * 2 - 2 * 2.5
    assert reversal("2010-09-01").figures("adjustments", "party", "amount") == {"BIRCH": 385}


def test_only_what_is_owed_to_the_iso_is_recovered(reversal):
    assert reversal("2010-09-01", failed_schedules=("import", "export")).table("adjustments") == []


def test_a_failed_export_repays_what_it_saved(lmps, reversal):
    done = lmps(THURSDAY, ibaa_resources=("import,,TRACY", "export,,TRACY"))
    header, *rows = (done.out / "loss_substitutions.csv").read_text().splitlines()
    failed = "\n".join([f"{header},party,mwh", *(f"{row},BIRCH,10" for row in rows)])
    # The hub's factor is 0.01 and Tracy's -0.01, at energy prices of 30, 40 and 50.
    assert reversal("2010-09-01", failed_schedules=failed).figures("adjustments", "party", "amount") == {
        "BIRCH": 24
    }


@pytest.mark.parametrize(
    ("requested", "covered"), [("2011-01-15", True), ("2011-01-16", False), ("2010-07-14", False)]
)
def test_a_request_reaches_back_six_months(reversal, requested, covered):
    done = reversal(requested)
    assert bool(done.table("adjustments")) == covered
    assert ("outside_the_six_months" in done.err) != covered


@pytest.mark.parametrize("day", ["0001-01-01", "9999-12-31"])
def test_a_day_at_the_end_of_time_is_only_left_out(reversal, day):
    assert reversal("2010-09-01", failed_schedules=("2010-07-15", day)).table("adjustments") == []


def test_six_months_before_the_end_of_august_is_the_end_of_february(reversal):
    assert reversal("2010-08-31").step("days covered") == "from 2010-02-28"
