"""A market's payments calendar, from its reference tables."""

from datetime import date

import polars as pl

from settlement.tariff.parameters import DEFINITIONS
from settlement.tariff.payments_calendar import OFFSETS, CalendarDay, Offset, PaymentsCalendar


def calendar_of(parameters: pl.DataFrame, payments_calendar: pl.DataFrame) -> PaymentsCalendar:
    own = parameters.filter(pl.col("name").cast(pl.String).is_in(OFFSETS))
    offsets = [
        Offset(name, int(str(DEFINITIONS[name].parse(value))), first or date.min, last or date.max)
        for name, value, first, last in own.select("name", "value", "valid_from", "valid_to").rows()
    ]
    day = pl.col("trading_day")
    in_force = day.is_between(pl.coalesce("valid_from", day), pl.coalesce("valid_to", day))
    published = {
        row["trading_day"]: {name: row[name] for name in CalendarDay._fields[1:] if row[name]}
        for row in payments_calendar.filter(in_force).iter_rows(named=True)
    }
    return PaymentsCalendar(tuple(sorted(offsets)), published)
