"""What the calculation says when input is missing, stands in for something, or goes nowhere."""

from dataclasses import replace
from decimal import Decimal

import polars as pl
import pytest

from settlement.charges import day as daily
from settlement.charges.determinants.derived import DERIVED
from settlement.core.errors import SettlementError
from tests.support.cli import settlement
from tests.support.markets import snapshot_of
from tests.support.scenarios import Scenario

LMPS = "market,node,hour,interval,lmp\n"


@pytest.fixture
def calculate(tmp_path):
    def run(name, *options, command="calculate", **changed):
        scenario = Scenario(name)
        return settlement(command, scenario.write(tmp_path / "market", **changed), scenario.period, *options)

    return run


def amounts(outcome, charge):
    return [row["amount"] for row in outcome.rows() if row["charge"] == charge]


def test_a_day_before_the_rules_is_refused(tmp_path):
    outcome = settlement("calculate", Scenario("energy").write(tmp_path), "2000-12-31")
    assert outcome.code == 1
    assert "2001-01-01" in outcome.err


@pytest.mark.parametrize("command", ["calculate", "validate"])
def test_every_missing_price_is_named_at_once(calculate, command):
    outcome = calculate("energy", command=command, lmps=LMPS + "DA,N1,1,,30\n")
    assert outcome.code == 1
    assert "market FMM, node N1 on 2010-07-15, hour 1, interval 1" in outcome.err
    assert "market RT, node N1 on 2010-07-15, hour 1, interval 1" in outcome.err


@pytest.mark.parametrize(("mwh", "code"), [("0.00001", 0), ("0.000011", 1)])
def test_next_to_no_energy_needs_no_price(calculate, mwh, code):
    meter = f"resource,hour,interval,mwh\nPLANT,5,1,{mwh}\n"
    assert calculate("energy", meter=meter).code == code


def test_an_aggregate_names_the_node_that_lacks_a_price(calculate):
    lmps = Scenario("aggregate-prices").tables["lmps"].replace("DA,N2,7,40\n", "")
    error = calculate("aggregate-prices", lmps=lmps).err
    assert "node N2 on 2010-07-15, hour 7" in error
    assert "HUB" not in error


@pytest.mark.parametrize(
    "name", ["instructed-2002", "tiers-2004", "cost-recovery-2004", "predispatch-2004", "excess-cost-2004"]
)
def test_a_missing_ex_post_price_names_its_zone(calculate, name):
    outcome = calculate(name, prices=None)
    assert outcome.code == 1
    assert "`prices` has nothing for zone NORTH" in outcome.err


def test_a_congested_hour_needs_a_price_at_each_location(calculate):
    outcome = calculate("usage", congestion_prices="market,location,hour,price\nDA,NORTH,1,20\n")
    assert "location SOUTH" in outcome.err


def test_an_estimate_takes_the_price_of_the_market_before(calculate):
    outcome = calculate("energy", "--stage", "estimate", lmps=LMPS + "DA,N1,1,,30\nFMM,N1,1,1,35\n")
    assert amounts(outcome, "energy.instructed") == ["-35.00"]
    assert "N1 has no RT price: the FMM price stands in, in 1 of its intervals (hours 1)" in outcome.err
    outcome = calculate("energy", "--stage", "estimate", lmps=LMPS + "DA,N1,1,,30\n")
    assert amounts(outcome, "energy.fifteen_minute") == ["-180.00"]
    assert "no RT price: the DA price stands in" in outcome.err
    assert calculate("energy", "--stage", "estimate", lmps=LMPS + "FMM,N1,1,1,35\n").code == 1


def test_only_generators_and_loads_are_estimated(tmp_path):
    result = daily.settle_day(snapshot_of(Scenario("neutrality").write(tmp_path), "2010-07-15"))
    assert dict(result.estimates["resource"].value_counts().rows()) == {"TOWN": 286, "CITY": 287}


