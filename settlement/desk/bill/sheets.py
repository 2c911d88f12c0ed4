"""The bill as the sheets of a workbook."""

import polars as pl

from settlement.desk.bill.bill import CALCULATED, ESTIMATED, STATED, Bill
from settlement.render.workbook import Chart, Sheet

_SIGN = "In dollars. A positive amount is due to the ISO."
_HEADERS = {"day": "Trading day", "description": "Charge", "step": "Version", "bill": "The bill after it"}
_BASES = (STATED, CALCULATED, ESTIMATED)


def bill_sheets(bill: Bill, bridge: pl.DataFrame, asked: pl.DataFrame | None = None) -> list[Sheet]:
    """The bill's lines are too many to read, so it has only totals, and the listing that was `asked` for."""
    title = f"The ISO's bill for {str(bill.period).replace('..', ' to ')}"
    meaning = (
        "Stated is on a statement. Calculated is our own lines, for a day with no statement. "
        "Estimated is the mean of earlier statements, for what we cannot calculate."
    )
    lacking = [each.cause for each in bill.warnings if each.code == "nothing_estimated"]
    versions = {day: version.name for day, version in bill.versions.items()}
    days = bill.by_basis("day")
    days = days.insert_column(1, pl.Series("version", [versions.get(day) for day in days["day"]], pl.String))
    bridged = [
        "From the estimate to the latest statements",
        "Meter and price are what each version's input changed in our own lines. All else is the rest of "
        "the change: uplifts, the ISO's own methods, and its errors.",
        _SIGN,
    ]
    by_day = Chart("The bill by day, in dollars", "day", _BASES, below=True, stacked=True, upright=True)
    sheets = [
        _totalled("By code", bill.by_basis("code"), [title, bill.verdict, meaning, *lacking, _SIGN]),
        Sheet("Bridge", bridge, bridged, headers=_HEADERS),
        _totalled("By day", days, ["The bill day by day", _SIGN], by_day),
        _totalled(
            "By resource", bill.by_basis("party", "resource"), ["The bill by party and resource", _SIGN]
        ),
    ]
    if asked is not None:
        sheets.append(
            Sheet("As asked", asked, ["The bill, at the detail that was asked for", _SIGN], headers=_HEADERS)
        )
    return sheets


def _totalled(name: str, rows: pl.DataFrame, notes: list[str], chart: Chart | None = None) -> Sheet:
    label = rows.columns[0]
    sums = rows.select(pl.lit("Total").alias(label), pl.col(*_BASES, "total").sum())
    table = pl.concat([rows.cast({label: pl.String}), sums], how="diagonal")
    return Sheet(name, table, notes, chart if rows.height > 1 else None, has_total=True, headers=_HEADERS)
