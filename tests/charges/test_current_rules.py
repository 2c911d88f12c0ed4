"""What the current rules refuse, warn of and stand in for, and what a market gets without them."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from settlement.charges import day as daily
from settlement.core.errors import InputError, SettlementError
from settlement.tariff.crr_hours import is_crr_peak
from tests.support.cli import settlement
from tests.support.markets import snapshot_of
from tests.support.scenarios import Scenario

DAY = "2025-07-15"
LOAD, CRRS, TRADES = "current-load-and-offsets", "current-crrs", "current-trades"
SERVICES, FEES = "current-ancillary-services", "current-gmc-and-fees"
DATED = "name,value,valid_from,valid_to\n"


@pytest.fixture
def market(tmp_path):
    """A scenario's market. A table is given whole, or as a pair of some text of it and its replacement."""

    def write(name, **changed):
        scenario = Scenario(name)
        for table, change in changed.items():
            if isinstance(change, tuple):
                assert change[0] in scenario.tables[table]
                changed[table] = scenario.tables[table].replace(*change)
        return scenario.write(tmp_path / "market", **changed)

    return write


def settled(folder, *, estimate=False):
    return daily.settle_lines(snapshot_of(folder, DAY), estimate=estimate)


def said(problems):
    return "\n".join(map(str, problems))


def prices_of(result, charge):
    return result.lines.filter(charge=charge)["price"].to_list()


# ruff: noqa: E501
# fmt: off
REFUSED = [
    (CRRS, {"lmps": ("DA,SOUTH,7,46,6", "DA,SOUTH,7,46,")}, "lmps.csv, row 15, column congestion: a CRR or an offset needs"),
    (CRRS, {"crrs": ("R1,ALDER,NORTH,SOUTH", "R1,ALDER,NORTH,EAST")}, "nothing for market DA, node EAST"),
    (CRRS, {"crrs": ("R1,ALDER,NORTH,SOUTH", "R1,ALDER,NORTH,EAST")}, "crrs.csv, row 2: crr.hourly needs one"),
    (SERVICES, {"as_prices": ("FMM,AS_CAISO_EXP,1,2,spin,20\n", "")}, "as_awards.csv, row 7: ancillary.spin_rt needs one"),
    (CRRS, {"crrs": ("R1,ALDER", "R1,ELDER")}, "crrs.csv, row 2, column party"),
    (CRRS, {"crrs": ("SOUTH,10,peak,,", "SOUTH,-10,peak,,")}, "crrs.csv, row 2, column mw"),
    (LOAD, {"lmps": ("RT,LAP,8,1,70,10,3", "RT,LAP,8,1,70,10,")}, "row 8, column loss: a CRR or an offset needs"),
    (LOAD, {"lmps": ("DA,NORTH,8,,30,-4", "DA,NORTH,8,,30,")}, "the congestion in the DA price of NORTH"),
    (LOAD, {"lmps": ("LAP,LAP,8,", "LAP,LAP,9,")}, "nothing for market LAP, node LAP on 2025-07-15, hour 8"),
    (LOAD, {"lmps": ("LAP,LAP,8,", "LAP,LAP,8,2")}, "a LAP row is for a whole hour"),
    (LOAD, {"lmps": ("FMM,LAP,8,4,46,6,1\n", "")}, "nothing for market FMM, node LAP on 2025-07-15, hour 8, interval 4"),
    (LOAD, {"virtual_awards": ("supply,3", "supply,-3")}, "virtual_awards.csv, row 3, column mwh"),
    (TRADES, {"trades": ("FMM,1,HUB,ALDER", "HA,1,HUB,ALDER")}, "row 4, column market, value 'HA': the current rules have no hour-ahead"),
    (TRADES, {"trades": ("CEDAR,ALDER", "ALDER,ALDER")}, "row 3, column buyer, value 'ALDER': a party cannot trade with itself"),
    (TRADES, {"parameters": ("current", "2010")}, "row 4, column market, value 'FMM': the rules of 2010 take DA or HA"),
    (TRADES, {"parameters": DATED + "rules,2010,2025-07-15,\n"}, "only on the first of a month"),
    (TRADES, {"parameters": DATED + "rules,2010,,2025-07-30\n"}, "the rules would change on 2025-07-31"),
    (TRADES, {"parameters": DATED + "rules,current,,\ngmc.trade_fee,1,2025-07-16,\n"}, "row 3, column name, value 'gmc.trade_fee': this rate is set for other days"),
    (SERVICES, {"as_prices": ("DA,AS_CAISO_EXP,1,,spin,1\n", "")}, "nothing for market DA, zone AS_CAISO_EXP, service spin"),
    (SERVICES, {"as_awards": ("TIE,DA", "TIE,HA")}, "row 3, column market, value 'HA'"),
    (SERVICES, {"as_awards": ("non_spin", "replacement")}, "the current rules have no replacement reserve"),
    (SERVICES, {"as_obligations": ("BIRCH,1,spin", "BIRCH,1,replacement")}, "as_obligations.csv, row 2, column service"),
    (SERVICES, {"as_awards": ("spin,8", "spin,-8")}, "row 7, column mw, value '-8': it cannot be negative"),
    (SERVICES, {"as_awards": ("1,2,spin", "1,5,spin")}, "an FMM row needs an interval from 1 to 4"),
    (SERVICES, {"as_awards": "resource,market,hour,interval,service,mw,self_provided_mw\nPLANT,FMM,1,2,spin,8,1\n"}, "only a DA row has self-provision"),
    (SERVICES, {"resources": ("N1,ZP26", "N1,NORTH")}, "its zone must be one of NP15, ZP26, SP15"),
    (FEES, {"fees": ("9002", "550")}, "row 3, column code, value '0550': it is the code of the built-in charge ferc.annual_charge"),
    (FEES, {"fees": ("9002", "900021")}, "up to five digits"),
]
# fmt: on


