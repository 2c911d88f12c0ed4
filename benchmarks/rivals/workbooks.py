"""Writes a day's lines as one workbook for each party. Usage: workbooks.py WRITER LINES.csv

Each library is used in its quickest way: with floats, no formats and no widths.
"""

import io
import sys
from importlib import import_module

import polars as pl

from settlement.render.workbook import Sheet, workbook
from settlement.tables.result import LINES


def splicing(lines: pl.DataFrame, data: io.BytesIO) -> None:
    data.write(workbook([Sheet("Lines", lines)]))


def xlsxwriter(lines: pl.DataFrame, data: io.BytesIO) -> None:
    with import_module("xlsxwriter").Workbook(data, {"in_memory": True}) as book:
        page = book.add_worksheet("Lines")
        page.write_row(0, 0, lines.columns)
        for index, column in enumerate(lines):
            is_text = column.dtype == pl.String
            write = page.write_string if is_text else page.write_number
            for row, value in enumerate((column if is_text else column.cast(pl.Float64)).to_list(), 1):
                if value is not None:
                    write(row, index, value)


def xlsxturbo(lines: pl.DataFrame, data: io.BytesIO) -> None:
    import_module("xlsxturbo").dfs_to_xlsx([(_floats(lines), "Lines")], data, compression_level=1)


def rustpy_xlsxwriter(lines: pl.DataFrame, data: io.BytesIO) -> None:
    import_module("rustpy_xlsxwriter").write_worksheets([("Lines", _floats(lines))], data)


def _floats(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.with_columns(pl.selectors.decimal().cast(pl.Float64))


if __name__ == "__main__":
    writers = {each.__name__: each for each in (splicing, xlsxwriter, xlsxturbo, rustpy_xlsxwriter)}
    for part in pl.read_csv(sys.argv[2], schema=LINES).partition_by("party"):
        writers[sys.argv[1]](part, io.BytesIO())
