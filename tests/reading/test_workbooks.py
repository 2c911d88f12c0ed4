"""What a workbook's XML says beside its values: formulas, formats, merged cells and shared texts."""

import io
import re
import zipfile

import pytest
import xlsxwriter

from settlement.tables import TABLES
from tests.market.downloads import zipped
from tests.market.markets import NODAL, places, texts
from tests.support.reading import read_table

SHEET = "xl/worksheets/sheet1.xml"


def written(header, fill):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, header.split())
        fill(book, sheet)
    return file.getvalue()


def edited(data, **edits):
    """`sheet` and `book` change the XML of those parts."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for name, part in (("sheet", SHEET), ("book", "xl/workbook.xml")):
        parts[part] = edits.get(name, str)(parts[part].decode()).encode()
    return zipped(parts)


def read(table, data):
    return read_table(TABLES[table], data, "t.xlsx")


def with_formula(*value, column=1):
    def fill(_, sheet):
        sheet.write_row(1, 0, ["A", 1])
        sheet.write_formula(1, column, "=2+3", None, *value)

    return written("party applications", fill)


def calculated(xml):
    return xml.replace('fullCalcOnLoad="1"', "")


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


def as_text(value):
    return lambda xml: xml.replace('<c r="B2"', '<c r="B2" t="str"').replace(
        "<v>0</v></c></row></sheetData>", f"{value}</c></row></sheetData>"
    )


def without_value(xml):
    return xml.replace("</f><v>0</v>", "</f>")


@pytest.mark.parametrize(
    "edits",
    [
        {},
        {"book": lambda xml: xml.replace('fullCalcOnLoad="1"', 'calcMode="manual" calcOnSave="0"')},
        {"book": prefixed, "sheet": prefixed},
        {"sheet": as_text("<v></v>")},
        {"book": calculated, "sheet": as_text("")},
        {"book": calculated, "sheet": lambda xml: prefixed(without_value(xml))},
        {"book": calculated, "sheet": lambda xml: re.sub(r' r="\w+"', "", without_value(xml))},
    ],
)
def test_a_formula_that_was_never_calculated_is_refused(edits):
    (error,) = read("station_power", edited(with_formula(), **edits)).errors
    assert (error.row, error.column) == (2, "applications") and "formula has no saved value" in error.cause


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (with_formula(5), "5"),
        (edited(with_formula(), book=calculated), "0"),
        (edited(with_formula(), book=calculated, sheet=as_text("<v></v>")), ""),
        (with_formula(column=4), "1"),
    ],
    ids=["a value given", "a true zero", "an empty text", "in a column that is not read"],
)
def test_other_formulas_are_read(data, expected):
    assert texts(read("station_power", data).checked(), "applications") == [expected]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        *((code, "3.25") for code in ("0.00\\ %", '0.00" "%', "%0.0", "0.0_)%", "[Red]0%;-0%", '0" a;b "%')),
        *((code, "0.0325") for code in ('0.00" %"', "0.00\\%", "0.00_%", "[$%-409]0.00", '0.0"0%"')),
    ],
)
def test_only_a_bare_percent_sign_scales_a_number(code, expected):
    def fill(book, sheet):
        sheet.write_row(1, 0, ["R", 5])
        sheet.write(1, 2, 0.0325, book.add_format({"num_format": code}))

    rows = read("icpm", written("resource mw availability_pct", fill)).checked()
    assert texts(rows, "availability_pct") == [expected]


def test_a_share_among_the_parameters_may_be_a_percentage(market):
    def fill(book, sheet):
        sheet.write_column(1, 0, ["tolerance_band_share", "udp_shortfall_share"])
        sheet.write(1, 1, 0.035, book.add_format({"num_format": "0.0%"}))
        sheet.write(2, 1, "40 %")

    folder = market(NODAL).write("reference/parameters.xlsx", written("name value", fill))
    (folder.path / "reference/parameters.csv").unlink()
    assert texts(folder.snapshot(scope="market").table("parameters"), "value")[:2] == ["0.035", "0.4"]
    spellings = (folder.snapshot(scope="market", tolerance_band_share=text) for text in ("3%", "0.03"))
    assert len({snapshot.digest() for snapshot in spellings}) == 1
    assert "must be a number" in folder.errors(max_bid_level="3%")[0].cause


def merging(cells, value, header="party name role customer_number"):
    def fill(_, sheet):
        for row, party in enumerate("ABC", 1):
            sheet.write_row(row, 0, [party, party.lower()])
        sheet.merge_range(cells, value)

    return written(header, fill)


def test_a_cell_merged_over_rows_gives_its_value_to_each():
    assert texts(read("parties", merging("C2:C3", "owner")).checked(), "role") == ["owner", "owner", ""]
    assert texts(read("parties", merging("C2:D3", "")).checked(), "role") == ["", "", ""]


def test_a_merged_cell_that_could_mean_two_things_is_refused():
    assert places(read("parties", merging("C2:D2", "owner")).errors) == [(2, "customer_number", None)]
    assert places(read("adjustments", merging("C2:C4", 100, "party reason amount")).errors) == [
        (2, "amount", None)
    ]


def test_one_long_text_in_many_cells_is_refused_before_it_is_copied():
    data = written("party name", lambda _, sheet: sheet.write_column(1, 1, ["x" * 32_000] * 5_000))
    assert "bytes of text in its cells" in read("parties", data).errors[0].cause
