"""Writes a day's lines as one workbook for each party, by splicing or with XlsxWriter alone.

Usage: workbooks.py splicing|library LINES.csv
"""

import io
import sys

import polars as pl
import xlsxwriter

from settlement.render.workbook import Sheet, workbook
from settlement.tables.result import LINES


def with_the_library(lines: pl.DataFrame) -> bytes:
    """Its quickest way: no formats, no widths, and no test of each value's type."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        page = book.add_worksheet("Lines")
        page.write_row(0, 0, lines.columns)
        for index, column in enumerate(lines):
            is_text = column.dtype == pl.String
            write = page.write_string if is_text else page.write_number
            for row, value in enumerate((column if is_text else column.cast(pl.Float64)).to_list(), 1):
                if value is not None:
                    write(row, index, value)
    return data.getvalue()


def by_splicing(lines: pl.DataFrame) -> bytes:
    return workbook([Sheet("Lines", lines)])


if __name__ == "__main__":
    writer = {"library": with_the_library, "splicing": by_splicing}[sys.argv[1]]
    parts = pl.read_csv(sys.argv[2], schema=LINES).partition_by("party")
    print(sum(len(writer(part)) for part in parts))
