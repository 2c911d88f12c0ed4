"""The desk's results as the sheets of workbooks, for a reader who has not seen this program."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl
import polars.selectors as cs

from settlement.core.period import Period
from settlement.desk.bill.bill import BASES
from settlement.render.workbook import Chart, Sheet

if TYPE_CHECKING:
    from settlement.desk.bill.bill import Bill
    from settlement.desk.cash import Cash
    from settlement.desk.contracts.listing import Contracts
    from settlement.desk.findings.listing import FindingList
    from settlement.desk.invoice import InvoiceCheck
    from settlement.desk.reconcile.reconciliation import Reconciliation
    from settlement.desk.restatement import Restatement
    from settlement.desk.status.days import DeskStatus

DUE = "In dollars. A positive amount is due to the ISO."
_ABOVE_OURS = "In dollars. A positive amount is one that the statement charges above ours."
_COMPARED = f"{DUE} The difference is the statement's amount less ours."
_HEADERS = {"day": "Trading day", "description": "Charge"}
_SIDES = {"amount": "Statement", "our_amount": "Ours"}
_MOST_DIFFERENCES = 500


def sheet(
    name: str,
    rows: pl.DataFrame,
    notes: Sequence[str],
    chart: Chart | None = None,
    *,
    headers: Mapping[str, str] | None = None,
    totalled: Sequence[str] = (),
) -> Sheet:
    """A sheet in words, with MWh to three places. A last row adds up the `totalled` columns, if any."""
    if chart and not (series := [each for each in chart.values if (rows[each] != 0).any()]):
        chart = None
    elif chart:
        chart = replace(chart, title=f"{chart.title}, in dollars", values=series, below=True)
    if totalled:
        label = rows.columns[0]
        sums = rows.select(pl.lit("Total").alias(label), pl.col(totalled).sum())
        rows = pl.concat([rows.cast({label: pl.String}), sums], how="diagonal")
    rows = rows.with_columns(
        cs.by_name("finding", require_all=False).str.replace("_", " "),
        to_places(cs.matches("^(?:[a-z]+_)?mwh$"), 3),
    )
    return Sheet(name, rows, notes, chart, has_total=bool(totalled), headers={**_HEADERS, **(headers or {})})


def to_places(columns: pl.Expr, places: int) -> pl.Expr:
    return columns.round(places, "half_away_from_zero").cast(pl.Decimal(38, places))


def period_words(period: Period) -> str:
    return f"{period.first:%B %Y}" if period.is_month else str(period).replace("..", " to ")


def bill_sheets(bill: Bill, bridge: pl.DataFrame, by: Sequence[str] = ()) -> list[Sheet]:
    """The bill's lines are too many to read, so it has only totals, and those `by` the key that was asked."""
    notes = [
        f"The ISO's bill for {period_words(bill.period)}",
        bill.verdict,
        "Stated is on a statement. Calculated is our own lines, for a day with no statement. "
        "Estimated is the mean of earlier statements, for what we cannot calculate.",
        *(each.cause for each in bill.warnings if each.code == "nothing_estimated"),
        DUE,
    ]
    bridged = [
        "From the estimate to the latest statements",
        "Meter and price are what each version's input changed in our own lines. All else is the rest of "
        "the change: uplifts, the ISO's own methods, and its errors.",
        DUE,
    ]
    days, dollars = bill.by_basis("day"), (*BASES, "total")
    versions = [bill.versions[day].name if day in bill.versions else None for day in days["day"]]
    days = days.insert_column(1, pl.Series("version", versions, pl.String))
    by_day = Chart("The bill by day", "day", BASES, stacked=True, upright=True) if days.height > 1 else None
    resources = bill.by_basis("party", "resource")
    sheets = [
        sheet("By code", bill.by_basis("code"), notes, totalled=dollars),
        sheet("Bridge", bridge, bridged, headers={"step": "Version", "bill": "The bill after it"}),
        sheet("By day", days, ["The bill day by day", DUE], by_day, totalled=dollars),
        sheet("By resource", resources, ["The bill by party and resource", DUE], totalled=dollars),
    ]
    if by:
        sheets.append(sheet("As asked", bill.by(by), ["The bill, at the detail that was asked for", DUE]))
    return sheets


