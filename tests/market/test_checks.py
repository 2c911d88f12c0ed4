"""Each structural error: one fault gives one problem, at its own file, row, column and value."""
# ruff: noqa: E501 (a fault reads best on one line)

import pytest

from tests.market.markets import BEEP, NODAL, OWNERS, PHASE_1B, RESOURCES, places

METER = "resource,hour,interval,minutes,flow_type,mwh"
SCHEDULES = "resource,market,hour,interval,mwh"
INSTRUCTIONS = "resource,hour,interval,dispatch,type,mwh,price"
INTERFACES = "market,interface,hour,shadow_price,loading_mw"
LOAD = "L,B,load,Z,N,N1,"
MONTH = "2024-06"

# The period, the table at fault and its rows, the row, column and value blamed, and words of the cause.
FAULTS = [
    (NODAL, "schedules", f"{SCHEDULES} / g,DA,1,,1", (2, "resource", "g"), "not in resources; did you mean G?"),
    (NODAL, "schedules", f"{SCHEDULES} / G,HA,1,,1", (2, "market", "HA"), "only the markets DA, FMM, RT"),
    (BEEP, "schedules", f"{SCHEDULES} / G,RT,1,1,1", (2, "market", "RT"), "only the markets DA, HA"),
    (NODAL, "schedules", f"{SCHEDULES} / G,FMM,1,5,1", (2, "interval", "5"), "1 to 4"),
    (NODAL, "schedules", f"{SCHEDULES} / G,RT,1,,1", (2, "interval", None), "1 to 12"),
    (NODAL, "schedules", f"{SCHEDULES} / G,DA,1,2,1", (2, "interval", "2"), "whole hour"),
    (NODAL, "lmps", "market,node,hour,interval,lmp / RT,N1,1,13,1 / DA,N1,1,,1", (2, "interval", "13"), "1 to 12"),
    (NODAL, "meter", f"{METER} / G,1,13,,,1", (2, "interval", "13"), "12 readings of 5 minutes"),
    (BEEP, "meter", f"{METER} / G,1,7,,,1", (2, "interval", "7"), "6 readings of 10 minutes"),
    (BEEP, "meter", f"{METER} / G,1,0,10,,1", (2, "interval", "0"), "counted from 1"),
    (BEEP, "meter", f"{METER} / G,1,1,15,,1", (2, "minutes", "15"), "one of 5, 10, 60"),
    (NODAL, "meter", f"{METER} / G,1,1,0,,1", (2, "minutes", "0"), "one of 5, 10, 15, 60"),
    (NODAL, "meter", f"{METER} / G,1,,15,,1", (2, "interval", None), "needs its interval"),
    (NODAL, "meter", f"{METER} / G,1,3,,,1 / G,1,,,,1", (2, "resource", "G"), "60-minute reading in row 3"),
    (NODAL, "meter", f"{METER} / G,1,2,15,F,1 / G,1,6,5,F,1", (3, "resource", "G"), "15-minute reading in row 2"),
    (NODAL, "meter", f"{METER} / G,1,,,,1 / G,1,6,,F,1", (3, "resource", "G"), "overlaps"),
    (NODAL, "meter", f"{METER} / G,1,,,,1 / G,1,1,60,,1", (3, "resource", "G"), "row 2"),
    (PHASE_1B, "meter", f"{METER} / G,1,1,5,,1 / G,1,2,5,,1 / G,1,4,5,,1", (4, "interval", "4"), "no 5-minute reading 3"),
    (PHASE_1B, "meter", f"{METER} / G,1,1,5,,1 / G,1,2,5,,x", (3, "mwh", "x"), "not a number"),
    (BEEP, "instructions", f"{INSTRUCTIONS} / G,1,1,,REG,1,", (2, "type", "REG"), "the beep era has no"),
    (PHASE_1B, "instructions", f"{INSTRUCTIONS} / G,1,1,1,CURTAIL,1,", (2, "type", "CURTAIL"), "phase1b era has no"),
    (BEEP, "instructions", f"{INSTRUCTIONS} / G,1,1,,SUPP,1, / G,1,1,,OOS,1,", (3, "price", None), "OOS needs a price"),
    (PHASE_1B, "instructions", f"{INSTRUCTIONS} / G,1,1,1,SUPP,1,", (2, "price", None), "SUPP needs a price"),
    (PHASE_1B, "instructions", f"{INSTRUCTIONS} / G,1,1,,REG,1, / G,1,1,,ML,1,", (3, "dispatch", None), "1 or 2"),
    (PHASE_1B, "instructions", f"{INSTRUCTIONS} / G,1,7,1,ML,1,", (2, "interval", "7"), "1 to 6"),
    (PHASE_1B, "prices", "zone,hour,interval,dispatch,price / Z,1,1,3,1", (2, "dispatch", "3"), "1 or 2"),
    (BEEP, "prices", "zone,hour,interval,dispatch,price / Z,1,1,2,1", (2, "dispatch", "2"), "no dispatch"),
    (NODAL, "prices", "zone,hour,interval,price / Z,1,1,1", (None, None, None), "in the nodal era"),
    (BEEP, "lmps", "market,node,hour,lmp / DA,N1,1,1", (None, None, None), "in the beep era"),
    (BEEP, "min_load_costs", "resource,hour,interval,cost / G,1,1,1", (None, None, None), "a table of phase1b"),
    (BEEP, "interfaces", f"{INTERFACES} / DA,I,1,0,1 / HA,I,2,0,1", (3, "interface", "I"), "DA row for hour 2"),
    (BEEP, "interface_shares", "interface,party,share / I,A,0.5 / I,B,0.49", (2, "share", "0.5"), "add up to 0.99 on"),
    (BEEP, "interface_shares", "interface,party,share / I,A,0.5 / I,B,half", (3, "share", "half"), "number"),
    ("2003-06", "interface_shares", "interface,party,share,valid_to / I,A,0.5, / I,B,0.5,2003-06-10", (2, "share", "0.5"), "on 2003-06-11"),
    (NODAL, "node_weights", "aggregate,node,weight,period / H,N1,1,peak / H,N1,0.6,off_peak", (3, "weight", "0.6"), "off_peak weights of H"),
    (NODAL, "hourly_node_weights", "aggregate,node,hour,weight / H,N1,1,1 / H,N1,2,0.5", (3, "weight", "0.5"), "in hour 2"),
    (NODAL, "trades", "market,hour,location,seller,buyer,mwh / DA,1,Z,A,C,1", (2, "buyer", "C"), "not in parties"),
    (NODAL, "resources", f"{RESOURCES} / G,C,generator,Z,N,N1,1 / {LOAD}", (2, "party", "C"), "not in parties"),
    (NODAL, "resources", f"{RESOURCES} / G,A,battery,Z,N,N1,1 / {LOAD}", (2, "kind", "battery"), "one of"),
    (NODAL, "resources", f"{RESOURCES} / G,A,generator,,,, / {LOAD}", (2, "node", None), "G needs a node"),
    (BEEP, "resources", f"{RESOURCES} / G,A,generator,,N,,1 / {LOAD}", (2, "zone", None), "G needs a zone"),
    (BEEP, "resources", f"{RESOURCES} / G,A,generator,Z,,,1 / {LOAD}", (2, "service_area", None), "needs"),
    (BEEP, "resources", f"{RESOURCES} / G,A,generator,Z,N,, / {LOAD}", (2, "pmax_mw", None), "needs"),
    (BEEP, "resources", f"{RESOURCES},participating / G,A,import,Z,N,,,true / {LOAD},", (2, "pmax_mw", None), "needs"),
    (PHASE_1B, "resources", f"{RESOURCES},udp_group / G,A,generator,Z,N,,1,U / {LOAD},U", (3, "party", "B"), "one party"),
    (PHASE_1B, "resources", f"{RESOURCES},participating,udp_group / G,A,generator,Z,N,,1,true,L / L,A,import,Z,N,,1,true,", (2, "udp_group", "L"), "same name"),
    (NODAL, "resources", "resource;party / G;A", (1, "kind", None), "lacks"),
    (NODAL, "parameters", "name,value / bid_flor,1", (2, "name", "bid_flor"), "did you mean bid_floor?"),
    (NODAL, "parameters", "name,value / scope,all", (2, "value", "all"), "market, participant"),
    (NODAL, "parameters", "name,value / intermittent.forecast_fee,0.11", (2, "value", "0.11"), "at most"),
    (NODAL, "charge_codes", "charge,code / neutralty,1010", (2, "charge", "neutralty"), "did you mean neutrality?"),
    (NODAL, "charge_codes", "charge,code / neutrality,123456", (2, "code", "123456"), "five digits"),
    (MONTH, "gross_load", "party,owner,day,mwh / B,A,2024-07-01,1", (2, "day", "2024-07-01"), "not in 2024-06"),
    (MONTH, "gross_load", "party,owner,mwh / A,B,1", (2, "owner", "B"), "not in transmission_owners"),
    (MONTH, "icpm", "resource,mw,availability_pct / G,1,101", (2, "availability_pct", "101"), "at most 100"),
    (MONTH, "pir_costs", "charge_code,amount / 1234,1", (2, "charge_code", "1234"), "6486, 1487"),
    (MONTH, "months/2024-04/pir_exports.csv", "resource,export_share / X,0.5", (2, "resource", "X"), "not in resources"),
    (BEEP, "days/2003-06-15/schedules.csv", f"{SCHEDULES} / G,DA,24,,x", (2, "mwh", "x"), "not a number"),
]  # fmt: skip


