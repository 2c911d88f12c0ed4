"""Input that is revised between statements, and which revision counts."""

from datetime import date

import pytest

from settlement.core.errors import Effect, SettlementError
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from tests.market.downloads import oasis_csv, zipped
from tests.market.markets import NODAL, lines, texts
from tests.support.cli import settlement

DAY = Period.parse(NODAL)
METER = "day,resource,hour,interval,mwh,quality"
REPLY = "price_files/PRC_LMP_20240614T07_20240615T07_{}0123456789ab.zip"


def metered(*rows):
    return " / ".join([METER, *(f"{NODAL},G,{row}" for row in rows)])


def lmp(price, *more):
    return oasis_csv("DAM", (f"{NODAL}T07:00", "N1", "LMP", price), *more)


def seen(folder, table, columns, **as_of):
    return sorted(texts(MarketFiles(folder.path).as_of(**as_of).snapshot(DAY).table(table), columns))


@pytest.fixture
def revised(market):
    folder = market(NODAL).write("feeds/meter/first.csv", metered("1,,10,", "2,,20,"))
    folder.write("feeds/meter/T+70B/true-up.csv", metered("1,,11,", "3,,30,"))
    return folder.write("feeds/meter/t+11m/more/again.csv", metered("1,,12,"))


@pytest.mark.parametrize(
    ("as_of", "expected"),
    [
        ({}, ["12", "20", "30"]),
        ({"version": "T+9B"}, ["10", "20"]),
        ({"version": "final"}, ["11", "20", "30"]),
        ({"version": "rerun"}, ["12", "20", "30"]),
        ({"version": {DAY.first: "T+70B"}}, ["11", "20", "30"]),
        ({"version": {date(2024, 6, 15): "T+9B"}}, ["12", "20", "30"]),
        # Seventy Business Days on.
        ({"known_on": date(2024, 9, 23)}, ["10", "20"]),
        ({"known_on": date(2024, 9, 24)}, ["11", "20", "30"]),
        ({"known_on": date(2024, 9, 23), "version": "T+11M"}, ["10", "20"]),
    ],
)
def test_a_version_has_its_own_folder_and_the_earlier_ones(revised, as_of, expected):
    assert seen(revised, "meter", "mwh", **as_of) == expected


def test_the_days_folder_overrides_every_version(revised):
    assert seen(revised.write("meter", "resource,hour,mwh / G,1,9"), "meter", "mwh") == ["20", "30", "9"]


def test_a_revision_replaces_readings_of_another_length(revised):
    revised.write(
        "feeds/meter/T+70B.zip", zipped({"a.csv": lines(metered(*(f"2,{n},1," for n in range(1, 13))))})
    )
    assert seen(revised, "meter", "mwh") == ["1"] * 12 + ["12", "30"]


def test_a_later_versions_bad_file_stops_no_earlier_one(revised):
    revised.write("feeds/meter/T+70B/broken.xlsx", b"PK\x03\x04")
    assert seen(revised, "meter", "mwh", version="T+9B") == ["10", "20"]
    assert {error.code for error in revised.errors()} == {"unreadable_file"}


def test_a_version_that_the_day_lacks_is_refused(revised):
    with pytest.raises(SettlementError, match="T\\+55B: a statement of"):
        seen(revised, "meter", "mwh", version="T+55B")
    revised.write("feeds/meter/T+71B/a.csv", metered("4,,1,"))
    assert [(error.code, error.file) for error in revised.errors()] == [
        ("unknown_version", "feeds/meter/T+71B/a.csv")
    ]


def test_an_actual_value_replaces_an_estimate_of_its_own_rank_only(market):
    folder = market(NODAL).write("feeds/meter/a.csv", metered("1,,10,A", "2,,20,E", "3,,30,A"))
    folder.write("feeds/meter/b.csv", metered("1,,5,E", *(f"2,{n},1,A" for n in range(1, 13))))
    folder.write("feeds/meter/T+70B/a.csv", metered("3,,31,E"))
    assert seen(folder, "meter", "mwh quality") == ["1,"] * 12 + ["10,", "31,E"]
    folder.write("feeds/meter/c.csv", metered("1,,11,A"))
    assert {error.code for error in folder.errors()} == {"files_disagree"}


