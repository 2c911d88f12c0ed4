"""What changed on 2026-05-01, and the effects of the warnings that only a calculation can give."""

from decimal import Decimal

import pytest

from settlement.charges.day import settle_lines
from settlement.core.errors import Effect, InputError
from settlement.core.period import Period
from tests.support.markets import snapshot_of
from tests.support.scenarios import Scenario

SCENARIO = "extended-day-ahead-market"
RATES = "".join(
    f"gmc.{name},0\n" for name in ("market_services", "system_operations", "crr_services", "trade_fee")
)


@pytest.fixture
def settled(tmp_path):
    """Settles the scenario on another day, or with some text of a table replaced."""

    def settle(day="2026-07-15", **changed):
        scenario = Scenario(SCENARIO)
        scenario.period = Period.parse(day)
        for table, change in changed.items():
            if isinstance(change, tuple):
                assert change[0] in scenario.tables[table]
                changed[table] = scenario.tables[table].replace(*change)
        return settle_lines(snapshot_of(scenario.write(tmp_path, **changed), day))

    return settle


def total(result, charge):
    return result.lines.filter(charge=charge)["amount"].sum()


@pytest.mark.parametrize(("day", "loss", "ghg"), [("2026-04-30", -936, 0), ("2026-05-01", -168, -768)])
def test_greenhouse_gas_leaves_the_loss_offset_on_the_first_of_may(settled, day, loss, ghg):
    result = settled(day, capacity_awards=None)
    assert (total(result, "offset.day_ahead_loss"), total(result, "offset.day_ahead_ghg")) == (loss, ghg)


def test_a_node_of_an_aggregate_with_no_greenhouse_gas_counts_as_zero(settled):
    result = settled(
        lmps=("DA,LAP,8,,41,0,2,8\n", "DA,EAST,8,,41,0,2,8\nDA,WEST,8,,41,0,2,\n"),
        node_weights="aggregate,node,weight\nLAP,EAST,0.25\nLAP,WEST,0.75\n",
    )
    assert total(result, "offset.day_ahead_ghg") == -96 * 2


@pytest.mark.parametrize(
    ("day", "changed", "code", "row"),
    [
        ("2026-04-30", {}, "award_before_its_product", 2),
        ("2026-07-15", {"capacity_prices": ("NORTH,8,imbalance_down,2\n", "")}, "row_without_a_price", 3),
        ("2026-07-15", {"capacity_awards": ("reliability_up", "mileage")}, "bad_value", 4),
        ("2026-07-15", {"capacity_awards": ("down,4", "down,-4")}, "bad_value", 5),
    ],
)
def test_a_bad_award_is_named(settled, day, changed, code, row):
    with pytest.raises(InputError) as refusal:
        settled(day, **changed)
    found = {(each.code, each.file, each.row) for each in refusal.value.problems}
    assert (code, f"days/{day}/capacity_awards.csv", row) in found


def test_awards_are_no_part_of_the_gmc(settled):
    result = settled(parameters=("rules,", "gmc.market_services,1\nrules,"))
    assert total(result, "gmc.market_services") == 100 + 72 + 24


def test_two_trades_that_share_an_hour_are_added_and_both_pay_the_fee(settled):
    trades = (
        "market,hour,location,seller,buyer,mwh,trade\nDA,8,LAP,ALDER,BIRCH,5,A\nDA,8,LAP,ALDER,BIRCH,5,B\n"
    )
    result = settled(trades=trades, parameters=("rules,", "gmc.trade_fee,1\nrules,"))
    alder = result.lines.filter(party="ALDER")
    assert alder.filter(charge="trade.day_ahead")["amount"].to_list() == [Decimal(410)]
    assert alder.filter(charge="gmc.trade_fee")["amount"].to_list() == [2]


def effects(result):
    return {(each.code, each.effect, each.resource) for each in result.warnings}


def test_a_whole_market_with_no_gmc_rate_is_suspect_unless_it_writes_zero(settled):
    assert ("no_gmc_rate", Effect.SUSPECT, None) in effects(settled())
    assert "no_gmc_rate" not in {
        each.code for each in settled(parameters=("rules,", RATES + "rules,")).warnings
    }


def test_a_participant_with_no_gmc_rate_gets_a_note(settled):
    found = effects(settled(parameters="name,value\nscope,participant\nrules,current\n"))
    assert ("gmc_not_computed", Effect.NOTE, None) in found
    assert Effect.SUSPECT not in {effect for _, effect, _ in found}


def test_a_stand_in_names_its_resource(settled):
    real_time = "".join(f"RT,LAP,8,{interval},40,0,0,\n" for interval in range(2, 13))
    found = effects(settled(lmps=("LAP,LAP,8,,50,0,0,2\n", real_time)))
    assert {
        ("no_lap_price", Effect.STAND_IN, "CITY"),
        ("estimated_meter_data", Effect.STAND_IN, "PLANT"),
    } <= found