@pytest.mark.parametrize(("period", "table", "rows", "place", "cause"), FAULTS)
def test_one_fault_gives_one_error(market, period, table, rows, place, cause):
    folder = market(period).write("transmission_owners", f"{OWNERS} / A,N,true,1,1,1")
    assert folder.snapshot().warnings == ()
    errors = folder.write(table, rows).errors()
    assert places(errors) == [place]
    assert errors[0].file == folder.key(table) and cause in errors[0].cause


def test_all_errors_come_at_once(market):
    folder = market(PHASE_1B)
    folder.write("parties", "party,name,role / A,Alder,boss / B,Birch,")
    folder.write("schedules", f"{SCHEDULES} / X,DA,1,,ten / G,DA,1,,1 / G,DA,1,,2 / G,DA,25,,1")
    folder.write("meter", f"{METER} / G,1,,,,1 / G,1,1,,,1 / L,1,1,5,,1")
    folder.write("interface_shares", "interface,party,share / I,A,0.5").write("adjustments", b"")
    assert sorted(error.code for error in folder.errors(bid_floor="low")) == [
        "bad_parameter",
        "bad_value",
        "bad_value",
        "duplicate_key",
        "outside_the_day",
        "overlapping_readings",
        "partly_metered",
        "unknown_id",
        "unreadable_file",
        "wrong_total",
    ]


