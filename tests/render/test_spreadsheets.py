import io
import zipfile
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.render import splicing
from settlement.render import workbook as module
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import Chart, Sheet, workbook
from settlement.tables.schema import Column, Kind, Table
from tests.support.documents import AWKWARD, CHINESE, csv_rows, opened
from tests.support.reading import read_table

FRAME = pl.DataFrame(
    {
        "name": ["a", None],
        "amount": [Decimal("-1234.50"), Decimal("99999999999.99")],
        "day": [date(2010, 7, 15), None],
        "hour": [None, 25],
        "billed": [True, False],
    }
)


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_csv_guards_text_and_leaves_numbers(dtype):
    frame = pl.DataFrame({"id": pl.Series(["=1+1", "-A", "A-1"], dtype=dtype), "amount": Decimal("-5.00")})
    assert spreadsheet_csv(frame) == b"id,amount\n'=1+1,-5.00\n'-A,-5.00\nA-1,-5.00\n"


@given(st.lists(st.text("'=+-@\t\r\n\",a", min_size=1), min_size=1))
def test_guarding_is_complete(texts):
    cells = [row["text"] for row in csv_rows(spreadsheet_csv(pl.DataFrame({"text": texts})))]
    assert not any(cell[0] in "=+-@\t\r" for cell in cells)
    assert all(cell in (text, f"'{text}") for cell, text in zip(cells, texts, strict=True))


def test_our_readers_undo_the_guard():
    texts = [*AWKWARD, CHINESE, "'=1", "''-1", "'a"]
    table = Table("ids", "", [Column("id", Kind.ID, "")])
    read = read_table(table, spreadsheet_csv(pl.DataFrame({"id": texts})), "ids.csv").checked()
    assert read["id"].to_list() == texts


def test_a_workbook_has_real_numbers_under_a_frozen_header():
    data = workbook([Sheet("Lines", FRAME, ["Title", "Note"], Chart("Amounts", "name", ["amount"]))])
    page = opened(data)["Lines"]
    assert page.freeze_panes == "A5"
    assert [cell.value for cell in page[4]] == FRAME.columns
    assert [cell.data_type for cell in page[5]] == ["s", "n", "d", "n", "b"]
    assert (page["B5"].value, page["B5"].number_format) == (-1234.5, "#,##0.00")
    assert (page["C5"].value.date(), page["A6"].value, page["D6"].value) == (date(2010, 7, 15), None, 25)
    archive = zipfile.ZipFile(io.BytesIO(data))
    assert b"<v>99999999999.99</v>" in archive.read("xl/worksheets/sheet1.xml")
    assert b"Lines!$B$5:$B$6" in archive.read("xl/charts/chart1.xml")


def test_text_in_a_workbook_stays_text():
    texts = [*AWKWARD, CHINESE, " padded ", "two\nlines", "bell\x07"]
    data = workbook([Sheet("Ids", pl.DataFrame({"=A1": texts}), ["=2+2"])])
    assert {cell.data_type for cell in opened(data)["Ids"]["A"] if cell.value} == {"s"}
    read = pl.read_excel(io.BytesIO(data), read_options={"header_row": 2})
    assert read.to_dict(as_series=False) == {"=A1": texts}


def test_few_rows_and_many_are_written_alike(monkeypatch):
    sheets = [Sheet("Lines", FRAME), Sheet("Ids", pl.DataFrame({"id": [*AWKWARD, None, "", "bell\x07"]}))]
    as_few = workbook(sheets)
    monkeypatch.setattr(splicing, "_FEW_ROWS", 0)
    assert workbook(sheets) == as_few


def test_a_long_frame_continues_on_the_next_sheet(monkeypatch):
    monkeypatch.setattr(module, "_MOST_ROWS", 2)
    book = opened(workbook([Sheet("Lines", pl.DataFrame({"n": range(5)})), Sheet("None", FRAME.clear())]))
    assert {page.title: [cell.value for cell in page["A"]] for page in book} == {
        "Lines": ["n", 0, 1],
        "Lines 2": ["n", 2, 3],
        "Lines 3": ["n", 4],
        "None": ["name"],
    }


def test_no_clock_enters_a_workbook():
    archive = zipfile.ZipFile(io.BytesIO(workbook([Sheet("Lines", FRAME)])))
    assert {member.date_time for member in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}
    assert archive.read("docProps/core.xml").count(b"1980-01-01") == 2


@pytest.mark.parametrize("few_rows", [0, 300])
def test_a_row_is_as_tall_as_its_wrapped_text(monkeypatch, few_rows):
    monkeypatch.setattr(splicing, "_FEW_ROWS", few_rows)
    frame = pl.DataFrame(
        {"cause": ["word " * 30, "short", None, "x" * 9000], "note": ["", "a\nb", "<row>", ""]}
    )
    page = opened(workbook([Sheet("Findings", frame, headers={})]))["Findings"]
    assert [page.row_dimensions[row].height for row in range(2, 6)] == [45, 30, None, 409]


def test_a_sheet_for_people_has_headers_in_words_and_prints_them_on_each_page():
    frame = pl.DataFrame({"cost_centre": ["a " * 80] * 3, "iso_mwh": [1, 2, 3], "pnl": [4, 5, 6]})
    chart = Chart("Profit", "cost_centre", ["pnl"], line=True)
    data = workbook([Sheet("Days", frame, ["Title"], chart, headers={"pnl": "Profit"})])
    page = opened(data)["Days"]
    assert [cell.value for cell in page[3]] == ["Cost centre", "ISO MWh", "Profit"]
    assert page["A6"].alignment.wrap_text
    assert (page.print_title_rows, page.auto_filter.ref) == ("$3:$3", "A3:C6")
    assert b"<c:lineChart>" in zipfile.ZipFile(io.BytesIO(data)).read("xl/charts/chart1.xml")


@pytest.mark.parametrize("last", [date(2010, 7, 15), date(2010, 7, 16), None])
def test_a_long_column_of_dates_keeps_its_last(last):
    frame = pl.DataFrame({"day": [*[date(2010, 7, 15)] * 20_000, last], "hour": 1})
    assert spreadsheet_csv(frame).decode() == "day,hour\n" + "2010-07-15,1\n" * 20_000 + f"{last or ''},1\n"
