"""What `rates voltage`, `access` and `quarterly` write is billed as it is. See also test_year_recovered."""

from decimal import Decimal

import polars as pl
import pytest

from settlement.charges.day import settle_day
from settlement.charges.month import settle_month
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from tests.support.jobs import write_tables
from tests.support.markets import with_parameters

OWNERS = """
    party,tac_area,load_serving,existing_hv_trr,new_hv_trr,lv_trr,gross_load_mwh,original
    GRID,N,true,1200000,0,600000,120000,true
    LINE,N,false,0,0,240000,0,false
"""
PROJECT = "project,connected_owner,owner,lv_trr\nSPUR,GRID,LINE,240000"
TWO_PROJECTS = "project,connected_owner,owner,lv_trr\nSPUR,GRID,LINE,180000\nTAP,GRID,LINE,60000"
CREDIT = "party,voltage,projected_credits\nLINE,low,40000"


@pytest.fixture
def access(job):
    def run(**tables):
        given = {"transmission_owners": OWNERS, "balancing_accounts": CREDIT, "transition_terms": None}
        return job("rates access", "access", 2011, **given | tables)

    return run


@pytest.fixture
def voltage(job):
    def run(**tables):
        given = {
            "owners": "party,tac_area,load_serving,gross_load_mwh\nGRID,N,true,120000\nLINE,N,false,0",
            "costs": "party,item,kind,amount,kv\nGRID,Lines,line,1200000,500\nLINE,Spur,line,240000,115",
            "trba_credits": "party,item,kind,amount\nLINE,Rentals,other,40000",
            "existing_contracts": None,
        }
        return job("rates voltage", "voltage", 2011, **given | tables)

    return run


def market_of(path, done, month):
    """A market with the job's results as its reference data, and a load of 10 MWh in one hour of each day."""
    results = {file.stem: file.read_text() for file in done.out.glob("*.csv") if file.stem != "rates"}
    reference = {
        "parties": "party,name,role\nGRID,Grid,owner\nLINE,Line,owner\nSC,Sc,sc",
        "resources": "resource,party,kind,node\nTOWN,SC,load,N",
    }
    results["parameters"] = with_parameters(results.get("parameters"), scope="market")
    write_tables(path / "reference", reference | results)
    for day in month.days:
        tables = {
            "schedules": "resource,market,hour,mwh\nTOWN,DA,1,10",
            "lmps": "market,node,hour,lmp\nDA,N,1,40",
        }
        write_tables(path / "days" / str(day), tables)
    return MarketFiles(path)


def billed(market, month):
    """The month's dollars by charge and location. Its days are alike, so one is settled."""
    volumes = settle_day(market.snapshot(month.each_day[0])).volumes
    lines = settle_month(
        market.snapshot(month), pl.concat(volumes.with_columns(day=day) for day in month.days)
    ).lines
    return {
        (charge, place): amount
        for charge, place, amount in lines.group_by("charge", "location").agg(pl.sum("amount")).rows()
    }


def billed_on_a_years_load(path, done):
    month = Period.parse("2011-06")
    write_tables(path / "months" / str(month), {"gross_load": "party,owner,mwh\nSC,GRID,120000"})
    return billed(market_of(path, done, month), month)


def test_the_low_voltage_adjustment_of_an_owner_without_load_is_billed(access, tmp_path):
    done = access(low_voltage_projects=PROJECT)
    amounts = billed_on_a_years_load(tmp_path / "market", done)
    # 200,000 over 120,000 MWh is a rate of 1.66667.
    assert amounts["access.low_voltage", "SPUR"] == Decimal("200000.40")
    assert amounts["access.high_voltage", "GRID"] == 1_200_000
    assert "not billed" not in done.err


def test_the_low_voltage_requirement_that_voltage_works_out_is_billed(voltage, tmp_path):
    done = voltage(low_voltage_projects="project,connected_owner,owner\nSPUR,GRID,LINE")
    amounts = billed_on_a_years_load(tmp_path / "market", done)
    assert amounts["access.low_voltage", "SPUR"] == Decimal("200000.40")
    assert amounts["access.high_voltage", "GRID"] == 1_200_000


def test_several_projects_share_by_their_requirements_unless_the_account_names_one(access, voltage):
    def amounts(done):
        return done.figures("low_voltage_projects", "project", "lv_trr")

    assert amounts(voltage(low_voltage_projects=TWO_PROJECTS)) == {"SPUR": 150_000, "TAP": 50_000}
    assert amounts(access(low_voltage_projects=TWO_PROJECTS)) == {"SPUR": 150_000, "TAP": 50_000}
    named = "party,voltage,project,projected_credits\nLINE,low,TAP,40000"
    done = access(low_voltage_projects=TWO_PROJECTS, balancing_accounts=named)
    assert amounts(done) == {"SPUR": 180_000, "TAP": 20_000}


def test_an_owner_may_leave_its_requirement_to_its_projects(access):
    done = access(low_voltage_projects=PROJECT, transmission_owners=OWNERS.replace("240000", ""))
    assert done.figures("low_voltage_projects", "project", "lv_trr") == {"SPUR": 200_000}
    assert "warning" not in done.err


def test_a_requirement_that_no_project_will_bill_draws_a_warning(access, voltage):
    for done in (access(), voltage()):
        assert "They come to $0.00 on 2011-01-01, and its lv_trr to $200,000.00: add" in done.err
    assert "They come to $210,000.00" in access(low_voltage_projects=PROJECT.replace("24", "25")).err


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"low_voltage_projects": PROJECT.replace("GRID", "LINE")}, "no owner that serves load"),
        ({"low_voltage_projects": TWO_PROJECTS.replace("60000", "0")}, "needs a positive lv_trr"),
        (
            {"balancing_accounts": "party,voltage,project\nLINE,low,TAP"},
            "the party's in low_voltage_projects",
        ),
    ],
)
def test_refusals(access, tables, cause):
    assert cause in access(**{"low_voltage_projects": PROJECT} | tables).refusal()


def test_wheeling_over_the_low_voltage_of_an_owner_without_load_draws_a_warning(access, tmp_path):
    day = Period.parse("2011-06-01")
    points = "point,owner,atc_mw,low_voltage\nTIE,LINE,10,true\nOTHER,LINE,10,false\nOTHER,GRID,10,true"
    write_tables(tmp_path / "market" / "reference", {"wheeling_points": points})
    wheeling = "party,point,hour,mwh\nSC,TIE,1,5\nSC,TIE,2,5\nSC,OTHER,1,5"
    write_tables(tmp_path / "market" / "days" / str(day), {"wheeling": wheeling})
    warnings = market_of(tmp_path / "market", access(), day).snapshot(day).warnings
    assert [(one.row, one.value) for one in warnings if one.code == "no_wheeling_rate"] == [(2, "LINE")]


def test_a_quarterly_rate_is_billed_from_its_month(job, tmp_path):
    rate = "name,value\ngmc.ets_net_energy,0.5\n" + "".join(
        f"gmc.{name},0\n" for name in ("crs_demand", "forward_schedules", "market_usage_day_ahead", "smcr")
    )
    estimates = (
        "charge,revenue_requirement,forecast_volume,estimated_volume\n"
        "gmc.ets_net_energy,50000000,100000000,80000000"
    )
    done = job("rates quarterly", "quarterly", "2010-05-12", parameters=rate, estimates=estimates)
    for text, amount in (("2010-05", 310 * Decimal("0.5")), ("2010-06", 300 * Decimal("0.625"))):
        month = Period.parse(text)
        assert billed(market_of(tmp_path / text, done, month), month)["gmc.ets_net_energy", None] == amount