def test_readings_of_any_length_settle_alike(calculate):
    header = "resource,hour,interval,mwh,minutes,flow_type\n"
    lmps = LMPS + "".join(f"RT,N1,1,{interval},3\n" for interval in range(1, 13))
    # Flow types are added before they are spread: apart, the odd millionths would fall otherwise.
    meter = header + "PLANT,1,1,1.000001,15,A\nPLANT,1,1,2.000001,15,B\nPLANT,1,3,5,10,\n"
    lines = calculate("energy", schedules=None, meter=meter, lmps=lmps).rows()
    assert [(row["interval"], row["quantity"]) for row in lines] == [
        ("1", "-1.000001"),
        ("2", "-1.000000"),
        ("3", "-1.000001"),
        ("5", "-2.500000"),
        ("6", "-2.500000"),
    ]


def test_a_cost_with_nobody_to_bear_it_goes_to_neutrality(calculate):
    schedules = "resource,market,hour,mwh\nTOWN,DA,2,90\n"
    outcome = calculate("voltage-and-black-start", schedules=schedules)
    assert (
        "black_start.allocation, hour 1: no party has any demand, so $1,400.00 is not allocated"
        in outcome.err
    )
    assert amounts(outcome, "black_start.allocation") == []
    assert sum(Decimal(row["amount"]) for row in outcome.rows()) == 0


def test_a_family_that_should_balance_and_does_not_fails_the_day(tmp_path):
    snapshot = snapshot_of(Scenario("ancillary-services").write(tmp_path), "2003-06-10")
    parts = {family: daily.settle_family(snapshot, family) for family in daily.families_of(snapshot)}
    assert daily.close_day(snapshot, parts.values()).residue["ancillary"] == 0
    lines = parts["ancillary"].lines
    a_cent_more = lines.head(1).with_columns(pl.col("amount") + Decimal("0.01"))
    parts["ancillary"] = replace(parts["ancillary"], lines=pl.concat([a_cent_more, lines.slice(1)]))
    with pytest.raises(SettlementError, match=r"ancillary charges .* leave \$0.01"):
        daily.close_day(snapshot, parts.values())
    with pytest.raises(SettlementError, match="cannot close without"):
        daily.close_day(snapshot, list(parts.values())[1:])


def test_a_stray_resource_price_warns_with_the_dollars_at_stake(calculate):
    outcome = calculate("bounded-price-2004", "--set", "bound_resource_price=false")
    assert amounts(outcome, "imbalance.instructed") == ["-130.00"]
    assert "a price of 130 from 50 and 30, with $80.00 at stake" in outcome.err


def test_an_assessed_penalty_is_billed(calculate):
    rows = calculate("deviation-penalty-2004", "--set", "udp_assessed=true").rows()
    assert [row["billed"] for row in rows if row["charge"] == "penalty.deviation"] == ["true", "true"]


def test_a_missing_neighbour_warns_and_has_no_ramp(calculate):
    outcome = calculate("ramp-2002", **{"days/2003-06-09/schedules": None})
    assert amounts(outcome, "imbalance.uninstructed") == ["-100.00", "100.00"]
    assert "the day before has no `schedules`" in outcome.err


def test_an_area_with_no_demand_warns(calculate):
    assert (
        "PGE has 100 MWh of unaccounted for energy"
        in calculate(
            "unaccounted-for-energy",
            meter="resource,hour,interval,mwh\nPLANT,1,1,100\n",
            loss_factors=None,
            area_flows=None,
        ).err
    )


def test_energy_that_two_charges_pay_warns(calculate):
    outcome = calculate(
        "voltage-and-black-start",
        meter="resource,hour,mwh\nDIESEL,1,5\n",
        instructions="resource,hour,interval,type,mwh\nPLANT,1,1,SUPP,-10\n",
    )
    assert "black_start.csv, row 2: 2003-06-10: DIESEL, hour 1" in outcome.err
    assert "voltage_support.csv, row 2: 2003-06-10: PLANT, hour 1" in outcome.err


@pytest.mark.parametrize(
    ("table", "rows", "blamed"),
    [
        ("meter", "DIESEL,1,0", None),
        ("meter", "DIESEL,1,1", "black_start.csv, row 2"),
        ("instructions", "DIESEL,1,1,OOS,1,80\nDIESEL,1,2,SUPP,-1,", "black_start.csv, row 2"),
        ("instructions", "PLANT,1,1,ADJ,1,30", None),
        ("instructions", "PLANT,1,1,ADJ,-1,30\nPLANT,1,2,SUPP,3,", "voltage_support.csv, row 2"),
    ],
)
def test_any_part_that_is_paid_twice_warns(calculate, table, rows, blamed):
    header = "resource,hour,mwh" if table == "meter" else "resource,hour,interval,type,mwh,price"
    outcome = calculate("voltage-and-black-start", **{table: f"{header}\n{rows}\n"})
    assert outcome.code == 0
    assert blamed in outcome.err if blamed else "paid_by_two_charges" not in outcome.err