def test_a_revised_price_takes_its_components_with_it(market):
    folder = market(NODAL).write("price_files/a.csv", lmp("30", (f"{NODAL}T07:00", "N1", "MCC", "2")))
    folder.write("price_files/T+70B/a.csv", lmp("31"))
    assert seen(folder, "lmps", "lmp congestion", version="T+9B") == ["30,2"]
    assert seen(folder, "lmps", "lmp congestion") == ["31,"]


def test_of_two_fetched_replies_the_later_wins_but_a_users_file_must_agree(market):
    folder = market(NODAL)
    for fetched, price in (
        ("", "29"),
        ("fetched_20240622T080000000000Z_", "31"),
        ("fetched_20240615T080000000000Z_", "30"),
    ):
        folder.write(REPLY.format(fetched), zipped({"a.csv": lmp(price)}))
    assert seen(folder, "lmps", "lmp") == ["31"]
    assert {error.code for error in folder.write("price_files/own.csv", lmp("30")).errors()} == {
        "prices_disagree"
    }


@pytest.mark.parametrize("key", ["feeds/trades/a.csv", "trades"])
@pytest.mark.parametrize("second", [25, 30])
def test_two_trades_of_one_key_need_ids(market, key, second):
    header, row = "day,market,hour,location,seller,buyer,mwh", f"{NODAL},DA,1,N1,A,B"
    folder = market(NODAL).write("lmps", "market,node,hour,lmp / DA,N1,1,30")
    error, *_ = folder.write(key, f"{header} / {row},25 / {row},{second}").errors()
    assert (error.code, error.row) == ("duplicate_key", 3) and "a column named trade" in error.cause
    folder.write(key, f"{header},trade / {row},25,T1 / {row},{second},T2")
    folder.write("feeds/trades/again.csv", f"{header},trade / {row},25,T1")
    assert folder.rows("trades", "mwh") == ["25", str(second)]


def test_explain_takes_a_version(revised):
    rows = " / ".join(f"RT,N1,{hour},{n},12" for hour in (1, 2, 3) for n in range(1, 13))
    revised.write("lmps", f"market,node,hour,interval,lmp / DA,N1,1,,30 / {rows}")
    revised.write("parameters", "name,value / scope,participant")
    line = ("--charge", "energy.uninstructed", "--resource", "G", "--hour", 1, "--interval", 1)
    revised.write("schedules", "resource,market,hour,mwh / G,DA,1,4")
    assert "t+11m/more/again.csv" in settlement("explain", revised.path, NODAL, *line).out
    assert "meter/first.csv" in settlement("explain", revised.path, NODAL, *line, "--version", "T+9B").out


def test_a_trade_with_an_id_in_one_file_and_none_in_another_is_suspect(market):
    header, row = "day,market,hour,location,seller,buyer,mwh", f"{NODAL},DA,1,N1,A,B,25"
    folder = market(NODAL).write("feeds/trades/old.csv", f"{header} / {row}")
    folder.write("feeds/trades/T+70B/new.csv", f"{header},Trade ID / {row},T1")
    (doubt,) = [
        each for each in MarketFiles(folder.path).snapshot(DAY).warnings if each.effect is Effect.SUSPECT
    ]
    assert (doubt.code, doubt.file, doubt.row) == ("trade_may_repeat", "feeds/trades/old.csv", 2)


def test_trades_of_two_files_that_differ_may_be_two_trades(market):
    header, row = "day,market,hour,location,seller,buyer,mwh", f"{NODAL},DA,1,N1,A,B"
    folder = market(NODAL).write("feeds/trades/a.csv", f"{header} / {row},25")
    (error,) = folder.write("feeds/trades/b.csv", f"{header} / {row},30").errors()
    assert error.code == "files_disagree" and "a column named trade" in error.cause