def test_a_missing_day_ahead_price_comes_with_the_other_errors(market):
    folder = market(NODAL).write("lmps", "market,node,hour,lmp / DA,N2,1,30")
    folder.write("node_weights", "aggregate,node,weight / N1,N2,1")
    folder.write("schedules", f"{SCHEDULES} / G,DA,1,,5 / G,DA,2,,5 / G,DA,3,,0 / X,DA,1,,5")
    assert [(error.code, error.row) for error in folder.errors()] == [("unknown_id", 5), ("missing_price", 3)]


def test_readings_of_mixed_lengths_and_flow_types_that_do_not_overlap(market):
    rows = f"{METER} / G,1,1,10,,1 / G,1,3,5,,1 / G,1,4,5,,1 / G,2,,,,1 / L,1,,,FIRM,1 / L,1,2,,NFIRM,1"
    lengths = market(PHASE_1B).write("meter", rows).rows("meter", "interval minutes")
    assert lengths == ["1,10", "3,5", "4,5", "1,60", "1,60", "2,10"]


def test_thirds_add_up_to_one(market):
    rows = "aggregate,node,weight" + "".join(f" / H,N{n},0.3333333333" for n in range(3))
    assert market(NODAL).write("node_weights", rows).rows("node_weights", "weight") == ["0.333333"] * 3


def test_an_id_whose_row_is_not_in_force(market):
    folder = market(NODAL).write(
        "resources", f"{RESOURCES},valid_to / G,A,generator,,,N1,,2024-06-13 / {LOAD},"
    )
    assert [(error.value, error.cause) for error in folder.errors()] == [
        ("G", "its rows in resources are for other dates")
    ]


def test_an_id_that_lost_its_zeros(market):
    folder = market(NODAL).write("parties", "party,name / A,a / B,b / 007,c")
    assert "did you mean 007?" in folder.write("adjustments", "party,reason,amount / 7,x,1").errors()[0].cause


def test_a_missing_reference_table_is_named_with_the_id_that_needs_it(market):
    errors = market(NODAL).write("wheeling", "party,point,hour,mwh / A,MALIN,1,1").errors()
    assert [(error.file, error.value) for error in errors] == [
        ("reference/wheeling_points.csv", None),
        (f"days/{NODAL}/wheeling.csv", "MALIN"),
    ]


@pytest.mark.parametrize(
    ("day", "table", "rows", "blamed"),
    [
        (NODAL, "as_awards", "resource,market,hour,service,mw / G,DA,1,spin,1", [(2, "zone")]),
        (NODAL, "voltage_support", "resource,hour,dec_mw,bid_price / G,1,1,1", [(2, "zone"), (3, "zone")]),
        (BEEP, "congestion_prices", "market,location,hour,price / DA,Z,1,1", [(2, "point")]),
    ],
)
def test_a_place_is_needed_only_with_the_charge_that_uses_it(market, day, table, rows, blamed):
    zone = "Z" if day == BEEP else ""
    folder = market(day).write("resources", f"{RESOURCES} / G,A,import,{zone},N,N1, / L,B,load,{zone},N,N1,")
    folder.snapshot()
    assert [(error.row, error.column) for error in folder.write(table, rows).errors()] == blamed


def test_an_intertie_needs_no_point_for_uncongested_hours(market):
    folder = market(BEEP).write("resources", f"{RESOURCES} / G,A,import,Z,N,, / {LOAD}")
    assert (
        folder.write("congestion_prices", "market,location,hour,price / DA,Z,2,1").snapshot().warnings == ()
    )