@pytest.mark.parametrize(("name", "changed", "words"), REFUSED, ids=[words for *_, words in REFUSED])
def test_bad_input_is_named(market, name, changed, words):
    with pytest.raises(InputError) as refusal:
        settled(market(name, **changed))
    assert words in said(refusal.value.problems)


def test_a_family_that_is_settled_alone_names_a_missing_component(market):
    snapshot = snapshot_of(market(LOAD, lmps=("70,10,3", "70,,3")), DAY)
    with pytest.raises(InputError, match="congestion"):
        daily.settle_family(snapshot, "offset")


def test_a_participant_needs_no_components_and_is_told_that_its_offsets_are_left_out(market):
    result = settled(market(FEES))
    assert {"offset.real_time_loss", "neutrality", "gmc.trade_fee"} <= result.left_out.keys()
    assert "sets no rate for gmc.crr_services, gmc.trade_fee" in said(result.warnings)


# Eleven intervals at $40 and the first at $70 have a mean of $42.50.
_REAL_TIME = "".join(f"RT,LAP,8,{interval},40,4,3\n" for interval in range(2, 13))


def test_a_load_with_no_lap_price_all_day_takes_the_mean_and_the_report_is_named(market):
    result = settled(market(LOAD, lmps=("LAP,LAP,8,,50,5,2\n", _REAL_TIME)))
    assert prices_of(result, "energy.uninstructed") == [Decimal("42.5"), 70]
    # 2 x 4.5 + 2 x 10 - 12 x 3
    assert result.lines.filter(charge="offset.real_time_congestion")["amount"].sum() == 7
    assert "PRC_RTM_LAP" in said(result.warnings)
    assert result.estimates.filter(kind="price").is_empty()


def test_an_estimate_takes_the_mean_for_a_missing_lap_price_and_lists_it(market):
    result = settled(
        market(LOAD, lmps=("LAP,LAP,8,,50,5,2\n", "LAP,LAP,9,,50,5,2\n" + _REAL_TIME)), estimate=True
    )
    assert prices_of(result, "energy.uninstructed") == [Decimal("42.5"), 70]
    listed = result.estimates.filter(kind="price").select("resource", "location", "hour", "interval")
    assert listed.rows() == [("CITY", "LAP", 8, None)]


def test_an_estimate_takes_a_missing_fmm_price_and_its_components_from_the_day_ahead(market):
    result = settled(market(LOAD, lmps=("FMM,LAP,8,4,46,6,1\n", "")), estimate=True)
    assert prices_of(result, "virtual.real_time") == [Decimal("41.75")]
    # The mean congestion is (0 + 2 + 4 + 4) / 4, so 2 x 5 + 2 x 10 - 12 x 2.5 is nothing.
    assert result.lines.filter(charge="offset.real_time_congestion").is_empty()
    listed = result.estimates.filter(kind="price").select("party", "location", "hour", "interval")
    assert listed.rows() == [("ALDER", "LAP", 8, 4)]


def test_a_crr_may_end_at_an_aggregate(market):
    folder = market(
        CRRS,
        crrs=("R1,ALDER,NORTH,SOUTH", "R1,ALDER,NORTH,HUB"),
        node_weights="aggregate,node,weight\nHUB,NORTH,0.25\nHUB,SOUTH,0.75\n",
    )
    assert settled(folder).lines.filter(location="R1")["price"].to_list() == [6, Decimal("-1.5")]


