"""A market's payments calendar, from its reference tables."""

from collections.abc import Callable
from datetime import date, timedelta

import polars as pl

from settlement.core.period import Period
from settlement.tariff.parameters import DEFINITIONS
from settlement.tariff.payments_calendar import OFFSETS, CalendarDay, ChosenRules, Offset, PaymentsCalendar

CALENDAR_TABLES = ("parameters", "payments_calendar", "holidays")
# Takes in a period's final statement and the window to dispute it.
_HALF_A_YEAR = timedelta(days=183)


def calendar_of(table: Callable[[str], pl.DataFrame]) -> PaymentsCalendar:
    """`table` gives each of `CALENDAR_TABLES`, as `Snapshot.table` and `MarketFiles.reference` do."""
    given = table("parameters").select("name", "value", "valid_from", "valid_to").rows()
    parameters = [(name, value, first or date.min, last or date.max) for name, value, first, last in given]
    offsets = [
        Offset(name, int(str(DEFINITIONS[name].parse(value))), first, last)
        for name, value, first, last in parameters
        if name in OFFSETS
    ]
    chosen = [ChosenRules(value, first, last) for name, value, first, last in parameters if name == "rules"]
    latest = {name: value for name, value, _, _ in sorted(parameters, key=lambda row: row[2])}
    rows = table("payments_calendar").filter(holds_on("trading_day")).to_dicts()
    return PaymentsCalendar(
        tuple(sorted(offsets)),
        {
            row["trading_day"]: {name: row[name] for name in CalendarDay._fields[1:] if row[name]}
            for row in rows
        },
        tuple(sorted(chosen)),
        dict(table("holidays").filter(holds_on("date")).select("date", "business_day").rows()),
        {row["trading_day"]: dates_in(row["rerun_statements"]) for row in rows if row["rerun_statements"]},
        latest.get("billing_cycle", "weekly") if latest.get("scope") == "coordinator" else None,
    )


def holidays_near(holidays: pl.DataFrame, period: Period) -> pl.DataFrame:
    """The rows that count as a period's input: a far one must not put its runs out of date."""
    return holidays.filter(pl.col("date").is_between(period.first, period.last + _HALF_A_YEAR))


def holds_on(column: str) -> pl.Expr:
    """Whether a row is in force on the date that it is about."""
    day = pl.col(column)
    return day.is_between(pl.coalesce("valid_from", day), pl.coalesce("valid_to", day))


def dates_in(text: str) -> tuple[date, ...]:
    """Raises ValueError with the cause."""
    try:
        return tuple(sorted(map(date.fromisoformat, text.split())))
    except ValueError:
        raise ValueError("it must hold dates such as 2027-02-12, with spaces between") from None
