"""The ways in which people save a table. Each takes a Table and its rows, header first, as text."""

import csv
import io
from datetime import date
from decimal import Decimal

import polars as pl
import xlsxwriter

from settlement.tables.schema import Kind

NUMBERS = (Kind.QUANTITY, Kind.PRICE, Kind.MONEY)


def delimited(rows, encoding="utf-8", lineterminator="\n", **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator=lineterminator, **dialect).writerows(rows)
    return ".csv", text.getvalue().encode(encoding)


def respelt(table, rows, kinds, spell):
    """With each filled cell of those kinds spelt anew. A parameter's value may be a number."""

    def is_chosen(name, cell):
        if table.column(name).mixed:
            return Kind.MONEY in kinds and cell.lstrip("-")[:1].isdigit()
        return cell != "" and table.column(name).kind in kinds

    cells = [
        [spell(c) if is_chosen(n, c) else c for n, c in zip(rows[0], row, strict=True)] for row in rows[1:]
    ]
    return [rows[0], *cells]


def accounting(cell):
    number = Decimal(cell)
    return f"(${-number:,f})" if number < 0 else f" ${number:,f} "


def european(cell):
    return f"{Decimal(cell) * Decimal('1.0'):,f}".translate(str.maketrans(",.", ".,"))


def us_date(cell):
    day = date.fromisoformat(cell)
    return f"{day.month}/{day.day}/{day.year}"


def titled(rows):
    return [["Société Générale d\u2019Électricité, monthly export"], ["Saved", "6/15/2005"], [], *rows]


def with_gaps(rows):
    return [rows[0], [], *rows[1:2], [""] * len(rows[0]), ["  "], *rows[2:], [], [""] * len(rows[0])]


def workbook(rows, first_row=0, first_column=0, **more_sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "m/d/yyyy", "in_memory": True}) as book:
        for name, cells in {**more_sheets, "Sheet1": rows}.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(cells, first_row):
                sheet.write_row(number, first_column, row)
    return ".xlsx", file.getvalue()


def typed(table, rows):
    """As a spreadsheet holds cells: binary numbers, dates, flags and numeric ids."""
    rows = respelt(table, rows, (Kind.ID,), lambda c: int(c) if c.isdigit() and c[0] != "0" else c)
    rows = respelt(table, rows, (*NUMBERS, Kind.INTEGER), float)
    rows = respelt(table, rows, (Kind.DATE,), date.fromisoformat)
    return respelt(table, rows, (Kind.FLAG,), lambda cell: cell == "true")


def parquet(rows, **options):
    file = io.BytesIO()
    pl.read_csv(delimited(rows)[1], **options).write_parquet(file)
    return ".parquet", file.getvalue()


def inferred_parquet(table, rows):
    words = {name: pl.String for name in rows[0] if table.column(name).kind in (Kind.ID, Kind.TEXT)}
    return parquet(rows, schema_overrides=words, infer_schema_length=None, try_parse_dates=True)


def everything(table, rows):
    rows = respelt(table, respelt(table, rows, NUMBERS, accounting), (Kind.FLAG,), str.upper)
    rows = [[f" {name.replace('_', ' ').title()}" for name in rows[0]], *rows[1:]]
    return delimited(titled(with_gaps([row[::-1] for row in rows])), "utf-16", "\r\n", delimiter="\t")


WAYS = {
    "xlsx": lambda table, rows: workbook(typed(table, rows)),
    "xlsx of text": lambda table, rows: workbook(rows),
    "xlsx with a title": lambda table, rows: workbook(
        titled(with_gaps(typed(table, rows))), 1, 2, Notes=[["Prepared by settlements"]]
    ),
    "Parquet of text": lambda table, rows: parquet(rows, infer_schema=False),
    "Parquet of floats": inferred_parquet,
    "byte order mark": lambda table, rows: delimited(rows, "utf-8-sig"),
    "CRLF": lambda table, rows: delimited(rows, lineterminator="\r\n"),
    "CR": lambda table, rows: delimited(rows, lineterminator="\r"),
    "UTF-16": lambda table, rows: delimited(rows, "utf-16", "\r\n", delimiter="\t"),
    "UTF-16 with no mark": lambda table, rows: delimited(rows, "utf-16-be"),
    "Windows-1252": lambda table, rows: delimited(titled(rows), "cp1252"),
    "semicolons": lambda table, rows: delimited(rows, delimiter=";"),
    "decimal commas": lambda table, rows: delimited(
        respelt(table, rows, NUMBERS, lambda cell: cell.replace(".", ",")), delimiter=";"
    ),
    "thousands points": lambda table, rows: delimited(respelt(table, rows, NUMBERS, european), delimiter=";"),
    "tabs": lambda table, rows: delimited(rows, delimiter="\t"),
    "all quoted": lambda table, rows: delimited(rows, quoting=csv.QUOTE_ALL),
    "spaces": lambda table, rows: delimited([[f" {cell} " for cell in row] for row in rows]),
    "header in capitals": lambda table, rows: delimited([[name.upper() for name in rows[0]], *rows[1:]]),
    "header in words": lambda table, rows: delimited(
        [[f" {name.replace('_', ' ').title()} " for name in rows[0]], *rows[1:]]
    ),
    "columns reversed": lambda table, rows: delimited([row[::-1] for row in rows]),
    "rows reversed": lambda table, rows: delimited([rows[0], *rows[:0:-1]]),
    "title": lambda table, rows: delimited(titled(rows)),
    "empty rows": lambda table, rows: delimited(with_gaps(rows)),
    "separator after each row": lambda table, rows: delimited([rows[0], *([*row, ""] for row in rows[1:])]),
    "TRUE": lambda table, rows: delimited(respelt(table, rows, (Kind.FLAG,), str.upper)),
    "yes": lambda table, rows: delimited(
        respelt(table, rows, (Kind.FLAG,), {"true": "yes", "false": "No"}.get)
    ),
    "accounting": lambda table, rows: delimited(respelt(table, rows, NUMBERS, accounting)),
    "exponents": lambda table, rows: delimited(respelt(table, rows, NUMBERS, lambda c: f"{Decimal(c):E}")),
    "whole numbers with a point": lambda table, rows: delimited(
        respelt(table, rows, (Kind.INTEGER,), "{}.0".format)
    ),
    "US dates": lambda table, rows: delimited(respelt(table, rows, (Kind.DATE,), us_date)),
    "many at once": everything,
}
