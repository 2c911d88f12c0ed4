"""The morning's status as the sheets of a workbook."""

from settlement.desk.status.steps import DeskStatus
from settlement.render.workbook import Sheet


def status_sheets(found: DeskStatus, title: str) -> list[Sheet]:
    sign = "A positive amount is due to the ISO. The difference is the statement's amount less ours."
    sheets = [Sheet("Status", found.days, [title, found.verdict, sign])]
    if compared := found.reconciliation:
        notes = ["The statements by code", compared.verdict, compared.coverage, *compared.notes]
        sheets += [Sheet("By code", compared.summary, notes), Sheet("Differences", compared.differences)]
    return sheets
