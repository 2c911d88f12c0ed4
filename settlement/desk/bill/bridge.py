"""Bridges a period's bill from its estimate through each version of its statements."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import partial

import polars as pl

from settlement.core.fixed import Fixed, c
from settlement.desk.bill.bill import Bill, bill_of
from settlement.desk.desk import Desk
from settlement.market.statements.iso_statements import IsoStatements
from settlement.market.statements.versions import StatementVersion
from settlement.tables.amounts import total
from settlement.tables.result import LINE_KEY, MONEY
from settlement.tables.selection import Filter

BRIDGE = pl.Schema(
    {"step": pl.String(), "days": pl.Int32()}
    | dict.fromkeys(("meter", "price", "all_else", "change", "bill"), MONEY)
)


def bridge(desk: Desk, bill: Bill) -> pl.DataFrame:
    """The estimate, then a row for each version with what it changed. The last row's `bill` is the total.

    `meter` and `price` are the changes in our own lines, as that version's input gives them.
    """
    steps = {each.order: each.name for day in bill.versions for each in desk.statements(day).versions[day]}
    if not steps:
        return pl.DataFrame([("estimate", len(bill.days), *[None] * 4, bill.total)], BRIDGE, orient="row")
    first = desk.choosing(lambda statements, day: next(iter(statements.versions.get(day, ())), None))
    estimate = bill_of(first, bill.period, as_estimate=True)
    # Each day's bill so far. One with no statement stays as it is now.
    so_far = {day: estimate if day in bill.versions else bill for day in bill.days}
    estimated = _by_day(estimate)
    amounts = _by_day(bill) | {day: estimated[day] for day in bill.versions}
    rows: list[tuple[object, ...]] = [("estimate", len(bill.days), *[None] * 4, sum(amounts.values()))]
    only = Filter(
        desk.only.parties or sorted(bill.lines["party"].drop_nulls().unique()), (), desk.only.resources
    )
    for order, name in sorted(steps.items()):
        later = bill if order == max(steps) else bill_of(desk.choosing(partial(_up_to, order)), bill.period)
        days = [day for day, version in later.versions.items() if version.order == order]
        meter = price = Decimal(0)
        for day in days:
            before, after = (
                only.apply(each.days[day].lines.filter("billed"), {}) for each in (so_far[day], later)
            )
            if so_far[day].days[day].is_settled and later.days[day].is_settled and not before.equals(after):
                by_meter, by_price = _changes(before, after)
                meter, price = meter + by_meter, price + by_price
            so_far[day] = later
        was, now = sum(amounts.values()), _by_day(later)
        amounts |= {day: now[day] for day in days}
        change = sum(amounts.values()) - was
        rows.append((name, len(days), meter, price, change - meter - price, change, was + change))
    return pl.DataFrame(rows, BRIDGE, orient="row")


def _up_to(order: int, statements: IsoStatements, day: date) -> StatementVersion | None:
    """The day's latest version up to that order, or its first if all are later."""
    versions = statements.versions.get(day, ())
    return next((each for each in reversed(versions) if each.order <= order), next(iter(versions), None))


def _by_day(bill: Bill) -> dict[date, Decimal]:
    amounts: Mapping[date, Decimal] = dict(bill.by(["day"]).rows())
    return {day: amounts.get(day, Decimal(0)) for day in bill.days}


def _changes(before: pl.DataFrame, after: pl.DataFrame) -> tuple[Decimal, Decimal]:
    """What the priced lines changed by: in their quantities at the earlier prices, and in their prices."""
    priced = [lines.drop_nulls("price") for lines in (before, after)]
    both = priced[0].join(priced[1], LINE_KEY, "full", nulls_equal=True, coalesce=True)
    change = pl.col("amount_right").fill_null(0) - pl.col("amount").fill_null(0)
    both = both.with_columns(change=change)
    repriced = both.filter(pl.col("price") != pl.col("price_right"))
    more = Fixed.of(repriced["quantity_right"]) - Fixed.of(repriced["quantity"])
    by_price = total(repriced["change"]) - total(c(more * Fixed.of(repriced["price"])).to_decimal())
    return total(both["change"]) - by_price, by_price
