"""The files under statements/: their versions, their totals, and their zips."""

from datetime import date

import pytest

from settlement.core.errors import Effect, InputError
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.market.statements.iso_statements import read_statements, statement_days
from tests.market.downloads import zipped
from tests.market.markets import NODAL, lines, texts

JUNE, HEADER = Period.parse("2024-06"), "TRADE_DATE,CHARGE_CODE,RSRC_ID,CURRENT_AMOUNT"
ONE = lines(f"{HEADER} / {NODAL},CC 6011,G,5")
ROWS = f"{HEADER} / {NODAL},6011,G,1 / {NODAL},6011,L,2 / 2024-06-15,6011,G,4 / 2024-06-15,6475,G,8"


def read(folder, period=JUNE, **as_of):
    return read_statements(MarketFiles(folder.path).as_of(**as_of), period)


def refusal(folder, period=JUNE):
    with pytest.raises(InputError) as raised:
        read(folder, period)
    return [(problem.code, problem.row) for problem in raised.value.problems]


@pytest.mark.parametrize(
    ("name", "content", "version"),
    [
        ("T+70B/june.csv", ONE, "T+70B"),
        ("T+70B/against T+9B.csv", ONE, "T+70B"),
        ("2024/june_T9B_final.csv", ONE, "T+9B"),
        ("june-preliminary.csv", ONE, "preliminary"),
        ("june T+70B.zip", zipped({"a.csv": ONE}), "T+70B"),
        ("june T+70B.zip", zipped({"T+9B/a.csv": ONE}), "T+9B"),
        ("JUNE.ZIP", zipped({"T+9B/a.csv": ONE}), "T+9B"),
        ("T+9B/a.csv", ONE.replace(b"CC 6011", b"6011 - Day-Ahead Energy"), "T+9B"),
        ("T+9B/a.csv", lines(f"{HEADER} / {NODAL},6011,G,5 / ,,,5"), "T+9B"),
        ("T+9B/a.csv", lines(f"{HEADER} / {NODAL},6011,G,5 / {NODAL},Sum,,5"), "T+9B"),
        ("T+70B/june.csv", lines(f"version,{HEADER} / T+9B,{NODAL},6011,G,5"), "T+9B"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_folder_or_a_name_gives_the_version(market, name, content, version):
    rows = read(market(NODAL).write(f"statements/{name}", content)).rows
    assert texts(rows, "version charge amount") == [f"{version},6011,5"]


def test_a_name_with_two_versions_gives_none(market):
    assert refusal(market(NODAL).write("statements/T+9B or T+70B.csv", ONE)) == [("missing_column", None)]


def test_a_version_is_not_known_before_its_date(market):
    folder = market(NODAL).write("statements/T+9B.csv", ONE).write("statements/T+70B.csv", ONE)
    known = [read(folder, known_on=date(2024, *day)).rows.height for day in ((6, 26), (6, 28), (9, 25))]
    assert known == [0, 1, 2]


@pytest.mark.parametrize(
    "totals",
    [
        ",,Total,15",
        "Grand total:,,,15",
        ",,,15",
        "2024-06-15,Total,,12",
        ",6011 Total,,7 / ,6475 Total,,8 / ,,,15",
        f"{NODAL},6011,Subtotal,3",
    ],
)
def test_a_total_is_passed_over_only_if_it_is_the_sum(market, totals):
    folder = market(NODAL).write("statements/T+9B.csv", f"{ROWS} / {totals}")
    assert texts(read(folder).rows, "amount") == ["1", "2", "4", "8"]
    folder.write("statements/T+9B.csv", f"{ROWS} / {totals}.01")
    assert refusal(folder) == [("total_row", 6 + totals.count("/"))]


def test_a_resource_may_be_called_total_something(market):
    folder = market(NODAL).write("statements/T+9B.csv", f"{ROWS} / 2024-06-15,6475,Total Solar,15")
    assert read(folder).rows.height == 5


def test_a_bad_file_stops_its_own_days_and_an_unread_one_is_dropped(market):
    folder = market(NODAL).write("statements/T+9B/june.csv", ROWS).write("statements/june.pdf", b"%PDF")
    folder.write("statements/T+9B/july.csv", f"{HEADER} / 2024-07-01,6011,G,1 / 2024-07-01,6475,G,x")
    folder.write("statements/may.xls", b"\xd0\xcf")
    assert {warning.file: warning.effect for warning in read(folder).warnings} == {
        "statements/may.xls": Effect.DROPPED,
        "statements/june.pdf": Effect.NOTE,
    }
    assert refusal(folder, Period.parse("2024-07-01")) == [("bad_value", 3)]
    assert statement_days(MarketFiles(folder.path)) == [
        date(2024, 6, 14),
        date(2024, 6, 15),
        date(2024, 7, 1),
    ]


@pytest.mark.parametrize(
    ("name", "version"), [("T+9B/a.csv", "T+9B"), ("a_T+9B.zip", "T+9B"), ("final.csv", "")]
)
def test_a_statement_that_is_named_may_have_its_version_in_its_name(market, name, version):
    folder = market(NODAL).write(
        f"_downloads/{name}", zipped({"a.csv": ONE}) if name.endswith("zip") else ONE
    )
    found = read_statements(MarketFiles(folder.path), JUNE, folder.path / "_downloads" / name)
    assert texts(found.rows, "version amount") == [f"{version},5"]


@pytest.mark.parametrize(
    ("times", "intervals"),
    [
        (["1,0"], {None}),
        ([f"{hour},1" for hour in range(1, 25)], {None}),
        (["1,1"], {1}),
        (["1,1", "1,2"], {1, 2}),
    ],
)
def test_a_code_given_by_the_hour_may_have_the_interval_0_or_1(market, times, intervals):
    rows = " / ".join([f"{HEADER},hour,interval", *(f"{NODAL},6475,G,5,{time}" for time in times)])
    assert set(read(market(NODAL).write("statements/T+9B/a.csv", rows)).rows["interval"]) == intervals
