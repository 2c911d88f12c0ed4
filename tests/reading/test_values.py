"""What a cell is read as, and when it is refused."""

import io
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from settlement.tables import TABLES
from settlement.tables.schema import Column, Kind, Table
from tests.market.markets import places, texts
from tests.market.saving import delimited, workbook
from tests.support.reading import read_table


def table_of(kind, **options):
    return Table("t", "", (Column("n", Kind.ID, ""), Column("x", kind, "", optional=True, **options)))


def read(kind, *cells, separator=",", **options):
    _, data = delimited([("n", "x"), *enumerate(cells)], delimiter=separator)
    return read_table(table_of(kind, **options), data, "t.csv")


def values(*arguments, **options):
    return texts(read(*arguments, **options).checked(), "x")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,234.50", "1234.5"),
        ("(12.50)", "-12.5"),
        ("($1,234.50)", "-1234.5"),
        (" $ (12.50)", "-12.5"),
        ("-$5", "-5"),
        ("$-5", "-5"),
        (" $ -   ", "0"),
        (" -   ", "0"),
        ("'-1.2", "-1.2"),
        ('="-1.2"', "-1.2"),
        ("12.50-", "-12.5"),
        ("\u22123", "-3"),
        ("\u20133", "-3"),
        ("-1.234,50\xa0$", "-1234.5"),
        ("1,234", "1234"),
        ("1\xa0234,5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("+.5", "0.5"),
        ("5.", "5"),
        ("1.5E+3", "1500"),
        ("2.5e-6", "0.000003"),
        ("0.0000005", "0.000001"),
        ("-0.0000025", "-0.000003"),
        ("0.00000049999999999999999999999999999999999999999", "0"),
        ("0.30000000000000004", "0.3"),
        ("9999999999.999999", "9999999999.999999"),
        ("  ", ""),
    ],
)
def test_a_number(cell, value):
    assert values(Kind.QUANTITY, cell) == [value]


@pytest.mark.parametrize(
    "cell",
    [
        "NaN",
        "inf",
        "n/a",
        "#DIV/0!",
        "-",
        "$",
        "()",
        "(-5)",
        "1,23,4",
        "1 2",
        "12 MWh",
        "5%",
        "1_0",
        "10²",
        "0x10",
    ],
)
def test_what_is_no_number_is_refused_even_in_an_optional_column(cell):
    (error,) = read(Kind.QUANTITY, "1", cell).errors
    assert (str(error), error.code) == (
        f"t.csv, row 3, column x, value {cell!r}: it is not a number",
        "bad_value",
    )


@given(
    st.sampled_from([Kind.QUANTITY, Kind.PRICE, Kind.MONEY]),
    st.lists(
        st.from_regex(r"-?[0-9]{1,6}\.[0-9]{0,7}(5|50{20}1|49{20}|0{12})?", fullmatch=True),
        min_size=1,
        max_size=3,
    ),
)
def test_decimals_are_rounded_half_away_from_zero(kind, cells):
    unit = Decimal(1).scaleb(-table_of(kind).column("x").scale)
    expected = [Decimal(cell).quantize(unit, ROUND_HALF_UP) for cell in cells]
    assert read(kind, *cells).checked()["x"].to_list() == expected


@pytest.mark.parametrize(("last", "value"), [("-1.5", "-1.5"), ("0.0000025", "0.000003"), ("(2)", "-2")])
def test_a_long_file_is_read_as_a_short_one(last, value):
    rows = "n,x\n" + "a,0.000001\n" * 60_000 + f" b ,{last}\n"
    frame = read_table(table_of(Kind.QUANTITY), rows.encode(), "t.csv").checked()
    assert texts(frame.tail(2), "n x _row") == ["a,0.000001,60001", f"b,{value},60002"]


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (";", ["1,234"], ["1.234"]),
        (";", ["1.234", "0,5"], ["1234", "0.5"]),
        (";", ["1.234", "0.5"], ["1.234", "0.5"]),
        (";", ["1,234", "0.5"], ["1234", "0.5"]),
        (";", ["1.234", "1.234.567"], ["1234", "1234567"]),
        ("\t", ["1.234"], ["1.234"]),
        ("\t", ["1,234", "12,5"], ["1.234", "12.5"]),
        ("\t", ["$1,234"], ["1234"]),
        (",", ["1,234", "12,5"], ["1.234", "12.5"]),
        (",", ["1,234", "1.234"], ["1234", "1.234"]),
        (";", ["1,234", "1.234"], None),
        (";", ["1.234", "7"], None),
        ("\t", ["1,234", "7"], None),
        (",", ["1.234", "12,5"], None),
    ],
)
def test_the_file_decides_its_decimal_mark_or_the_cell_is_ambiguous(separator, cells, expected):
    if expected:
        assert values(Kind.QUANTITY, *cells, separator=separator) == expected
    else:
        errors = read(Kind.QUANTITY, *cells, separator=separator).errors
        assert errors and all("ambiguous" in error.cause for error in errors)


