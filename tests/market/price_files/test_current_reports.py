"""PRC_AS, PRC_INTVL_AS and PRC_RTM_LAP, which only the current rules use."""

import pytest

from tests.market.downloads import ancillary_csv, oasis_csv, oasis_xml, span, zipped
from tests.market.markets import NODAL, RESOURCES

MIDNIGHT, LATER, SYSTEM = "2024-06-14T07:00", "2024-06-14T08:45", "AS_CAISO_EXP"
DAY_AHEAD = oasis_csv("DAM", (MIDNIGHT, "N1", "LMP", "30"))
SERVICES = [(MIDNIGHT, SYSTEM, kind, str(n)) for n, kind in enumerate(("SR", "NR", "RU", "RD", "RMU"), 1)]
HOURLY = [(MIDNIGHT, "N1", "LMP", "41.5"), (MIDNIGHT, "N1", "MCC", "2")]
LAP_IN_XML_NAMES = "\n".join(
    [
        "OPR_DATE,INTERVAL_NUM,INTERVAL_START_GMT,INTERVAL_END_GMT,RESOURCE_NAME,DATA_ITEM,VALUE",
        *(
            f"{NODAL},1,{','.join(span(MIDNIGHT, 60))},N1,{item}"
            for item in ("LMP_PRC,41.5", "LMP_CONG_PRC,2")
        ),
    ]
).encode()


@pytest.fixture
def folder(market):
    folder = market(NODAL).write("parameters", "name,value / rules,current")
    folder.write("resources", f"{RESOURCES} / G,A,generator,NP15,N,N1,100 / L,B,load,NP15,N,N1,")
    awards = [f"G,DA,1,,{service},5" for service in ("spin", "non_spin", "reg_up", "reg_down")]
    folder.write(
        "as_awards", " / ".join(["resource,market,hour,interval,service,mw", *awards, "G,FMM,2,4,spin,5"])
    )
    return folder.write("price_files/da.csv", DAY_AHEAD)


@pytest.mark.parametrize(
    "data",
    [
        ancillary_csv("DAM", *SERVICES),
        oasis_xml("PRC_AS", "DAM", *SERVICES),
        zipped({"a.csv": ancillary_csv("DAM", *SERVICES)}),
        "Interval Start,Region,Market,Spinning Reserves,Non-Spinning Reserves,Regulation Up,Regulation Down\n"
        f"{NODAL} 00:00:00-07:00,{SYSTEM},DAM,1,2,3,4\n".encode(),
    ],
    ids=["csv", "xml", "zip", "gridstatus"],
)
def test_day_ahead_ancillary_prices(folder, data):
    rows = folder.write("price_files/x", data).rows("as_prices", "market zone hour interval service price")
    assert rows == [f"DA,{SYSTEM},1,,{row}" for row in ("spin,1", "non_spin,2", "reg_up,3", "reg_down,4")]
    assert not [warning for warning in folder.snapshot().warnings if warning.file == "price_files/x"]


@pytest.mark.parametrize(
    "data",
    [
        ancillary_csv("RTM", (LATER, "AS_NP26", "SR", "7"), (LATER, "AS_NP26", "RU", "no award")),
        oasis_xml("PRC_INTVL_AS", "RTM", (LATER, "AS_NP26", "SR", "7"), minutes=15),
    ],
    ids=["csv", "xml"],
)
def test_fifteen_minute_ancillary_prices(folder, data):
    rows = folder.write("price_files/x", data).rows("as_prices", "market zone hour interval service price")
    assert rows == ["FMM,AS_NP26,2,4,spin,7"]


def test_ancillary_prices_must_agree_unless_the_days_table_decides(folder):
    folder.write("price_files/a.csv", ancillary_csv("DAM", SERVICES[0]))
    (error,) = folder.write("price_files/b.csv", ancillary_csv("DAM", (MIDNIGHT, SYSTEM, "SR", "9"))).errors()
    assert str(error) == (
        "price_files/b.csv, row 2, column MW, value '9':"
        f" the DA spin price of {SYSTEM} in hour 1 is 1.00000 in price_files/a.csv, row 2"
    )
    folder.write("as_prices", f"market,zone,hour,service,price / DA,{SYSTEM},1,spin,3")
    assert folder.rows("as_prices", "price") == ["3"]


@pytest.mark.parametrize(
    "data",
    [
        oasis_csv("RTM", *HOURLY, minutes=60),
        oasis_xml("PRC_RTM_LAP", "RTM", *HOURLY, minutes=60),
        zipped({"20240614_20240615_PRC_RTM_LAP_RTM_v6.csv": LAP_IN_XML_NAMES}),
    ],
    ids=["csv", "xml", "csv in the XML's names"],
)
def test_an_hours_real_time_price_is_a_lap_price(folder, data):
    rows = folder.write("price_files/x", data).rows("lmps", "market hour interval lmp congestion")
    assert rows == ["DA,1,,30,", "LAP,1,,41.5,2"]


def test_the_nodes_of_virtual_awards_trades_and_crrs_are_priced(folder):
    folder.write("price_files/x.csv", oasis_csv("DAM", *((MIDNIGHT, node, "LMP", "1") for node in "VTSKX")))
    folder.write("virtual_awards", "party,node,hour,side,mwh / A,V,1,supply,1")
    folder.write("trades", "market,hour,location,seller,buyer,mwh / DA,1,T,A,B,1")
    folder.write("crrs", "crr,party,source,sink,mw,period / C,A,S,K,1,peak")
    assert folder.rows("lmps", "node") == ["N1", *"VTSK"]


def test_under_the_2010_rules_they_change_nothing_even_when_faulty(market):
    folder = (
        market(NODAL).write("parameters", "name,value / rules,2010").write("price_files/da.csv", DAY_AHEAD)
    )
    folder.write("as_awards", "resource,market,hour,service,mw / G,DA,1,spin,5")
    folder.write("as_prices", "market,zone,hour,service,price / DA,Z,1,spin,3")
    before = folder.snapshot().digest()
    folder.write("price_files/as.csv", ancillary_csv("DAM", *SERVICES).replace(b"2024-06-14T07", b"soon", 1))
    snapshot = folder.write("price_files/lap.csv", oasis_csv("RTM", *HOURLY, minutes=60)).snapshot()
    assert snapshot.digest() == before
    assert [warning.file for warning in snapshot.warnings if "rules is current" in warning.cause] == [
        "price_files/as.csv",
        "price_files/lap.csv",
    ]
