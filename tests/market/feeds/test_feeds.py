"""Day tables in files of any span, and frames in their place."""

import io
from datetime import UTC, date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from settlement.core.errors import InputError, SettlementError
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.reading import limits
from tests.market.downloads import zipped
from tests.market.markets import BEEP, LONG, NODAL, SHORT, lines, places, texts
from tests.market.saving import workbook

METER = "RES_ID,MSMT_TYPE,INTERVAL_END_TIME,VALUE,UOM,INTERVAL_LENGTH,MSMT_QUALITY"
AWARDS = "Resource,Market,Product,Interval Start GMT,Interval End GMT,MW"
DATED = "day,resource,hour,mwh"
A, B = "feeds/meter/a.csv", "feeds/meter/more/b.csv"


def metered(*ends, minutes=5):
    return METER + "".join(f" / G,GEN,{end},1000,k,{minutes},A" for end in ends)


@pytest.mark.parametrize(
    ("day", "ends", "expected"),
    [
        (NODAL, ["06-14T07:00", "06-14T07:05", "06-15T07:00", "06-15T07:05"], ["1,1,3", "24,12,4"]),
        (SHORT, ["03-10T08:00", "03-10T10:05", "03-11T07:00", "03-11T07:05"], ["3,1,3", "23,12,4"]),
        (LONG, ["11-03T07:00", "11-03T09:05", "11-04T08:00", "11-04T08:05"], ["3,1,3", "25,12,4"]),
    ],
)
def test_a_row_is_placed_by_its_end_in_gmt(market, day, ends, expected):
    folder = market(day).write(A, metered(*(f"2024-{end}:00.000+00:00" for end in ends)))
    assert folder.rows("meter", "hour interval _row") == expected
    assert folder.rows("meter", "mwh _file") == [f"1,{A}"] * 2