def test_a_participants_load_needs_its_zone_for_a_voltage_pool(market):
    folder = market(NODAL).write("resources", f"{RESOURCES} / G,A,generator,,,N1, / L,B,load,,,N1,")
    folder.write("allocations", "charge,pool,total_weight / neutrality,1,1").snapshot(scope="participant")
    folder.write("allocations", "charge,location,hour,pool,total_weight / voltage.allocation,Z,1,1,1")
    assert places(folder.errors(scope="participant")) == [(3, "zone", None)]


@pytest.mark.parametrize("period", [PHASE_1B, "2005-06"])
def test_a_group_may_have_the_name_of_a_member_or_of_a_resource_with_no_penalty(market, period):
    rows = (
        f"{RESOURCES},participating,udp_group,valid_from,valid_to / G,A,generator,Z,N,,1,true,,,2005-06-10"
        f" / G,A,generator,Z,N,,1,true,G,2005-06-11, / H,B,generator,Z,N,,1,true,L,, / {LOAD},true,,,"
    )
    assert market(period).write("resources", rows).rows("resources", "udp_group")[-3:] == ["G", "L", ""]


def test_a_segment_is_any_id(market):
    rows = f"{INSTRUCTIONS},segment / G,1,1,,SUPP,1,,A / G,1,1,,SUPP,1,,2"
    assert market(BEEP).write("instructions", rows).rows("instructions", "segment") == ["A", "2"]


def test_a_projects_rows_must_agree_while_both_are_in_force(market):
    folder = market(MONTH).write("transmission_owners", f"{OWNERS} / A,N,true,1,1,1 / B,N,true,1,1,1")
    head = "project,connected_owner,owner,lv_trr,valid_from,valid_to / P,A,B,5,,2024-06-10"
    folder.write("low_voltage_projects", f"{head} / P,B,B,6,2024-06-11,").snapshot()
    folder.write("low_voltage_projects", f"{head} / P,B,B,6,2024-06-10,")
    assert places(folder.errors()) == [(3, "lv_trr", "6")]


def test_gross_load_needs_its_owner_on_each_of_its_days(market):
    folder = market(MONTH).write("transmission_owners", f"{OWNERS},valid_to / A,N,true,1,1,1,2024-06-20")
    folder.write("gross_load", "party,owner,day,mwh / A,A,2024-06-20,1 / B,A,,1")
    assert [(error.row, error.cause[-10:]) for error in folder.errors()] == [(3, "2024-06-21")]


def test_a_participant_lists_only_its_own_parties_and_shares(market):
    folder = market(BEEP).write("trades", "market,hour,location,seller,buyer,mwh / DA,1,Z,A,OTHER,1")
    folder.write("interface_shares", "interface,party,share / I,A,0.2")
    folder.write("transmission_owners", f"{OWNERS} / OWNER,N,true,1,1,1")
    assert len(folder.errors()) == 3
    assert folder.snapshot(scope="participant").warnings == ()
    folder.write("adjustments", "party,reason,amount / OTHER,x,1")
    assert places(folder.errors(scope="participant")) == [(2, "party", "OTHER")]


@pytest.mark.parametrize(
    ("rows", "place"),
    [
        ("neutrality,2024-06-13,1,1", (2, "day", "2024-06-13")),
        ("neutral,,1,1", (2, "charge", "neutral")),
        (f"neutrality,,1,1 / neutrality,{NODAL},1,1", (3, "charge", "neutrality")),
    ],
)
def test_allocations(market, rows, place):
    folder = market(NODAL).write("allocations", f"charge,day,pool,total_weight / {rows}")
    assert places(folder.errors(scope="participant")) == [place]


@pytest.mark.parametrize(
    ("period", "table", "rows", "cause"),
    [
        (BEEP, "published_prices", "zone,hour,price / Z,1,1", "only when the parameter scope is participant"),
        (BEEP, "area_losses", "service_area,hour,mw / S,1,1 / S,2,1", "no resource is in this service area"),
        (BEEP, "interfaces", f"{INTERFACES},derated / DA,I,1,0,1,true", "only an HA row"),
        (BEEP, "interfaces", f"{INTERFACES} / DA,I,1,5,1 / DA,I,2,5,1", "no rows in interface_shares"),
        (MONTH, "icpm", "resource,mw,availability_pct / G,1,0.95", "95% is written 95"),
        (MONTH, "gross_load", "party,owner,day,mwh / B,A,,1 / B,A,2024-06-01,1", "is added to"),
    ],
)
def test_warnings(market, period, table, rows, cause):
    folder = market(period).write("transmission_owners", f"{OWNERS} / A,N,true,1,1,1")
    (warning,) = folder.write(table, rows).snapshot().warnings
    assert warning.file == folder.key(table) and cause in warning.cause
