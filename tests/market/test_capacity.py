"""The awards and prices of the products of 2026-05-01, in the forms in which a participant gets them."""

import pytest

from tests.market.feeds.test_feeds import AWARDS, reply
from tests.market.markets import Folder
from tests.support.cli import settlement
from tests.support.oasis import mock_oasis

DAY = "2026-06-14"
HOUR = f"{DAY}T08:00Z,{DAY}T09:00Z"
PRODUCTS = ["imbalance_up", "imbalance_down", "reliability_up", "reliability_down"]


@pytest.fixture
def market(tmp_path):
    return Folder(tmp_path, DAY).sound().write("parameters", "name,value / rules,current")


def awards(market):
    return market.rows("capacity_awards", "hour product mw")


def test_an_awards_file_sends_the_four_products_to_their_table(market):
    rows = f"{AWARDS} / G,DAM,IRU,{HOUR},1 / G,DAM,IRD,{HOUR},2 / G,RUC,RCU,{HOUR},3 / G,DAM,RCD,{HOUR},4"
    market.write("feeds/awards/a.csv", rows)
    assert awards(market) == [f"2,{product},{mw}" for mw, product in enumerate(PRODUCTS, 1)]
    assert market.snapshot().warnings == ()


@pytest.mark.parametrize(("named", "paid"), [("IFM", 1), ("", 1), ("ruc", 1), ("RTPD", 0), ("RTD", 0)])
def test_only_an_award_of_the_day_ahead_is_paid(market, named, paid):
    market.write("feeds/awards/a.csv", f"{AWARDS} / G,{named},IRU,{HOUR},4")
    assert awards(market) == ["2,imbalance_up,4"] * paid


@pytest.mark.parametrize("named", ["HASP", "HA", "RTM", "junk"])
def test_an_award_of_an_unknown_market_is_refused(market, named):
    market.write("feeds/awards/a.csv", f"{AWARDS} / G,{named},IRU,{HOUR},4")
    (error,) = market.errors()
    assert (error.code, error.file, error.row, error.value) == ("bad_value", "feeds/awards/a.csv", 2, named)


def test_self_provision_is_refused_in_either_form(market):
    header = f"day,resource,market,product,hour,mw,self_provided_mw / {DAY},G,DA,IRU,2,5"
    assert awards(market.write("feeds/awards/a.csv", f"{header},0")) == ["2,imbalance_up,5"]
    market.write("feeds/awards/a.csv", f"{header},2")
    data = reply(("DAM", "IFM", "IRD", "CLEARED", 5), ("DAM", "IFM", "IRD", "SELF", 2))
    market.write("feeds/awards/b.xml", data.replace(b"2024", b"2026"))
    assert [(error.code, error.file, error.value) for error in market.errors()] == [
        ("bad_value", "feeds/awards/a.csv", "2"),
        ("bad_value", "feeds/awards/b.xml", "2"),
    ]


def test_an_hours_mwh_are_its_mw(market):
    market.write("feeds/awards/a.csv", f"day,resource,market,product,hour,mwh / {DAY},G,DA,IRU,2,7")
    assert awards(market) == ["2,imbalance_up,7"]


def test_the_isos_xml_gives_them_and_of_ruc_only_reliability_capacity(market):
    records = [("DAM", "IFM", "IRU", "CLEARED", 5), ("DAM", "RUC", "RCU", "MARKET", 6)]
    data = reply(*records, ("DAM", "RUC", "EN", "CLEARED", 99)).replace(b"2024", b"2026")
    market.write("feeds/awards/a.xml", data)
    assert awards(market) == ["2,imbalance_up,5", "2,reliability_up,6"]
    assert market.rows("schedules", "mwh") == ["10", "10"]


START = f"{DAY}T08:00:00-00:00"
OASIS = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,NODE,PRODUCT,MARGINAL_CLEARING_PRICE,CONGESTION_PRICE"
REPORTS = {
    "a.csv": f"{OASIS} / {START},,N1,IRU,2.5,1 / {START},,N1,RCD,9,1 / {START},,N2,IRU,9,1",
    "frame.csv": "Interval Start,Interval End,Location,Product,MCP,Capacity,Congestion,Loss"
    f" / {DAY} 01:00:00-07:00,{DAY} 02:00:00-07:00,N1,IRU,2.5,1.5,1,",
    "a.xml": f"<OASISReport><REPORT_DATA><INTERVAL_START_GMT>{START}</INTERVAL_START_GMT><NODE>N1</NODE>"
    "<PRODUCT>IRU</PRODUCT><MARGINAL_CLEARING_PRICE>2.5</MARGINAL_CLEARING_PRICE></REPORT_DATA></OASISReport>",
}


@pytest.fixture
def awarded(market):
    return market.write("capacity_awards", "resource,hour,product,mw / G,2,IRU,4")


@pytest.mark.parametrize("name", REPORTS)
def test_a_report_gives_the_prices_that_the_awards_need(awarded, name):
    awarded.write(f"price_files/{name}", REPORTS[name])
    assert awarded.rows("capacity_prices", "node hour product price") == ["N1,2,imbalance_up,2.5"]


def test_reports_that_disagree_are_refused_unless_the_days_own_row_overrides_them(awarded):
    awarded.write("price_files/a.csv", REPORTS["a.csv"])
    awarded.write("price_files/b.csv", REPORTS["a.csv"].replace("2.5", "3"))
    assert [error.code for error in awarded.errors()] == ["prices_disagree"]
    awarded.write("capacity_prices", "node,hour,product,price / N1,2,imbalance_up,7")
    assert awarded.rows("capacity_prices", "price") == ["7"]


def test_a_report_changes_no_day_that_has_no_awards(market):
    before = market.snapshot().digest()
    assert market.write("price_files/a.csv", REPORTS["a.csv"]).snapshot().digest() == before


def test_fetch_asks_once_for_the_whole_days_group_and_for_a_contracts_index(awarded, monkeypatch):
    terms = (
        "contract,party,counterparty,side,kind,price,mw,index_node,index_market / C,A,X,buy,swap,31,1,HUB,FMM"
    )
    awarded.write("contracts", terms).write("parameters", "name,value / rules,current / scope,participant")
    with mock_oasis(monkeypatch) as oasis:
        assert settlement("prices", "fetch", awarded.path, DAY).code == 0
    (group,) = [query for query in oasis.queries if "groupid" in query]
    assert (group["groupid"], group["startdatetime"]) == ("DAM_CAP_PRC_GRP", "20260614T07:00-0000")
    assert [query["queryname"] for query in oasis.queries if "HUB" in query.get("node", "")] == [
        "PRC_RTPD_LMP"
    ]
    lines = settlement("calculate", awarded.path, DAY).rows()
    assert [line["amount"] for line in lines if line["charge"] == "capacity.imbalance_up"] == ["-10.00"]
    assert settlement("contracts", awarded.path, DAY, "--format", "csv").rows()[0]["amount"] == "24.00"