def test_the_nodal_markets_pay_twice_too(calculate):
    prices = "".join(f"RT,N1,1,{interval},40\n" for interval in range(1, 13))
    error = calculate(
        "energy",
        resources="resource,party,kind,zone,node\nPLANT,ALDER,generator,NORTH,N1\n",
        schedules="resource,market,hour,interval,mwh\nPLANT,DA,1,,120\nPLANT,FMM,1,1,20\n",
        meter=None,
        lmps=f"{LMPS}DA,N1,1,,30\nFMM,N1,1,1,35\n{prices}",
        voltage_support="resource,hour,dec_mw,bid_price\nPLANT,1,10,30\n",
        black_start="resource,hour,mwh,price,startup_cost\nPLANT,1,110,80,0\n",
    ).err
    assert "as the 10 MWh that it was instructed down" in error
    assert "among the 110 MWh that energy charges pay" in error


def test_a_participant_gets_no_line_for_a_party_that_it_does_not_list(calculate):
    rows = "resource,hour,mwh,price,startup_cost,party\nDIESEL,1,5,80,1000,OTHER\nDIESEL,2,1,80,0,\n"
    options = ("--set", "scope=participant")
    outcome = calculate("voltage-and-black-start", *options, voltage_support=None, black_start=rows)
    assert [(row["party"], row["amount"]) for row in outcome.rows()] == [("ALDER", "-80.00")]
    assert "black_start.csv, row 2, column party, value 'OTHER': it is not in parties" in outcome.err
    assert "black_start.csv, row 3" not in outcome.err


def test_a_participant_is_told_what_is_left_out(tmp_path):
    snapshot = snapshot_of(Scenario("neutrality").write(tmp_path), "2010-07-15", scope="participant")
    result = daily.settle_day(snapshot)
    assert result.lines["charge"].to_list() == ["adjustment"]
    assert "allocations" in result.left_out["neutrality"]


@pytest.mark.parametrize(
    ("row", "code", "said"),
    [
        ("neutrality,,100,48", 0, ""),
        ("neutrality,,100,6", 0, "the demand and exports of ALDER is 12, more than the 6"),
        ("ancillary.spin_allocation,1,100,48", 0, "taken to be shared by demand"),
        ("neutrality,1,100,48", 1, "allocations.csv, row 2"),
        ("black_start.allocation,,100,48", 1, "a pool of black_start.allocation fills hour"),
        ("energy.day_ahead,,100,48", 1, "not split among parties"),
        ("icpm.allocation,,100,48", 1, "not split among parties"),
        ("uplift.min_load_allocation,,100,48", 1, "not split among parties"),
    ],
)
def test_no_allocation_is_silently_dropped_or_misread(calculate, row, code, said):
    allocations = f"charge,hour,pool,total_weight\n{row}\n"
    outcome = calculate("neutrality", "--set", "scope=participant", allocations=allocations)
    assert outcome.code == code
    assert said in outcome.err
    if not said:
        assert amounts(outcome, "neutrality") == ["25.00"] * 3


def test_a_rate_with_nothing_to_divide_by_names_its_rows(calculate):
    outcome = calculate("wheeling", wheeling_points="point,owner,atc_mw\nMALIN,SOUTHGRID,0\n")
    assert outcome.code == 1
    assert "wheeling_points.csv, row 2, column atc_mw" in outcome.err
    owners = Scenario("wheeling").tables["transmission_owners"].replace("0,1000000,800000", "0,0,800000")
    error = calculate("wheeling", transmission_owners=owners).err
    assert "transmission_owners.csv, row 3, column gross_load_mwh" in error


