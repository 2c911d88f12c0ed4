"""`prices fetch`, against a mock of OASIS on loopback."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from threading import Barrier

import polars as pl
import pytest

from settlement.core import clock
from settlement.core.errors import SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.market.fetching.corrections import are_prices_final
from settlement.market.fetching.downloading import fetch_prices
from settlement.market.fetching.missing import MISSING, missing_prices
from settlement.market.fetching.oasis_client import OasisClient
from settlement.market.fetching.queries import PriceQuery, plan_queries
from settlement.market.folder import MarketFiles
from settlement.market.price_files.reports import DAM_CAP_PRC_GRP
from settlement.storage.location import open_location
from tests.market.downloads import ERROR_REPLY, ancillary_csv, oasis_csv, zipped
from tests.market.markets import LONG, NODAL, RESOURCES, Folder
from tests.support.cli import settlement
from tests.support.oasis import error_reply, mock_oasis

DAY = Period.parse(NODAL)
FOUR_DAYS = Period.parse_range("2024-06-14..2024-06-17")


@pytest.fixture(autouse=True)
def set_time(monkeypatch):
    """Sets the Pacific time, which then runs on."""

    def set_to(text):
        ahead = datetime.fromisoformat(text).replace(tzinfo=clock.PACIFIC) - datetime.now(clock.PACIFIC)
        monkeypatch.setattr(clock, "now", lambda: datetime.now(clock.PACIFIC) + ahead)

    set_to("2025-01-15")
    return set_to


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
        ("20241010T07:00-0000", "20241109T08:00-0000", 10),
        ("20241010T07:00-0000", "20241109T08:00-0000", 1),
        ("20241109T08:00-0000", "20241121T08:00-0000", 10),
        ("20241109T08:00-0000", "20241121T08:00-0000", 1),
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


def test_it_goes_on_past_a_failing_query_and_next_time_asks_only_that(oasis, folder):
    oasis.script = [None] + [(503, {}, b"")] * 4
    with pytest.raises(UnavailableError, match=r"PRC_RTPD_LMP .* failed 4 times: HTTP status 503"):
        fetch_prices(str(folder.path), DAY)
    oasis.queries.clear()
    assert fetch_prices(str(folder.path), DAY).is_whole
    assert asked(oasis, "queryname") == ["PRC_RTPD_LMP"]


def test_a_redirect_is_not_followed(oasis, folder):
    oasis.script = [(302, {"Location": f"{oasis.url}/elsewhere"}, b"")]
    with pytest.raises(SettlementError, match="status 302, and points to"):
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


@pytest.mark.slow
def test_reports_that_serve_one_day_are_asked_for_by_the_day(oasis, current):
    assert fetch_prices(str(current.path), FOUR_DAYS).missing.is_empty()
    names = asked(oasis, "queryname")
    assert [names.count(name) for name in ("PRC_LMP", "PRC_AS", "PRC_RTM_LAP")] == [1, 4, 4]


def test_a_group_is_asked_for_by_its_id_and_day(oasis):
    query = PriceQuery(DAM_CAP_PRC_GRP, *map(clock.day_start, FOUR_DAYS.days[:2]))
    oasis.script = [error_reply("1000")]
    assert list(OasisClient(oasis.url, 0).ask(query).errors) == ["1000"]
    assert asked(oasis, "groupid", "startdatetime", "node") == ["DAM_CAP_PRC_GRP 20240614T07:00-0000 -"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("habit", "starts"), [("cut", "14 14 15"), ("error", "14 14 16"), ("hang", "14 14 16")]
)
def test_a_range_that_fails_or_comes_short_is_halved(oasis, folder, habit, starts):
    folder.write("resources", f"{RESOURCES} / G,A,generator,Z,N,N1,100 / L,B,load,Z,N,N2,")
    oasis.long_queries = habit
    fetched = fetch_prices(str(folder.path), FOUR_DAYS, client=OasisClient(oasis.url, 0, timeout_seconds=2))
    assert (fetched.missing.height, fetched.warnings) == (0, [])
    assert [query["startdatetime"][6:8] for query in oasis.queries[:3]] == starts.split()


@pytest.mark.slow
def test_a_report_that_keeps_failing_is_given_up(oasis, folder):
    answer = oasis.answer
    oasis.answer = lambda query: (400, {}, b"") if query["queryname"] == "PRC_LMP" else answer(query)
    with pytest.raises(UnavailableError, match="2 files came"):
        fetch_prices(str(folder.path), FOUR_DAYS)
    assert asked(oasis, "queryname").count("PRC_LMP") == 6


@pytest.mark.parametrize("status", [403, 404])
def test_403_and_404_are_throttling_only_after_a_good_reply(oasis, folder, status):
    oasis.script = [(status, {}, b"")]
    with pytest.raises(SettlementError, match="check SETTLEMENT_OASIS_URL"):
        fetch_prices(str(folder.path), DAY)
    oasis.queries.clear()
    oasis.throttling = status
    assert fetch_prices(str(folder.path), DAY).is_whole and len(oasis.queries) == 5


def test_an_oversized_reply_is_refused_by_its_declared_length(oasis, folder):
    oasis.script = [(200, {"Content-Length": 2**31}, b"PK")]
    with pytest.raises(UnavailableError, match="over the limit"):
        fetch_prices(str(folder.path), DAY)
    assert asked(oasis, "queryname") == ["PRC_LMP", "PRC_RTPD_LMP", "PRC_INTVL_LMP"]


def test_a_server_that_has_stopped_ends_the_fetch_at_once(folder, monkeypatch):
    with mock_oasis(monkeypatch) as stopped:
        pauses = []
    with pytest.raises(UnavailableError, match="cannot be reached"):
        fetch_prices(str(folder.path), FOUR_DAYS, client=OasisClient(stopped.url, 1, pauses.append))
    assert pauses == [2, 4, 8]


def test_days_older_than_oasis_keeps_are_named_and_not_halved(oasis, folder, set_time):
    set_time("2027-10-01")
    oasis.kept_from = date(2024, 7, 1)
    codes = [warning.code for warning in fetch_prices(str(folder.path), FOUR_DAYS).warnings]
    assert codes[-1] == "older_than_oasis_keeps" and len(oasis.queries) == 3


def test_two_fetches_at_once_both_succeed(oasis, folder):
    answer, both = oasis.answer, Barrier(2)

    def in_step(query):
        oasis.lmp += both.wait(30)
        return answer(query)

    oasis.answer = in_step
    with ThreadPoolExecutor(2) as fetchers:
        assert all(fetchers.map(lambda _: fetch_prices(str(folder.path), DAY).is_whole, "ab"))
    assert len(stored(folder)) == 6 and folder.snapshot().table("lmps").height == 24 + 96 + 288


def fetched_days(oasis, folder, period=DAY):
    oasis.queries.clear()
    fetch_prices(str(folder.path), period)
    return [query["startdatetime"][4:8] for query in oasis.queries]


def is_final(folder):
    return are_prices_final(MarketFiles(folder.path), DAY.first, clock.today())


def test_a_day_is_fetched_again_after_its_fifth_business_day_and_the_later_reply_wins(
    oasis, folder, set_time
):
    set_time("2024-06-15T06:00")
    assert fetched_days(oasis, folder) == ["0614"] * 3
    oasis.lmp = 35
    set_time("2024-06-21T23:00")
    assert (fetched_days(oasis, folder), is_final(folder)) == ([], False)
    set_time("2024-06-22T06:00")
    assert not is_final(folder)
    # As the morning's fetch does, this asks only for yesterday.
    assert fetched_days(oasis, folder, Period.parse("2024-06-21")) == ["0614"] * 3 + ["0621"] * 3
    assert (fetched_days(oasis, folder), is_final(folder)) == ([], True)
    assert set(folder.rows("lmps", "lmp energy")) == {"35,32"}
    line = ["--charge", "energy.day_ahead", "--resource", "G", "--hour", "1", "--stage", "estimate"]
    told = " ".join(settlement("explain", folder.path, NODAL, *line).out.replace("│", "").split())
    assert "corrected lmp from 30 to 35, energy from 27 to 32, as fetched on 2024-06-22" in told


def test_a_day_is_fetched_once_more_when_its_first_statement_has_come(oasis, folder):
    two_days = Period.parse_range("2024-06-14..2024-06-15")
    assert len(fetched_days(oasis, folder, two_days)) == 3
    for version, days in (("T+9B", ["0615"] * 3), ("T+70B", [])):
        folder.write(f"statements/{version}.csv", f"day,version,code,amount / 2024-06-15,{version},6011,1")
        assert fetched_days(oasis, folder) == days


@pytest.mark.slow
def test_a_second_fetch_that_fails_in_part_is_finished_by_the_next(oasis, folder, set_time):
    nodes = "".join(f" / G{n},A,generator,Z,N,N{n:02},1" for n in range(9))
    folder.write("resources", f"{RESOURCES} / G,A,generator,Z,N,X,1 / L,B,load,Z,N,Y,{nodes}")
    set_time("2024-06-15T06:00")
    fetch_prices(str(folder.path), DAY)
    set_time("2024-06-22T06:00")
    oasis.script = [None, (400, {}, b"")]
    assert fetch_prices(str(folder.path), DAY).is_whole and not is_final(folder)
    oasis.queries.clear()
    fetch_prices(str(folder.path), DAY)
    assert asked(oasis, "queryname", "node") == ["PRC_LMP Y"] and is_final(folder)


def test_replies_named_without_a_time_give_way_and_a_users_own_files_are_left_alone(oasis, folder):
    fetch_prices(str(folder.path), DAY)
    for path in folder.path.glob("price_files/*"):
        ours = path.name.partition("_fetched")[0] + "_0123456789ab.zip"
        path.rename(path.with_name(ours if "PRC_LMP" in ours else f"mine-{path.name[:12]}.zip"))
    oasis.lmp = 35
    assert len(fetched_days(oasis, folder)) == 1
    assert set(folder.rows("lmps", "market lmp")) == {"DA,35", "FMM,30", "RT,30"}
