"""The findings as the sheets of a workbook."""

import polars as pl

from settlement.desk.findings.listing import FindingList
from settlement.render.workbook import Sheet

SIGN = "In dollars. A positive amount is one that the statement charges above ours."
_HEADERS = {"day": "Trading day", "description": "Charge"}
_SHOWN = ("finding", "day", "version", "code", "description", "resource", "amount", "cause", "deadline")


def findings_sheets(found: FindingList, title: str) -> list[Sheet]:
    rows, known = found.not_known.with_columns(pl.col("finding").str.replace("_", " ")), found.known
    notes = [title, found.verdict, *found.remarks, SIGN]
    sheets = [Sheet("Findings", rows.select(_SHOWN), notes, headers=_HEADERS)]
    if known.height:
        notes = ["Differences of known causes", "They need no action.", SIGN]
        sheets.append(Sheet("Known causes", known, notes, headers=_HEADERS))
    return sheets
