"""Writes a report where the user asked for it."""

from collections.abc import Sequence

import polars as pl

from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import Sheet, workbook
from settlement.storage.location import open_location


def write_report(url: str, sheets: Sequence[Sheet], table: pl.DataFrame) -> None:
    """A workbook of the sheets, or for a name that ends in .csv, the one table."""
    folder, slash, name = url.rpartition("/")
    data = spreadsheet_csv(table) if name.lower().endswith(".csv") else workbook(sheets)
    open_location(folder + slash or ".").write(name, data)