def parquet(**columns):
    file = io.BytesIO()
    pl.DataFrame({"resource": ["G"], "mwh": [2.5], **columns}).write_parquet(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "TRADE_DATE,resource,hour_ending,mwh / 6/14/2024,G,2,2.5 / 6/1/2024,G,2,9"),
        ("a.csv", f"{DATED},saved / 14-Jun-2024,G,2,2.5,2025-01-01"),
        ("a.csv", f"{DATED} / 2024-01-01,G,1,1 / 20240614,G,2,2.5 / 2024-01-02,G,1,1"),
        ("a.txt", "day;resource;hour;mwh / 2024-06-14;G;2;2,500 / 2024-06-15;G;2;1,5"),
        ("a.csv", "resource,interval_start,interval_end,mw / G,2024-06-14T01:00-07:00,2024-06-14T09:00Z,2.5"),
        ("a.csv", "resource,Interval Start GMT,minutes,mwh / G,6/14/2024 8:00 AM,60,2.5"),
        ("a.csv", "resource,interval_end,minutes,mwh / G,2024-06-13T23:00-10:00,60,2.5"),
        ("a.csv", f"{DATED}\n2024-06-14,G,2,2.5\n".encode("utf-16")),
        ("a.zip", zipped({"x.csv": lines(f"{DATED} / 2024-06-14,G,2,2.5")})),
        ("a.xlsx", workbook([DATED.split(","), [date(2024, 6, 14), "G", 2, 2.5]])[1]),
        ("a.parquet", parquet(day=[date(2024, 6, 14)], hour=[2])),
        ("a.parquet", parquet(interval_end=[datetime(2024, 6, 14, 9, tzinfo=UTC)], minutes=[60])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_way_to_place_and_save_a_row(market, name, content):
    assert market(NODAL).write(f"feeds/meter/{name}", content).rows("meter", "hour minutes mwh") == [
        "2,60,2.5"
    ]


@pytest.mark.parametrize("day", [NODAL, "2024-06-15"])
def test_a_row_that_straddles_midnight_is_refused_on_both_days(market, day):
    (error,) = market(day).write(A, metered("2024-06-15T07:30Z", minutes=60)).errors()
    assert (error.row, error.column) == (2, "INTERVAL_END_TIME") and "straddles midnight" in error.cause


@pytest.mark.parametrize(
    ("key", "content", "column", "cause"),
    [
        (A, "resource,hour,mwh / G,1,1", "day", "in its place one of interval_start"),
        (A, f"{DATED} / ,G,1,1 / ,,,", "day", "in no day"),
        (A, f"{DATED} / 14/06/2024,G,1,1 / 01/06/2024,G,1,1", "day", "day first"),
        (A, metered("2024-06-14 08:00"), "INTERVAL_END_TIME", "without a UTC offset"),
        (A, metered("2024-06-14T08:02Z"), "INTERVAL_END_TIME", "not the end of a period of 5"),
        (A, metered("2024-06-14T08:00Z", minutes=30), "INTERVAL_LENGTH", "must be one of 5, 10"),
        (A, f"{DATED},MW / 2024-06-14,G,1,10,12", "MW", "comes to 12"),
        (
            A,
            "day,resource,interval_start,minutes,mwh / 2024-06-15,G,2024-06-15T02:00Z,5,1",
            "day",
            "trading day",
        ),
        (
            "feeds/awards/a.csv",
            f"{AWARDS} / G,RTD,EN,2024-06-14T08:00Z,2024-06-14T08:15Z,1",
            "Interval End GMT",
            "lasts 15",
        ),
        (
            "feeds/awards/a.csv",
            f"{AWARDS} / G,DAM,EN,2024-06-14T09:00Z,2024-06-14T08:00Z,1",
            "Interval End GMT",
            "not after",
        ),
        (
            "feeds/awards/a.csv",
            f"{AWARDS} / G,XX,EN,2024-06-14T08:00Z,2024-06-14T09:00Z,1",
            "Market",
            "must be one of",
        ),
        (
            "feeds/awards/a.csv",
            f"{AWARDS} / X,DAM,EN,2024-06-14T08:00Z,2024-06-14T09:00Z,1",
            "Resource",
            "not in resources",
        ),
    ],
)
def test_what_is_ambiguous_is_refused_under_the_users_column(market, key, content, column, cause):
    errors = [error for error in market(NODAL).write(key, content).errors() if error.code != "missing_price"]
    assert {(error.file, error.column) for error in errors} == {(key, column)}
    assert cause in errors[0].cause


def test_files_may_overlap_but_not_disagree(market):
    folder = market(NODAL).write(A, f"{DATED},quality / 2024-06-14,G,1,10,E / 2024-06-14,G,2,10,A")
    folder.write(B, f"{DATED},quality,minutes,interval / 2024-06-14,G,1,10.0,A,60,1 / 2024-06-14,G,2,10,,,")
    assert folder.rows("meter", "hour quality _file") == [f"2,,{A}", f"1,,{B}"]
    (error,) = folder.write(B, f"{DATED} / 2024-06-14,G,2,11").errors()
    assert (error.file, error.row, error.value) == (B, 2, "11") and f"{A}, row 3 has mwh 10" in error.cause
    (error,) = folder.write(B, metered("2024-06-14T08:05Z")).errors()
    assert error.file == B and f"{A}, row 3" in error.cause


def test_the_days_folder_overrides_the_feeds(market):
    folder = market(NODAL).write(
        A, metered("2024-06-14T07:05Z", "2024-06-14T08:05Z") + " / G,LOAD,2024-06-14T07:10Z,n/a,k,5,A"
    )
    folder.write(B, f"{METER} / G,GEN,2024-06-14T07:05Z,7,M,5,A")
    folder.write(
        "feeds/schedules/a.csv", "day,resource,market,hour,mwh / 2024-06-14,G,DA,1,99 / 2024-06-14,G,DA,2,20"
    )
    folder.write("meter", "resource,hour,mwh / G,1,50")
    assert folder.rows("meter", "hour minutes mwh") == ["1,60,50", "2,5,1"]
    assert folder.rows("schedules", "resource hour mwh") == ["G,1,10", "L,1,10", "G,2,20"]


def test_a_correction_of_part_of_a_longer_row_is_refused(market):
    folder = (
        market(NODAL)
        .write(A, f"{DATED} / 2024-06-14,G,1,10")
        .write("meter", "resource,hour,interval,mwh / G,1,3,1")
    )
    assert f"60-minute reading in {A}, row 2" in folder.errors()[0].cause


def test_tomorrows_file_changes_nothing_today_even_if_it_is_bad(market):
    folder = market(NODAL).write(A, metered("2024-06-14T08:00Z"))
    before = folder.snapshot()
    folder.write(
        "feeds/meter/0.csv",
        metered("2024-06-15T08:00Z", "2024-06-15 09:00") + " / X,GEN,2024-06-15T10:00Z,x,J,5,A",
    )
    folder.write("feeds/meter/1.csv", f"{DATED} / 2024-06-15,L,1,1 / Total,,,1 / 2024-0")
    folder.write("column_names", "table,name,column / Meter,Unit,Resource")
    assert (folder.snapshot().digest(), folder.snapshot().warnings) == (before.digest(), ())
    assert len(market("2024-06-15").errors()) > 2


def test_one_date_typed_in_another_way_is_not_passed_over(market):
    rows = [f"2024-01-{day:02},G,{hour},1" for day in range(1, 32) for hour in range(1, 25)]
    rows.insert(300, "14-Jun-2024,G,2,12")
    assert market(NODAL).write(A, " / ".join([DATED, *rows])).rows("meter", "mwh _row") == ["12,302"]


def test_the_limits_hold_for_a_file_and_for_a_day(market, monkeypatch):
    folder = market(NODAL)
    for hour in (1, 2, 3):
        folder.write(f"feeds/meter/{hour}.csv", f"{DATED} / 2024-06-14,G,{hour},1" + " " * 200 * (hour == 3))
    with monkeypatch.context() as patch:
        patch.setattr(limits, "FILE_BYTES", 200)
        assert "meter/3.csv: it has more than the limit of 200 bytes" in str(folder.errors()[0])
    monkeypatch.setattr(limits, "ROWS", 2)
    assert "meter of 2024-06-14: it has more than the limit of 2 rows" in str(folder.errors()[0])


def test_awards_go_to_their_tables_by_product(market):
    hour = "2024-06-14T08:00Z,2024-06-14T09:00Z"
    rows = f"{AWARDS} / G,DAM,EN,{hour},7 / G,DAM,SR,{hour},3 / G,DAM,RC,{hour},1"
    rows += " / G,RTD,RU,2024-06-14T08:00Z,2024-06-14T08:05Z,1"
    folder = market(NODAL).write("feeds/awards/a.csv", rows)
    assert folder.rows("schedules", "hour mwh")[2:] == ["2,7"]
    assert folder.rows("as_awards", "market hour service mw") == ["DA,2,spin,3"]
    assert places(folder.snapshot().warnings) == [(4, "Product", "RC")]


def reply(*records, between="\n"):
    def record(market, run, product, part, mw, minutes=60):
        end = f"{8 + minutes // 60:02}:{minutes % 60:02}"
        return (
            f"<MarketResultRecord><executionType>{run}</executionType><marketType>{market}</marketType>"
            f"<resource>G</resource><product>{product}</product><scheduleType>{part}</scheduleType>"
            f"<TradeIntervalData><HR>9</HR><intervalEndTime>2024-06-14T{end}:00-00:00</intervalEndTime>"
            f"<intervalStartTime>2024-06-14T08:00:00-00:00</intervalStartTime><MW>{mw}</MW></TradeIntervalData>"
            "</MarketResultRecord>"
        )

    body = between.join(record(*each) for each in records)
    return f'<MarketAwards xmlns="urn:x"><MessagePayload>{body}</MessagePayload></MarketAwards>'.encode()


@pytest.mark.parametrize("between", ["\n", ""])
def test_the_isos_awards_xml(market, between):
    data = reply(
        *(("DAM", "IFM", "EN", part, mw) for part, mw in (("MARKET", 6), ("SELF", 4), ("CLEARED", 10))),
        ("RTM", "RTUC", "EN", "CLEARED", 12, 15),
        ("RTM", "RTD", "EN", "CLEARED", 18, 5),
        *(("DAM", "IFM", "RU", part, mw) for part, mw in (("MARKET", 3), ("SELF", 2.5), ("CLEARED", 5.5))),
        ("DAM", "IFM", "NR", "SELF", 1),
        ("RTM", "RTD", "RU", "CLEARED", 5, 5),
        ("DAM", "IFM", "FRU", "CLEARED", 5),
        ("RTM", "HASP", "EN", "CLEARED", 5, 15),
        between=between,
    )
    folder = market(NODAL).write("feeds/awards/a.xml", data)
    assert folder.rows("schedules", "market hour interval mwh _row")[2:] == [
        "DA,2,,10,3",
        "FMM,2,1,3,4",
        "RT,2,1,1.5,5",
    ]
    assert folder.rows("as_awards", "service mw self_provided_mw") == ["reg_up,3,2.5", "non_spin,0,1"]
    assert [warning.value for warning in folder.snapshot().warnings] == [None, "FRU"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (reply(("DAM", "IFM", "EN", "CLEARED", "x")), "column MW, value 'x'"),
        (reply(("DAM", "IFM", "EN", "CLEARED", 1), ("DAM", "IFM", "EN", "CLEARED", 2)), "row 1 has mwh 1"),
        (reply(("DAM", "IFM", "EN", "CLEARED", 1))[:-9], "damaged"),
        (b"<!DOCTYPE html><html/>", "DOCTYPE"),
        (b"<Fault/>", "no MarketAwards"),
    ],
)
def test_bad_awards_xml(market, data, cause):
    assert cause in str(market(NODAL).write("feeds/awards/a.xml", data).errors()[0])


