"""A reconciliation as the sheets of a workbook."""

import polars as pl

from settlement.desk.reconcile.reconciliation import Reconciliation
from settlement.render.workbook import Chart, Sheet

SIGN = "In dollars. A positive amount is due to the ISO. The difference is the statement's amount less ours."
HEADERS = {"day": "Trading day", "description": "Charge", "amount": "Statement", "our_amount": "Ours"}
_MOST_LISTED = 500
_LISTED = (
    *("day", "version", "code", "description", "party", "resource", "location", "hour", "interval"),
    *("amount", "our_amount", "difference", "finding", "cause", "file", "row"),
)


def reconciliation_sheets(found: Reconciliation, title: str) -> list[Sheet]:
    chart = Chart("The statement less ours, in dollars", "code", ["difference"], below=True)
    sheets = [summary_sheet(found, title, chart if found.differences.height else None)]
    if rows := found.differences.height:
        largest = found.differences.head(_MOST_LISTED).select(_LISTED)
        heading = "Every difference, largest first"
        if rows > _MOST_LISTED:
            heading = f"The {_MOST_LISTED} largest of {rows:,} differences. A .csv report has them all"
        used = largest.select(column.name for column in largest if column.count())
        sheets.append(Sheet("Differences", used, [heading, SIGN], headers=HEADERS))
    return sheets


def summary_sheet(found: Reconciliation, title: str, chart: Chart | None = None) -> Sheet:
    codes = found.summary.with_columns(pl.col("finding").str.replace("_", " "))
    return Sheet(
        "By code", codes, [title, found.verdict, found.coverage, *found.notes, SIGN], chart, headers=HEADERS
    )