def findings_sheets(found: FindingList, title: str) -> list[Sheet]:
    shown = ("finding", "day", "version", "code", "description", "resource", "amount", "cause", "deadline")
    notes = [title, found.verdict, *found.remarks, _ABOVE_OURS]
    sheets = [sheet("Findings", found.not_known.select(shown), notes)]
    if (known := found.known("resource")).height:
        notes = ["Differences of known causes", "They need no action.", _ABOVE_OURS]
        sheets.append(sheet("Known causes", known, notes))
    return sheets


def status_sheets(found: DeskStatus, title: str) -> list[Sheet]:
    headers = {"findings": "Findings to act on", "sent": "Disputes sent"}
    sheets = [sheet("Status", found.to_read, [title, found.verdict, DUE], headers=headers)]
    if compared := found.reconciliation:
        sheets += [*findings_sheets(found.findings, "Findings"), _by_code(compared, "The statements by code")]
    return sheets


def reconciliation_sheets(found: Reconciliation, title: str) -> list[Sheet]:
    if not (rows := found.differences.height):
        return [_by_code(found, title)]
    largest = found.differences.head(_MOST_DIFFERENCES).select(
        *("day", "version", "code", "description", "party", "resource", "location", "hour", "interval"),
        *("amount", "our_amount", "difference", "finding", "cause", "file", "row"),
    )
    heading = "Every difference, largest first"
    if rows > _MOST_DIFFERENCES:
        heading = f"The {_MOST_DIFFERENCES} largest of {rows:,} differences. A .csv report has them all"
    used = largest.select(column.name for column in largest if column.count())
    return [
        _by_code(found, title, Chart("The statement less ours", "code", ["difference"])),
        sheet("Differences", used, [heading, _COMPARED], headers=_SIDES),
    ]


def _by_code(found: Reconciliation, title: str, chart: Chart | None = None) -> Sheet:
    notes = [title, found.verdict, found.coverage, *found.notes, _COMPARED]
    return sheet("By code", found.summary, notes, chart, headers=_SIDES)


def restatement_sheet(found: Restatement, period: Period) -> Sheet:
    title = f"Changes to the statements of {period_words(period)}"
    return sheet("Changes", found.changes, [title, found.verdict, DUE])


def invoice_sheet(found: InvoiceCheck) -> Sheet:
    shown = ("day", "last_day", "version", "code", "description", "amount", "expected", "cause", "row")
    notes = ["The ISO's invoice against its statements", found.verdict, DUE]
    return sheet("Invoice", found.wrong.select(shown), notes, headers={"amount": "Invoiced"})


def contract_sheets(found: Contracts, by: str = "contract") -> list[Sheet]:
    """The totals, and each day's or hour's if that was asked for. One day always has its hours."""
    invoiced = ("invoiced_mwh", "invoiced", "difference", "by_quantity", "by_price", "cause")
    has_invoices = found.period.is_month and found.rows["invoiced"].count() > 0
    totals = found.rows.select("contract", "counterparty", "mwh", "amount", *invoiced * has_invoices)
    sign = "In dollars. A positive amount is one that you pay."
    notes = [f"Contracts, {period_words(found.period)}", found.verdict, sign]
    chart = Chart("What each contract comes to", "contract", ["amount"])
    sheets = [sheet("Contracts", totals, notes, chart, totalled=["amount"])]
    by = "hour" if found.period.first == found.period.last else by
    if by != "contract":
        notes = [f"Each {by} of each contract", sign, "`settlement explain` shows an hour's arithmetic."]
        sheets.append(sheet(f"{by.title()}s", found.by(by), notes))
    return sheets


def cash_sheet(found: Cash) -> Sheet:
    title = f"The ISO's coming invoices, as known on {found.on}"
    notes = [title, found.verdict, found.security_verdict, f"{DUE} Contracts are not included."]
    series = ["stated", "estimated"]
    chart = Chart("Due on each Payment Date", "payment_date", series, stacked=True, upright=True)
    # As dates, a chart would have a place for every day between them.
    return sheet("Payments", found.invoices.cast({pl.Date: pl.String}), notes, chart)