def test_the_ramp_reads_the_neighbouring_days_from_a_feed(market):
    rows = "day,resource,market,hour,mwh / 2003-06-15,G,DA,24,7 / 2003-06-17,G,DA,1,8"
    folder = market(BEEP).write("feeds/schedules/a.csv", rows)
    assert folder.rows("schedules_before", "mwh") + folder.rows("schedules_after", "mwh") == ["7", "8"]


@pytest.mark.parametrize(
    ("key", "file", "hint"),
    [
        ("months/2024-06/meter.csv", None, "feeds/meter/"),
        ("months/meter_june.csv", None, "feeds/meter/"),
        ("days/meter.csv", None, "feeds/meter/"),
        ("feeds/meter.csv", None, "folders named after"),
        ("feeds/meter/a.pdf", None, "end in one of"),
        ("feeds/meters/a.csv", "feeds/meters/", "did you mean meter?"),
        ("feed/meter/a.csv", "feed/", "did you mean feeds/?"),
    ],
)
def test_a_misplaced_file_is_named(market, key, file, hint):
    (warning,) = market(NODAL).write(key, DATED).snapshot().warnings
    assert warning.file == (file or key) and hint in warning.cause


def test_a_day_has_arrived_when_its_meter_data_runs_to_the_last_hour(market):
    folder = market(NODAL).write(A, f"{DATED} / 2024-06-15,G,23,1 / 2024-06-16,G,24,1 / 2024-06-17,G,24,1")
    folder.write(
        "feeds/schedules/a.csv", "day,resource,market,hour,mwh / 2024-06-15,G,DA,1,1 / 2024-06-16,G,DA,1,1"
    )

    def arrived(**options):
        files = MarketFiles(folder.path)
        return [day for day in range(14, 19) if files.has_arrived(date(2024, 6, day), "_SUCCESS", **options)]

    assert (arrived(), arrived(metered=False)) == ([16], [15, 16])
    folder.write("days/2024-06-18/_SUCCESS", b"")
    assert arrived() == [16, 18]


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_frames_stand_in_for_files(market, frame):
    ends = [datetime(2024, 6, day, 8, tzinfo=UTC) for day in (14, 14, 15)]
    tables = {
        "meter": frame(
            {
                "RES_ID": ["G", "7", "G"],
                "interval_end": ends,
                "minutes": [60] * 3,
                "mwh": [1.0000005, 0.1 + 0.2, 9],
            }
        ),
        "resources": frame(
            {
                "resource": ["G", "7"],
                "party": ["A"] * 2,
                "kind": ["load"] * 2,
                "node": ["N"] * 2,
                "pmax_mw": [Decimal(1), None],
            }
        ),
        "schedules": frame({"day": [NODAL], "resource": ["G"], "market": ["DA"], "hour": [3], "mwh": [1]}),
    }
    snapshot = MarketFiles(market(NODAL).write(A, "nonsense").path, tables).snapshot(Period.parse(NODAL))
    assert texts(snapshot.table("meter"), "mwh _file _row") == [
        "1.000001,the frame meter,1",
        "0.3,the frame meter,2",
    ]
    assert texts(snapshot.table("schedules"), "hour") == ["3"]
    tables["parameters"] = frame({"name": ["scope", "rules"], "value": ["market", "2010"]})
    tables["parties"] = frame({"party": ["A", "B"], "name": ["Alder", "Birch"]})
    assert MarketFiles(None, tables).snapshot(Period.parse(NODAL)).digest() == snapshot.digest()


def test_a_months_frame_and_bad_frames(market):
    path = market("2024-06").path
    load = pd.DataFrame(
        {"month": ["2024-06", "2024-07"], "party": ["A", "A"], "kwh": [1500, "2,000.5"]}
    ).set_index("party")
    assert texts(
        MarketFiles(path, {"other_load": load}).snapshot(Period.parse("2024-06")).table("other_load"), "mwh"
    ) == ["1.5"]
    with pytest.raises(SettlementError, match="did you mean meter"):
        MarketFiles(path, {"meters": load})
    with pytest.raises(InputError, match="it is a list, not a polars"):
        MarketFiles(path, {"meter": []}).snapshot(Period.parse(NODAL))