def test_a_stray_decimal_comma_is_refused():
    (error,) = read(Kind.QUANTITY, "1.5", "12,5", "2.5").errors
    assert (error.value, error.cause) == ("12,5", "the file mixes decimal points and decimal commas")


def test_whole_numbers():
    assert values(Kind.INTEGER, "7", "7.0", " 08 ", "1,200") == ["7", "7", "8", "1200"]
    assert places(read(Kind.INTEGER, "7.5", "1.00001", "4294967297").errors) == [
        (2, "x", "7.5"),
        (3, "x", "1.00001"),
        (4, "x", "4294967297"),
    ]


def test_bounds():
    errors = read(Kind.QUANTITY, "-0.1", "0", "1", "1.000001", minimum=0, maximum=1).errors
    assert [(error.value, error.cause) for error in errors] == [
        ("-0.1", "it must be at least 0"),
        ("1.000001", "it must be at most 1"),
    ]


@pytest.mark.parametrize(
    "cell",
    [
        "2005-06-15",
        "6/15/2005",
        "06/15/2005 12:00:00 AM",
        "2005/6/15",
        "20050615",
        "15.06.2005",
        "15-Jun-2005",
        "6/15/05",
        "06/15/05",
        "15-Jun-05",
        "June 15, 2005",
        "2005-06-15T00:00:00",
    ],
)
def test_a_date(cell):
    assert values(Kind.DATE, cell) == ["2005-06-15"]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2005-02-30"], "no such date"),
        (["05/06/15", "05/07/01"], "could stand first or last"),
        (["12/31/99"], "century"),
        (["15.06.05"], "two digits"),
        (["15/06/05"], "day first"),
        (["1/2/05", "15/6/05"], "ambiguous"),
        (["38518"], "day number"),
        (["2005-06-15 13:00"], "time of day"),
        (["15/6/2005"], "day first"),
        (["1/2/2005", "15/6/2005"], "ambiguous"),
    ],
)
def test_a_doubtful_date_is_refused(cells, cause):
    assert cause in read(Kind.DATE, *cells).errors[0].cause


def test_slashes_put_the_month_first_except_in_a_european_file():
    assert values(Kind.DATE, "1/2/2005") == ["2005-01-02"]
    assert values(Kind.DATE, "10/12/05", "10/13/05") == ["2005-10-12", "2005-10-13"]
    assert values(Kind.DATE, "1/2/2005", "1/13/2005", separator=";") == ["2005-01-02", "2005-01-13"]
    assert "ambiguous" in read(Kind.DATE, "1/2/2005", separator=";").errors[0].cause


def test_a_percentage_is_read_in_its_column_s_unit():
    assert values(Kind.QUANTITY, "25%", "12.5 %", "0.5", maximum=1) == ["0.25", "0.125", "0.5"]
    assert values(Kind.QUANTITY, "12,5%", separator=";", maximum=1) == ["0.125"]
    assert places(read(Kind.QUANTITY, "125%", maximum=1).errors) == [(2, "x", "125%")]
    assert places(read(Kind.QUANTITY, "25%").errors) == [(2, "x", "25%")]
    icpm = read_table(TABLES["icpm"], b"resource,mw,availability_pct\nA,5,97.5%\nB,5,96\n", "icpm.csv")
    assert texts(icpm.checked(), "availability_pct") == ["97.5", "96"]


def test_a_cell_that_shows_97_percent_is_97_only_in_a_column_of_percentages():
    cells = [(0.97, 9), (0.9725, 10), (0.975, "0.0%"), (96, '0"%"'), (95, "0\\%"), (94, "0.00")]
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 1, ["resource", "mw", "availability_pct"])
        for row, (value, shown_as) in enumerate(cells, 1):
            sheet.write(row, 1, f"R{row}")
            sheet.write_row(row, 2, [value, value], book.add_format({"num_format": shown_as}))
    rows = read_table(TABLES["icpm"], file.getvalue(), "icpm.xlsx").checked()
    assert texts(rows, "availability_pct") == ["97", "97.25", "97.5", "96", "95", "94"]
    assert texts(rows, "mw") == ["0.97", "0.9725", "0.975", "96", "95", "94"]


def test_flags():
    assert values(Kind.FLAG, "TRUE", "yes", "1", "No", "false", "") == ["True"] * 3 + ["False"] * 3
    assert places(read(Kind.FLAG, "maybe").errors) == [(2, "x", "maybe")]


