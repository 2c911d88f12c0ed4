"""`settlement calendar`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from settlement.cli.arguments import Format
from settlement.cli.output import listing, note, warn

app = typer.Typer()


class CalendarFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    ICS = "ics"


@app.command()
def calendar(
    year: Annotated[int, typer.Argument(metavar="YEAR", max=9000, min=1, help="The trading days' year.")],
    market: Annotated[
        str | None,
        typer.Option("--market", metavar="MARKET", help="Apply this market's offsets and published dates."),
    ] = None,
    form: Annotated[
        CalendarFormat, typer.Option("--format", help="A table to read, plain data, or iCalendar (ics).")
    ] = CalendarFormat.TABLE,
) -> None:
    """List a year's payments calendar.

    It says when each trading day is stated, may be disputed, and is invoiced and paid.
    """
    from datetime import date

    import polars as pl

    from settlement.calendars.loading import load_calendar
    from settlement.core.period import Period
    from settlement.tariff.eras import era_of

    # Refuses a year before the first rules, as settling one of its days would.
    era_of(date(year, 1, 1))
    dates = load_calendar(market)
    days = dates.year(year)
    warn(doubt for month in range(1, 13) for doubt in dates.doubts(Period.of_month(date(year, month, 1))))
    if market and market.startswith("run:"):
        note("warning: a run keeps the calendar of its own period only; other days have the built-in dates")
    if form is CalendarFormat.ICS:
        from settlement.calendars.events import icalendar_of

        sys.stdout.buffer.write(icalendar_of(days))
    else:
        listing(pl.DataFrame(days), Format(form.value))
