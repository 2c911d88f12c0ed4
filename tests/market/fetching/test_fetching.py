"""`prices fetch`, against a mock of OASIS on loopback."""

from datetime import date

import polars as pl
import pytest

from settlement.core.errors import SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.market.fetching.downloading import fetch_prices
from settlement.market.fetching.missing import MISSING, missing_prices
from settlement.market.fetching.oasis_client import OasisClient
from settlement.market.fetching.queries import plan_queries
from settlement.market.folder import MarketFiles
from settlement.storage.location import open_location
from tests.market.downloads import ERROR_REPLY, ancillary_csv, oasis_csv, zipped
from tests.market.markets import LONG, NODAL, RESOURCES, Folder
from tests.support.cli import settlement
from tests.support.oasis import error_reply, mock_oasis

DAY = Period.parse(NODAL)


@pytest.fixture(autouse=True)
def oasis(monkeypatch):
    with mock_oasis(monkeypatch) as mock:
        yield mock


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "market", NODAL).sound()


@pytest.fixture
def current(folder):
    folder.write("parameters", "name,value / rules,current")
    folder.write("resources", f"{RESOURCES} / G,A,generator,NP15,N,N1,100 / L,B,load,NP15,N,DLAP,")
    awards = "G,DA,1,,spin,5 / G,FMM,2,1,spin,5 / G,FMM,5,4,spin,5"
    return folder.write("as_awards", f"resource,market,hour,interval,service,mw / {awards}")


def stored(folder):
    return sorted(path.read_bytes() for path in folder.path.glob("price_files/*"))


def asked(oasis, *names):
    return [" ".join(query.get(name, "-") for name in names) for query in oasis.queries]


def test_the_command_fetches_a_days_prices_once_and_keeps_the_replies_as_they_came(oasis, folder):
    first = settlement("prices", "fetch", folder.path, NODAL, "--format", "csv")
    assert [[row["report"], row["prices"]] for row in first.rows()] == [
        ["PRC_LMP", "24"],
        ["PRC_RTPD_LMP", "96"],
        ["PRC_INTVL_LMP", "288"],
    ]
    assert oasis.queries[0] == {
        "queryname": "PRC_LMP",
        "version": "12",
        "market_run_id": "DAM",
        "startdatetime": "20240614T07:00-0000",
        "enddatetime": "20240615T07:00-0000",
        "node": "N1",
        "resultformat": "6",
    }
    assert stored(folder) == sorted(oasis.bodies)
    assert folder.snapshot().table("lmps").height == 24 + 96 + 288
    assert settlement("prices", "fetch", folder.path, NODAL).code == 0
    assert len(oasis.queries) == 3


def test_the_current_rules_add_lap_and_ancillary_prices_and_the_financial_nodes(oasis, current):
    current.write("virtual_awards", "party,node,hour,side,mwh / A,V,1,supply,1")
    current.write("crrs", "crr,party,source,sink,mw,period / C,A,S,N1,1,peak")
    assert fetch_prices(str(current.path), DAY).missing.is_empty()
    assert asked(oasis, "queryname", "market_run_id", "node", "anc_region") == [
        "PRC_LMP DAM DLAP,N1,S,V -",
        "PRC_RTPD_LMP RTPD DLAP,N1,V -",
        "PRC_INTVL_LMP RTM DLAP,N1 -",
        "PRC_RTM_LAP RTM DLAP -",
        "PRC_AS DAM - ALL",
        "PRC_INTVL_AS RTM - ALL",
    ]


def test_fifteen_minute_ancillary_prices_are_asked_by_the_hour_if_a_range_is_refused(oasis, current):
    oasis.script = [None] * 5 + [error_reply("1018")]
    assert fetch_prices(str(current.path), DAY).is_whole
    assert asked(oasis, "startdatetime")[6:] == ["20240614T08:00-0000", "20240614T11:00-0000"]


def test_only_the_hours_that_a_reply_left_out_are_asked_again(oasis, current):
    first_hour = ancillary_csv("RTM", ("2024-06-14T08:00", "AS_CAISO_EXP", "RU", "4"))
    oasis.script = [None] * 5 + [zipped({"a.csv": first_hour})]
    assert fetch_prices(str(current.path), DAY).missing["hour"].to_list() == [2]
    assert asked(oasis, "startdatetime")[6:] == ["20240614T11:00-0000"]


def test_asking_by_the_hour_stops_when_that_is_refused_too(oasis, current):
    oasis.script = [None] * 5 + [error_reply("1001")] * 2
    assert not fetch_prices(str(current.path), DAY).is_whole
    assert len(oasis.queries) == 7


def test_a_day_with_no_input_yet_gets_its_day_ahead_ancillary_prices(oasis, current):
    assert fetch_prices(str(current.path), Period.parse(LONG)).missing.is_empty()
    assert asked(oasis, "queryname", "startdatetime", "enddatetime")[4:] == [
        "PRC_AS 20241103T07:00-0000 20241104T08:00-0000"
    ]


def test_a_missing_lap_price_does_not_fail_the_fetch(oasis, current):
    oasis.script = [None] * 3 + [error_reply("1000")]
    fetched = fetch_prices(str(current.path), DAY)
    assert fetched.is_whole and set(fetched.missing["report"]) == {"PRC_RTM_LAP"}


