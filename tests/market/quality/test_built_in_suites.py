"""Each built-in expectation, on both sides of its limit."""

import pytest

from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.market.quality.gate import check
from tests.support.cases import all_cases

ZONAL, NODAL = "2005-06-15", "2010-07-15"
SCHEDULES = "resource,market,hour,mwh\n"
TRADES = "market,hour,location,seller,buyer,mwh\n"
LMPS = "market,node,hour,lmp,energy,congestion,loss,ghg\n"


def places(problems):
    return [
        (problem.file.rpartition("/")[2], problem.row, problem.column, problem.value) for problem in problems
    ]


def causes(problems):
    return [problem.cause for problem in problems]


def test_a_reading_far_above_pmax_names_its_cell(judged):
    report = judged(ZONAL, meter="resource,hour,interval,mwh\nG,1,1,25\nG,1,2,40.5\nL,1,1,900")
    assert not report.errors
    assert [str(warning) for warning in report.warnings] == [
        "days/2005-06-15/meter.csv, row 3, column mwh, value '40.5': "
        "percent_of_pmax is 202.5; expected at most 125 (resource G, hour 1, interval 2)"
    ]


def test_a_reading_is_judged_by_its_own_length(judged):
    meter = "resource,hour,interval,mwh,minutes\nG,1,,150,\nG,2,,151,\nG,3,1,37,15\nG,4,1,13,"
    assert [warning.row for warning in judged(NODAL, meter=meter).warnings] == [3, 5]


@pytest.mark.parametrize(
    ("table", "rows"),
    [
        ("meter", "resource,hour,interval,mwh\nG,1,1,12.5\nG,1,2,100\nG,1,3,100.1\nG,1,4,-99999"),
        (
            "schedules",
            "resource,market,hour,interval,mwh\nG,RT,1,1,12.5\nG,RT,1,2,100\nG,RT,1,3,100.1\nG,RT,1,4,-999",
        ),
    ],
)
def test_more_than_ten_times_pmax_is_an_error(judged, table, rows):
    report = judged(NODAL, **{table: rows})
    assert ([error.row for error in report.errors], [warning.row for warning in report.warnings]) == (
        [4, 5],
        [3, 4],
    )


def test_the_gate_names_the_users_column(judged):
    (warning,) = judged(NODAL, meter="resource,hour,KWH\nG,1,200000").warnings
    assert (warning.column, warning.value) == ("KWH", None) and "it gives mwh 200" in warning.cause


@pytest.mark.parametrize(
    ("metered", "more", "warns"),
    [
        ((-10, -9, 10), "", True),
        ((-10, 9, 10), "", False),
        ((-0.1, -0.1, -0.1), "", False),
        ((-10, -9, 10), "G,FMM,1,-2.5,1", False),
    ],
)
def test_a_meter_that_opposes_its_schedule_for_most_of_the_day(judged, metered, more, warns):
    meter = "resource,hour,mwh" + "".join(f"\nG,{hour},{mwh}" for hour, mwh in enumerate(metered, 1))
    schedules = "resource,market,hour,mwh,interval\nG,DA,1,10,\nG,DA,2,10,\nG,DA,3,10,\n" + more
    report = judged(NODAL, meter=meter, schedules=schedules)
    assert [warning.code[:13] for warning in report.warnings] == ["meter_opposes"] * warns


def test_a_load_in_kilowatt_hours_is_an_error(judged):
    report = judged(
        NODAL,
        meter="resource,hour,mwh\nL,1,52000\nL,2,350000",
        schedules=SCHEDULES + "L,DA,1,52000\nL,DA,2,350000",
    )
    assert places(report.errors) == [("meter.csv", 3, "mwh", "350000"), ("schedules.csv", 3, "mwh", "350000")]
    assert report.verdict == "refused"


def test_loss_factors_outside_their_range(judged):
    report = judged(ZONAL, loss_factors="resource,hour,forecast,final\nG,1,0.8,1.2\nG,2,0.79,1\nG,3,1,97")
    assert not report.errors
    assert places(report.warnings) == [
        ("loss_factors.csv", 3, "forecast", "0.79"),
        ("loss_factors.csv", 4, "final", "97"),
    ]


def test_lmp_components_may_miss_by_a_cent(judged):
    rows = ["1,30.01,29,2,-1,", "2,30.01001,29,2,-1,", "3,35,29,2,-1,5", "4,35,29,,,", "5,29,29,2,-1,"]
    report = judged(NODAL, lmps=LMPS + "\n".join(f"DA,N1,{row}" for row in rows))
    assert places(report.warnings) == [("lmps.csv", 3, "lmp", "30.01001"), ("lmps.csv", 6, "lmp", "29")]