@pytest.mark.parametrize("others", [3, 3000])
@pytest.mark.parametrize(
    ("cell", "expected"), [("A 1 ", "A 1"), ("A1\n", "A1"), ("A\xa01", "A 1"), ('="007"', "007"), ("A", "A")]
)
def test_an_id_is_tidied_among_few_others_or_many(others, cell, expected):
    assert values(Kind.ID, *(f"CRR{number}" for number in range(others)), cell)[-1] == expected


def test_ids_are_text():
    cells = ["007", "1e3", "NA", "null", " a/b ", "Zoe\u0308", '="007"', "'=1+1", "''=x", "'tis", "発電所"]
    expected = ["007", "1e3", "NA", "null", "a/b", "Zoë", "007", "=1+1", "'=x", "'tis", "発電所"]
    assert values(Kind.ID, *cells) == expected
    assert "spreadsheet's error" in read(Kind.ID, "#N/A").errors[0].cause


def test_keywords_in_any_case():
    assert values(Kind.ID, "da", "Non-Spin ", choices=("DA", "non_spin")) == ["DA", "non_spin"]
    assert values(Kind.ID, "ON", "Off", "On-Peak", choices=("peak", "off_peak")) == [
        "peak",
        "off_peak",
        "peak",
    ]
    assert values(Kind.ID, "6486.0", choices=("6486",)) == ["6486"]
    assert read(Kind.ID, "64.86", choices=("6486",)).errors


def test_mixed_text_has_its_numbers_and_dates_respelt():
    cells = ["$1,000.50", "6/15/2005", "participant", "20050615", "1e-05", "TRUE"]
    expected = ["1000.50", "2005-06-15", "participant", "20050615", "0.00001", "TRUE"]
    assert values(Kind.TEXT, *cells, mixed=True) == expected


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        (Kind.ID, [1001, "007", 1234567890123], ["1001", "007", "1234567890123"]),
        (
            Kind.MONEY,
            [0.1 + 0.2, 2.675, 100000000.005, "$1,234.50"],
            ["0.3", "2.68", "100000000.01", "1234.5"],
        ),
        (Kind.DATE, [date(2005, 6, 15), "6/16/2005"], ["2005-06-15", "2005-06-16"]),
    ],
)
def test_a_workbooks_cells_are_what_the_user_typed(kind, cells, expected):
    _, data = workbook([("n", "x"), *enumerate(cells)])
    assert texts(read_table(table_of(kind), data, "t.xlsx").checked(), "x") == expected


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (Kind.ID, ["007", "1234", "7", "7", "7.5", "000012345"]),
        (Kind.TEXT, ["007", "1234", "7", "7", "7.5", "000012345"]),
        (Kind.MONEY, ["7", "1234", "7", "7", "7.5", "12345"]),
    ],
)
def test_an_id_keeps_the_zeros_that_its_number_format_shows(kind, expected):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        book.add_worksheet("notes").write(5, 3, 1, book.add_format({"num_format": "00000"}))
        sheet = book.add_worksheet("t")
        sheet.write_row(2, 2, ["n", "x"])
        cells = [(7, "000"), (1234, "000"), ("7", "000"), (7, "0.00"), (7.5, "000"), (12345, "000000000")]
        for row, (value, shown_as) in enumerate(cells, 3):
            sheet.write(row, 2, row)
            sheet.write(row, 3, value, book.add_format({"num_format": shown_as}))
    assert texts(read_table(table_of(kind), file.getvalue(), "t.xlsx").checked(), "x") == expected


@pytest.mark.parametrize(
    ("kind", "cells", "expected"),
    [
        (Kind.ID, pl.Series([1001.0, None]), ["1001", ""]),
        (Kind.ID, pl.Series(["b", "a"], dtype=pl.Enum(["a", "b"])), ["b", "a"]),
        (Kind.MONEY, pl.Series([2.675, 1e-9]), ["2.68", "0"]),
        (Kind.QUANTITY, pl.Series([1234.1], dtype=pl.Float32), ["1234.1"]),
        (Kind.MONEY, pl.Series([Decimal("0.125"), Decimal("-0.005")]), ["0.13", "-0.01"]),
        (Kind.INTEGER, pl.Series([3.0, None]), ["3", ""]),
        (Kind.FLAG, pl.Series([1, 0]), ["True", "False"]),
        (Kind.DATE, pl.Series([datetime.fromisoformat("2005-06-15")]), ["2005-06-15"]),
        (Kind.TEXT, pl.Series([12, 13]), ["12", "13"]),
    ],
)
def test_parquets_types(kind, cells, expected):
    file = io.BytesIO()
    pl.DataFrame({"x": cells}).with_columns(n=pl.lit("a")).write_parquet(file)
    assert texts(read_table(table_of(kind), file.getvalue(), "t.parquet").checked(), "x") == expected