def test_only_the_hours_that_are_missing_are_asked_for(oasis, folder):
    folder.write("lmps", "market,node,hour,lmp / DA,N1,1,5 / DA,N1,2,5 / DA,N1,24,5")
    fetch_prices(str(folder.path), DAY)
    assert "PRC_LMP 20240614T09:00-0000 20240615T06:00-0000" in asked(
        oasis, "queryname", "startdatetime", "enddatetime"
    )


def test_an_aggregate_with_weights_lacks_its_nodes_even_on_a_day_with_no_input_yet(folder):
    folder.write("node_weights", "aggregate,node,weight / N1,P,0.5 / N1,Q,0.5")
    missing = missing_prices(MarketFiles(folder.path), date.fromisoformat(LONG))
    assert set(missing["location"]) == {"P", "Q"} and missing["required"].all()
    assert missing.height == 2 * 3 * 25


def test_queries_keep_to_ten_nodes_and_thirty_days_across_a_clock_change():
    days = Period.parse_range("2024-10-10..2024-11-20").days
    rows = [
        (day, "PRC_LMP", f"N{node:02}", hour, True)
        for day in days
        for node in range(11)
        for hour in (1, 25 if str(day) == LONG else 24)
    ]
    queries = [query.parameters for query in plan_queries(pl.DataFrame(rows, MISSING, orient="row"))]
    assert [(one["startdatetime"], one["enddatetime"], one["node"].count("N")) for one in queries] == [
        ("20241010T07:00-0000", "20241108T08:00-0000", 10),
        ("20241010T07:00-0000", "20241108T08:00-0000", 1),
        ("20241108T08:00-0000", "20241121T08:00-0000", 10),
        ("20241108T08:00-0000", "20241121T08:00-0000", 1),
    ]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (error_reply("1000"), "error 1000: No data"),
        (ERROR_REPLY.replace(b"1000", b"1001"), "error 1001"),
        (zipped({"a.csv": oasis_csv("DAM") + b"No records found for report.\n"}), "holds no prices"),
        (zipped({"a.csv": oasis_csv("DAM", ("2024-06-13T07:00", "N1", "LMP", "1"))}), "none of these prices"),
    ],
    ids=["no data", "bare error", "no rows", "another day"],
)
def test_a_reply_without_the_prices_is_reported_and_never_kept(oasis, folder, reply, cause):
    oasis.script = [reply]
    result = settlement("prices", "fetch", folder.path, NODAL)
    assert result.code == 1
    assert cause in result.err and f"PRC_LMP at N1 lacks 24 hours of {NODAL}" in result.err
    assert stored(folder) == sorted(oasis.bodies[1:])


def test_it_pauses_between_requests_and_longer_after_each_passing_failure(oasis, folder):
    cut = (200, {"Content-Length": 999}, b"PK\x03\x04")
    oasis.script = [(429, {"Retry-After": 12}, b""), error_reply("1015"), cut, None, b"<html>Busy</html>"]
    pauses = []
    assert fetch_prices(str(folder.path), DAY, client=OasisClient(oasis.url, 5, pauses.append)).is_whole
    assert pauses == [12, 20, 40, 5, 10, 5]
    assert len(stored(folder)) == 3


def test_after_an_outage_it_goes_on_where_it_stopped(oasis, folder):
    oasis.script = [None] + [(503, {}, b"")] * 4
    with pytest.raises(UnavailableError, match=r"failed 4 times for PRC_RTPD_LMP .* HTTP status 503"):
        fetch_prices(str(folder.path), DAY)
    oasis.queries.clear()
    assert fetch_prices(str(folder.path), DAY).is_whole
    assert asked(oasis, "queryname") == ["PRC_RTPD_LMP", "PRC_INTVL_LMP"]


def test_a_redirect_is_not_followed(oasis, folder):
    oasis.script = [(302, {"Location": f"{oasis.url}/elsewhere"}, b"")]
    with pytest.raises(SettlementError, match="HTTP status 302, and points to"):
        fetch_prices(str(folder.path), DAY)
    assert len(oasis.queries) == 1


@pytest.mark.parametrize("path", ["/", "/oasisapi", "/oasisapi/SingleZip"])
def test_the_address_may_go_on_past_the_server(oasis, folder, path):
    assert fetch_prices(str(folder.path), DAY, client=OasisClient(oasis.url + path, 0)).is_whole


def test_nothing_is_asked_for_what_cannot_be_fetched(oasis, folder):
    for market, day, cause in [
        ("run:1", NODAL, "never changes"),
        (folder.path, "2005-06-15", "before the nodal"),
    ]:
        assert cause in settlement("prices", "fetch", market, day).err
    with pytest.raises(SettlementError, match="must be the address of a server"):
        OasisClient(oasis.url.removeprefix("http://"), 0)
    folder.write("resources", "resource,party,kind,node / G,A,windmill,N1")
    assert "windmill" in settlement("prices", "fetch", folder.path, NODAL).err
    assert not oasis.queries


def test_a_market_on_s3(oasis, folder, s3_url):
    bucket = open_location(s3_url)
    for file in folder.path.rglob("*.csv"):
        bucket.write(str(file.relative_to(folder.path)), file.read_bytes())
    assert fetch_prices(s3_url, DAY).is_whole
    assert sorted(map(bucket.read, bucket.list("price_files/"))) == sorted(oasis.bodies)