def test_the_offsets_leave_nothing_and_the_gmc_stays_out_of_neutrality(market):
    result = settled(market(LOAD, parameters=("current", "current\ngmc.system_operations,1")))
    assert sum(result.residue.values()) == 0 and result.residue["offset"] == -1044
    assert (
        result.lines["amount"].sum()
        == result.lines.filter(charge="gmc.system_operations")["amount"].sum()
        > 0
    )


def test_a_cent_that_the_offsets_miss_fails_the_run(market):
    snapshot = snapshot_of(market(LOAD), DAY)
    energy, *others = (daily.settle_family(snapshot, family) for family in daily.families_of(snapshot))
    wrong = replace(energy, lines=energy.lines.with_columns(pl.col("amount") + Decimal("0.01")))
    with pytest.raises(SettlementError, match="energy, virtual, offset charges of 2025-07-15 must add up"):
        daily.close_day(snapshot, [wrong, *others])


def test_a_pool_with_no_demand_is_left_over_with_a_warning(market):
    assert "offset.crr_balancing: no party has any demand and exports" in said(settled(market(CRRS)).warnings)


@pytest.mark.parametrize(
    ("day", "is_peak"),
    {
        **dict.fromkeys(["2025-01-01", "2025-05-26", "2025-07-04", "2025-09-01", "2025-11-27"], False),
        **dict.fromkeys(["2022-12-26", "2023-01-02", "2021-07-05", "2021-12-25", "2025-07-13"], False),
        **dict.fromkeys(["2021-12-24", "2025-05-19", "2025-11-28", "2018-11-29", "2025-01-20"], True),
        "2025-07-12": True,
    }.items(),
)
def test_crr_holidays(day, is_peak):
    assert is_crr_peak(date.fromisoformat(day), 12) is is_peak


def test_a_market_under_the_rules_of_2010_is_told_of_each_table_that_gives_no_line(market):
    folder = market(
        LOAD,
        parameters="name,value\nrules,2010",
        crrs="crr,party,source,sink,mw,period\nnot,even,a,valid,row,this\n",
        trades="market,hour,location,seller,buyer,mwh\nDA,8,LAP,ALDER,BIRCH,5\n",
        **{"days/2025-07-16/adjustments": "party,reason,amount\nALDER,Nothing,0\n"},
    )
    outcome = settlement("calculate", folder, f"{DAY}..2025-07-16")
    assert {row["charge"].partition(".")[0] for row in outcome.rows()} == {"energy", "neutrality"}
    for words in ("crrs gives no line", "virtual_awards gives no line", "trades of a nodal day give no line"):
        assert words in outcome.err


def test_the_tables_of_the_current_rules_do_not_change_an_older_markets_digest(market):
    before = snapshot_of(market(LOAD, parameters="name,value\nrules,2010", virtual_awards=None), DAY).digest()
    folder = market(LOAD, parameters="name,value\nrules,2010", fees="fee,code,basis,rate\nown,9000,flow,1\n")
    assert snapshot_of(folder, DAY).digest() == before


def test_explain_says_what_the_rule_and_the_code_rest_on(market):
    outcome = settlement("explain", market(CRRS), DAY, "--charge", "6700", "--location", "R3", "--hour", "6")
    text = " ".join(outcome.out.split())
    assert "The rule is unchecked against any ISO document. The code is from an ISO document." in text
    assert "the amount before the cut" in text


def test_a_holder_of_nothing_but_crrs_needs_only_price_files(tmp_path):
    prices = "".join(
        f"\n{DAY} {hour:02}:00-07:00,DAY_AHEAD_HOURLY,{node},40,{congestion}"
        for hour in range(24)
        for node, congestion in (("NORTH", 1), ("SOUTH", 3))
    )
    for name, text in {
        "reference/parties": "party,name\nALDER,Alder",
        "reference/parameters": "name,value\nrules,current\nscope,participant",
        "reference/crrs": "crr,party,source,sink,mw,period\nR1,ALDER,NORTH,SOUTH,5,peak",
        "price_files/frame": "Interval Start,Market,Location,LMP,Congestion" + prices,
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.csv").write_text(text + "\n")
    assert settled(tmp_path).lines["amount"].to_list() == [-10] * 16
    # With day tables, it trades as well, and this day's may not have come yet.
    (tmp_path / "days/2025-07-14").mkdir(parents=True)
    with pytest.raises(InputError, match="2025-07-15 has no input"):
        settled(tmp_path)