@pytest.mark.parametrize(
    ("day", "table", "header", "key"),
    [
        (NODAL, "lmps", "market,node,hour,lmp", "DA,N1,{}"),
        ("2003-04-07", "prices", "zone,hour,interval,price", "NP15,{},1"),
        (ZONAL, "published_prices", "zone,hour,price", "NP15,{}"),
    ],
)
def test_prices_may_be_negative_or_spike(judged, day, table, header, key):
    rows = [f"{key.format(hour)},{price}" for hour, price in enumerate((-150, 2000, 9999, -250000), 1)]
    reference = {"parameters": "name,value\nscope,participant"} if table == "published_prices" else {}
    report = judged(day, reference=reference, **{table: "\n".join([header, *rows])})
    assert [warning.row for warning in report.warnings] == [4, 5]
    assert [error.value for error in report.errors] == ["-250000"]


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("as_prices", "market,zone,hour,service,price\nDA,NP15,1,spin,100001"),
        ("congestion_prices", "market,location,hour,price\nDA,NP15,1,100001"),
        ("instructions", "resource,hour,interval,dispatch,type,mwh,price\nG,1,1,1,OOS,1,100001"),
    ],
)
def test_other_impossible_prices(judged, table, text):
    assert places(judged(ZONAL, **{table: text}).errors) == [(f"{table}.csv", 2, "price", "100001")]


@pytest.mark.parametrize(
    ("day", "load", "warnings"), [(ZONAL, 100, 0), (ZONAL, 102, 1), ("2003-06-15", 100, 1)]
)
def test_only_beep_schedules_must_cover_their_losses(judged, day, load, warnings):
    schedules = SCHEDULES + f"G,DA,1,100\nL,DA,1,{load}"
    report = judged(day, schedules=schedules, loss_factors="resource,hour,forecast,final\nG,1,0.95,1")
    assert len(report.warnings) == warnings


def test_schedules_balance_after_losses_and_trades(judged):
    report = judged(
        ZONAL,
        schedules=SCHEDULES + "G,DA,1,100\nL,DA,1,95\nG,DA,2,100\nL,DA,2,70\nG,DA,3,100\nL,DA,3,99",
        loss_factors="resource,hour,forecast,final\nG,1,0.95,1",
        trades=TRADES + "DA,2,NP15,A,B,30",
    )
    assert places(report.warnings) == [("trades.csv", 2, None, None)]
    assert causes(report.warnings) == [
        "surplus_mwh is 30; expected at least -1 and at most 1 (party B, market DA, hour 2)"
    ]


def test_an_hour_ahead_row_replaces_the_day_ahead_one(judged):
    rows = "G,DA,1,100\nL,DA,1,100\nG,HA,1,110\nL,HA,1,110\nG,DA,2,100\nL,DA,2,100\nL,HA,2,120"
    (warning,) = judged(ZONAL, schedules=SCHEDULES + rows).warnings
    assert (warning.row, warning.cause) == (
        8,
        "surplus_mwh is -20; expected at least -1 and at most 1 (party A, market HA, hour 2)",
    )


def test_a_participant_is_not_told_of_its_counterparty_s_balance(judged):
    report = judged(
        ZONAL,
        reference={"parameters": "name,value\nscope,participant"},
        schedules=SCHEDULES + "G,DA,1,30\nG,DA,2,30",
        trades=TRADES + "DA,1,NP15,A,B,30",
    )
    assert [cause.partition("(")[2] for cause in causes(report.warnings)] == ["party A, market DA, hour 2)"]


def test_nodal_schedules_need_not_balance(judged):
    assert judged(NODAL, schedules=SCHEDULES + "G,DA,1,100").verdict == "passed"


@pytest.mark.parametrize(("reading", "warns"), [(0, True), (-80, True), (80, False), (80_000, True)])
def test_a_load_s_meter_follows_its_schedule(judged, reading, warns):
    schedules = SCHEDULES + "\n".join(f"L,DA,{hour},80" for hour in range(1, 25))
    report = judged(NODAL, schedules=schedules, meter=f"resource,hour,mwh\nL,1,{reading}")
    assert [warning.code for warning in report.warnings].count("metered_load_far_from_its_schedule") == warns


def test_pmax_below_pmin(judged):
    rows = "G,A,generator,N1,50,60\nH,A,generator,N1,50,\nI,A,generator,N1,,5\nJ,A,generator,N1,5,5"
    resources = "resource,party,kind,node,pmax_mw,pmin_mw\n" + rows
    report = judged(NODAL, reference={"resources": resources}, schedules=SCHEDULES + "G,DA,1,10")
    assert places(report.warnings) == [("resources.csv", 2, "pmax_mw", "50")]


def test_a_month_s_own_tables(judged):
    owners = "party,tac_area,load_serving,existing_hv_trr,new_hv_trr,gross_load_mwh\nB,N,true,1,1,1"
    report = judged(
        "2010-07",
        reference={"transmission_owners": owners},
        gross_load="party,owner,mwh\nA,B,-1\nB,B,8000000000",
        other_load="party,mwh\nA,-5\nB,0",
        long_term_voltage="party,zone,amount\nA,NP15,-20000\nB,NP15,20000",
    )
    assert places(report.errors) == [("gross_load.csv", 3, "mwh", "8000000000")]
    assert places(report.warnings) == [
        ("gross_load.csv", 2, "mwh", "-1"),
        ("long_term_voltage.csv", 2, "amount", "-20000"),
        ("other_load.csv", 2, "mwh", "-5"),
    ]


@pytest.mark.parametrize("case", all_cases())
def test_no_case_is_refused(case):
    folder = all_cases()[case]
    market = MarketFiles(str(folder / "market"))
    for expected in sorted((folder / "expected").glob("*.csv")):
        report = check(market.snapshot(Period.parse(expected.stem)))
        assert report.outcomes
        assert report.errors == ()
