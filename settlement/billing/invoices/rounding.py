"""Whole-dollar invoices (SABP 3.1.1(a)). What the rounding collects goes back on the next invoices."""

from collections.abc import Iterable, Sequence

import polars as pl

from settlement.billing.invoices.invoice import ROUNDING, ROUNDING_ALLOCATION, InvoiceRow
from settlement.billing.runs.archive import load_frame
from settlement.billing.runs.records import Run
from settlement.core.rounding import split
from settlement.storage.location import Location


def rounded_to_dollars(rows: Sequence[InvoiceRow]) -> list[InvoiceRow]:
    """With one more row, if needed, that takes the total away from zero to a whole dollar."""
    total = sum(row.amount_cents for row in rows)
    cents = -abs(total) % 100
    row = InvoiceRow(ROUNDING, "9998", "Rounding to a whole dollar", -cents if total < 0 else cents)
    return [*rows, row] if cents else [*rows]


def allocation_row(cents: int) -> InvoiceRow:
    return InvoiceRow(ROUNDING_ALLOCATION, "9999", "Share of earlier invoices' rounding", cents)


def rounding_shares(store: Location, days: Sequence[Run], rows: Iterable[InvoiceRow]) -> dict[str, int]:
    """Minus the rows' rounding, split by the days' demand and exports."""
    collected = sum(row.amount_cents for row in rows if row.charge == ROUNDING)
    if not collected:
        return {}
    demand = pl.concat(
        load_frame(store, day, "volumes").filter(pl.col("volume") == "demand_and_exports") for day in days
    )
    weights = dict(demand.group_by("party").agg(pl.col("value").sum()).rows())
    return {party: cents for party, cents in split(-collected, weights).items() if cents}
