"""The morning's status as the sheets of a workbook."""

from settlement.desk.findings.sheets import findings_sheets
from settlement.desk.reconcile.sheets import summary_sheet
from settlement.desk.status.days import DeskStatus
from settlement.render.workbook import Sheet

_HEADERS = {"day": "Trading day", "findings": "Findings to act on", "sent": "Disputes sent"}


def status_sheets(found: DeskStatus, title: str) -> list[Sheet]:
    notes = [title, found.verdict, "In dollars. A positive amount is due to the ISO."]
    sheets = [Sheet("Status", found.to_read, notes, headers=_HEADERS)]
    if compared := found.reconciliation:
        sheets += [
            *findings_sheets(found.findings, "Findings"),
            summary_sheet(compared, "The statements by code"),
        ]
    return sheets
