"""OASIS's and the EIA's downloads."""

import polars as pl
import pytest

from settlement.market.price_files.downloads import read_downloads
from settlement.market.price_files.quotes import quotes_of
from tests.market.downloads import ERROR_REPLY, eia_csv, oasis_csv, oasis_xml, zipped
from tests.market.markets import LONG, NODAL, RESOURCES, SHORT, places
from tests.support.cases import beside_more_cases

MIDNIGHT = "2024-06-14T07:00"
LMP = (MIDNIGHT, "N1", "LMP", "30.5")
PARTS = [
    (MIDNIGHT, "N1", kind, value)
    for kind, value in (("MCL", "-1"), ("MCE", "29"), ("MGHG", "0.5"), ("MCC", "2"))
]
CSV, XML = oasis_csv("DAM", *PARTS, LMP), oasis_xml("PRC_LMP", "DAM", *PARTS, LMP)
HUB = "TH_NP15_GEN-APND"


@pytest.mark.parametrize(
    ("data", "file"),
    [
        (CSV, "x"),
        (XML, "x"),
        (CSV.decode().encode("utf-16"), "x"),
        (CSV.replace(b",", b", ") + b"  \r\n", "x"),
        (zipped({"a.csv": CSV, "__MACOSX/._a.csv": b"\0\5"}), "x/a.csv"),
        (zipped({"a.xml": XML}), "x/a.xml"),
    ],
    ids=["csv", "xml", "utf-16", "spaces", "zipped csv", "zipped xml"],
)
def test_each_form_gives_the_lmp_with_its_components_and_row(market, data, file):
    folder = market(NODAL).write("price_files/x", data)
    rows = folder.rows("lmps", "market node hour interval lmp energy congestion loss ghg _file _row")
    assert rows == [f"DA,N1,1,,30.5,29,2,-1,0.5,price_files/{file},6"]
    assert folder.snapshot().warnings == ()


@pytest.mark.parametrize(
    ("data", "row"),
    [
        (oasis_csv("RTPD", ("2024-06-14T08:45", "N1", "LMP", "1"), value="PRC"), "FMM,2,4"),
        (oasis_csv("RTM", ("2024-06-15T06:55", "N1", "LMP", "1"), value="VALUE"), "RT,24,12"),
        (oasis_xml("PRC_RTPD_LMP", "RTPD", ("2024-06-14T08:45", "N1", "LMP", "1")), "FMM,2,4"),
        (oasis_xml("PRC_INTVL_LMP", "RTM", ("2024-06-14T07:05", "N1", "LMP", "1")), "RT,1,2"),
    ],
)
def test_the_other_markets(market, data, row):
    assert market(NODAL).write("price_files/x", data).rows("lmps", "market hour interval") == [row]


@pytest.mark.parametrize(
    ("day", "starts", "hours"),
    [
        (LONG, ["11-03T06:00", "11-03T08:00", "11-03T09:00", "11-04T07:00", "11-04T08:00"], ["2", "3", "25"]),
        (SHORT, ["03-10T07:00", "03-10T10:00", "03-11T06:00", "03-11T07:00"], ["3", "23"]),
        ("2024-06-30", ["07-01T06:00", "07-01T07:00"], ["24"]),
    ],
)
def test_prices_are_placed_by_gmt(market, day, starts, hours):
    data = oasis_csv("DAM", *((f"2024-{start}", "N1", "LMP", "1") for start in starts))
    assert market(day).write("price_files/20200101.csv", data).rows("lmps", "hour") == hours


@pytest.mark.parametrize(("minutes", "place"), [(60, "DA,1,"), (15, "FMM,1,4"), (5, "RT,1,12")])
def test_the_eias_zones_are_the_hubs_and_its_stamps_are_ends(market, minutes, place):
    folder = market(NODAL).write("resources", f"{RESOURCES} / G,A,generator,,,{HUB}, / L,B,load,,,{HUB},")
    quotes = [
        ("2024-06-14 07:00", "9", "9"),
        ("2024-06-14 08:00", "30.5", "-1"),
        ("2024-06-14 09:00", "", ""),
    ]
    folder.write("price_files/eia.csv", eia_csv(minutes, *quotes))
    assert folder.rows("lmps", "market hour interval node lmp loss _row") == [f"{place},{HUB},30.5,-1,6"]


def test_only_the_nodes_that_the_day_can_use_are_kept(market):
    quotes = [(MIDNIGHT, node, "LMP", "1") for node in ("N1", "N2", "N3", "N4")]
    folder = market(NODAL).write("price_files/x.csv", oasis_csv("DAM", *quotes))
    folder.write("node_weights", "aggregate,node,weight / H,N2,1")
    folder.write("hourly_node_weights", "aggregate,node,hour,weight / LAP,N3,1,1")
    assert folder.rows("lmps", "node") == ["N1", "N2", "N3"]