def test_a_weight_that_rounds_to_nothing_still_takes_its_pool(calculate):
    tables = Scenario("wheeling").tables
    outcome = calculate(
        "wheeling",
        transmission_owners=tables["transmission_owners"].replace(",800000,", ",10,"),
        wheeling_points="point,owner,atc_mw,low_voltage\nMALIN,SOUTHGRID,0.01,true\n",
        wheeling="party,point,hour,mwh\nALDER,MALIN,1,10000\n",
    )
    assert amounts(outcome, "wheeling.low_voltage_revenue") == ["-0.10"]


def test_a_party_that_was_a_coordinator_on_any_day_pays_the_client_fee(calculate):
    parties = "party,name,role,valid_from,valid_to\n"
    parties += "ALDER,A,sc,,2010-02-27\nALDER,A,other,2010-02-28,\nBIRCH,B,udc,,\n"
    rows = calculate("gmc-eight-part", parties=parties).rows()
    assert [row["party"] for row in rows if row["charge"] == "gmc.smcr"] == ["ALDER"]


def test_the_export_fee_goes_by_any_exporters_own_meter(calculate):
    outcome = calculate("intermittent-fees", pir_exports="resource,export_share\nSOLAR,0.5\n")
    assert amounts(outcome, "intermittent.export_fee") == ["50.00"]


def test_energy_is_shown_by_lmp_component(tmp_path):
    lmps = "market,node,hour,lmp,energy,congestion,loss\nDA,N1,1,30,28,2.5,-0.504\n"
    schedules = "resource,market,hour,mwh\nPLANT,DA,1,120\n"
    market = Scenario("energy").write(tmp_path, lmps=lmps, schedules=schedules, meter=None)
    components = daily.settle_day(snapshot_of(market, "2010-07-15")).components
    assert {name: str(amount) for name, amount in components["component", "amount"].rows()} == {
        "energy": "-3360.00",
        "congestion": "-300.00",
        "loss": "60.48",
        "other": "-0.48",
    }


def test_a_volume_with_no_rate_is_refused(calculate):
    outcome = calculate("gmc-three-part", parameters="name,value\ngmc.control_area_services,0.5\n")
    assert outcome.code == 1
    assert "gmc.congestion_management has no value" in outcome.err


def test_with_no_rate_at_all_the_gmc_is_left_out(calculate):
    outcome = calculate("gmc-three-part", parameters=None)
    assert {row["charge"] for row in outcome.rows()} == {"gmc.adjustment", "ferc.refund"}
    assert "no GMC rate is set" in outcome.err


@pytest.mark.parametrize("dates", [",2001-01-31", "2030-01-01,"])
def test_rates_of_other_months_do_not_leave_the_gmc_out(calculate, dates):
    rates = f"name,value,valid_from,valid_to\ngmc.control_area_services,0.5,{dates}\n"
    outcome = calculate("gmc-three-part", parameters=rates)
    assert outcome.code == 1
    assert "parameters.csv, row 2" in outcome.err and "GMC rates are set, but none is in force" in outcome.err


def test_a_month_names_each_missing_day(tmp_path):
    market = Scenario("access-charges").write(tmp_path)
    for day in ("2011-02-03", "2011-02-28"):
        (market / "days" / day / "adjustments.csv").unlink()
    outcome = settlement("calculate", market, "2011-02")
    assert (outcome.code, outcome.out) == (1, "")
    assert "2011-02-03" in outcome.err
    assert "2011-02-28" in outcome.err


def test_the_availability_table_is_that_of_schedule_6():
    factors = dict(DERIVED["icpm_availability"](None).rows())
    printed = {100: "1.139", 99: "1.106", 98: "1.073", 97: "1.040", 96: "1.015", 95: "1", 94: ".985"}
    printed |= {
        93: ".970",
        92: ".955",
        91: ".940",
        90: ".925",
        89: ".908",
        80: ".755",
        79: ".736",
        41: ".014",
    }
    assert {percent: factors[percent] for percent in printed} == {at: Decimal(x) for at, x in printed.items()}
    assert {factors[percent + 1] - factors[percent] for percent in range(80, 90)} == {Decimal(".017")}
    assert {factors[percent + 1] - factors[percent] for percent in range(41, 80)} == {Decimal(".019")}
    assert {factors[percent] for percent in range(41)} == {0}
