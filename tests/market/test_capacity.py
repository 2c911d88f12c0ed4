"""The awards and prices of the products of 2026-05-01, in the forms in which a participant gets them."""

import pytest

from tests.market.feeds.test_feeds import AWARDS, reply
from tests.market.markets import Folder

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


def test_an_hours_mwh_are_its_mw(market):
    market.write("feeds/awards/a.csv", f"day,resource,market,product,hour,mwh / {DAY},G,DA,IRU,2,7")
    assert awards(market) == ["2,imbalance_up,7"]


def test_the_isos_xml_gives_them_and_of_ruc_only_reliability_capacity(market):
    records = [("DAM", "IFM", "IRU", "CLEARED", 5), ("DAM", "RUC", "RCU", "MARKET", 6)]
    data = reply(*records, ("DAM", "RUC", "EN", "CLEARED", 99)).replace(b"2024", b"2026")
    market.write("feeds/awards/a.xml", data)
    assert awards(market) == ["2,imbalance_up,5", "2,reliability_up,6"]
    assert market.rows("schedules", "mwh") == ["10", "10"]
