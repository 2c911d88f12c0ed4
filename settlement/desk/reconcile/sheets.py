"""A reconciliation as the sheets of a workbook."""

import polars as pl

from settlement.desk.reconcile.reconciliation import Reconciliation
from settlement.render.workbook import Chart, Sheet

_SIGN = "A positive amount is due to the ISO."


def reconciliation_sheets(found: Reconciliation, title: str) -> list[Sheet]:
    notes = [
        title,
        found.verdict,
        found.coverage,
        *found.notes,
        f"{_SIGN} The difference is the statement's amount less ours.",
    ]
    if found.differences.is_empty():
        chart = Chart("Net by charge, in dollars", "charge", ["amount", "our_amount"])
        return [Sheet("By charge", found.by_charge, notes, chart), Sheet("By code", found.summary)]
    chart = Chart("The statement less ours, in dollars", "charge", ["difference"])
    return [
        Sheet("Summary", found.by_charge.filter(pl.col("differences") > 0), notes, chart),
        Sheet("Differences", found.differences),
        Sheet("By charge", found.by_charge),
        Sheet("By code", found.summary),
    ]