def test_files_may_overlap_but_not_disagree_unless_the_days_table_decides(market):
    folder = market(NODAL).write("price_files/a.csv", CSV).write("price_files/b.xml", XML)
    assert folder.rows("lmps", "lmp") == ["30.5"]
    (error,) = folder.write("price_files/b.xml", XML.replace(b"30.5", b"31")).errors()
    assert str(error) == (
        "price_files/b.xml, row 6, column VALUE, value '31':"
        " the DA LMP of N1 in hour 1 is 30.50000 in price_files/a.csv, row 6"
    )
    assert folder.write("lmps", "market,node,hour,lmp / DA,N1,1,32").rows("lmps", "lmp energy") == ["32,"]


def test_an_error_reply_refuses_the_day_only_if_it_left_a_gap(market):
    folder = market(NODAL).write("price_files/x.zip", zipped({"reply.xml": ERROR_REPLY}))
    words = "price_files/x.zip/reply.xml: OASIS answered with error 1000: No data for this selection"
    assert [str(error) for error in folder.errors()] == [
        words,
        f"days/{NODAL}/schedules.csv, row 2, column resource, value 'G':"
        f" N1 has no DA LMP in hour 1 of {NODAL}",
    ]
    assert [str(warning) for warning in folder.write("price_files/y.csv", CSV).snapshot().warnings] == [words]


@pytest.mark.parametrize(
    ("name", "data", "place", "cause"),
    [
        ("x.csv", CSV.replace(b"30.5", b"n/a"), (6, "MW", "n/a"), "not a number"),
        ("x.xml", XML.replace(b"30.5", b"1e9"), (6, "VALUE", "1e9"), "too large"),
        (
            "x.csv",
            CSV.replace(b"2024-06-14T07:00:00-00:00", b"soon", 1),
            (2, "INTERVALSTARTTIME_GMT", "soon"),
            "timestamp",
        ),
        (
            "x.csv",
            oasis_csv("DAM", ("2024-06-14T07:30", "N1", "LMP", "1")),
            (2, None, None),
            "no DA interval",
        ),
        ("x.csv", CSV[:-4], (6, None, None), "cut short"),
        ("x.xml", XML[:-40], (6, None, None), "damaged"),
        ("x.zip", zipped({"a.csv": CSV})[:-30], (None, None, None), "cut short"),
        ("x.zip", b"Too many requests", (None, None, None), "not a zip"),
        ("x.xml", b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', (None, None, None), "DOCTYPE"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_download_is_an_error(market, name, data, place, cause):
    errors = market(NODAL).write(f"price_files/{name}", data).errors()
    assert places(errors) == [place] and cause in errors[0].cause


def test_a_bad_price_on_another_day_does_not_refuse_this_one(market):
    data = oasis_csv("DAM", LMP, ("2024-06-15T07:00", "N1", "LMP", "n/a"))
    assert market(NODAL).write("price_files/x.csv", data).rows("lmps", "lmp") == ["30.5"]


if REAL := beside_more_cases("price-files"):

    def real(pattern):
        (file,) = REAL.glob(pattern)
        (download,) = read_downloads(file.read_bytes(), file.name)
        assert not download.errors
        return download

    def prices(pattern):
        return quotes_of([real(pattern)]).select("market", "node", "part", "start", "value").sort(pl.all())

    def test_a_real_query_gives_the_same_prices_as_csv_and_xml():
        from_csv = prices("2016*.csv")
        assert from_csv.height == 31 * 24 * 4
        assert from_csv.equals(prices("2016*.xml"))

    def test_real_downloads_of_all_nodes_and_of_fifteen_minutes():
        assert prices("*all_apnodes.zip")["node"].n_unique() > 1500
        assert prices("*RTPD*.csv")["market"].unique().to_list() == ["FMM"]

    def test_real_downloads_of_five_minutes_and_of_ancillary_prices():
        assert prices("*INTVL_LMP*").group_by("market").len().rows() == [("RT", 24 * 4)]
        ancillary = prices("PRC_AS*")
        assert ancillary.height == 4 * 4 * 24
        assert set(ancillary["part"]) == {"spin", "non_spin", "reg_up", "reg_down"}

    def test_real_downloads_that_hold_no_prices_of_ours():
        for pattern in ("*HASP*", "*SLRS*"):
            download = real(pattern)
            assert len(download.warnings) == 1 and not sum(map(len, download.quotes))
        assert "1001: Invalid Parameters" in real("INVALID*").replies["1001"].cause
