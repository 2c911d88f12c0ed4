"""Writes a report where the user asked for it."""

from collections.abc import Sequence

import polars as pl

from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import Sheet, workbook
from settlement.storage.outputs import write_outputs


def write_report(url: str, sheets: Sequence[Sheet], table: pl.DataFrame) -> None:
    """Writes a workbook of the sheets, or for a name that ends in .csv, the one table."""
    write_outputs({url: spreadsheet_csv(table) if url.lower().endswith(".csv") else workbook(sheets)})
