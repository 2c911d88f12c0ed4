"""`settlement calendar`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from settlement.cli.arguments import DateOption, Format
from settlement.cli.output import listing, note, warn
from settlement.core import clock
from settlement.tariff.rules import CURRENT_FROM, Rules

app = typer.Typer()


class CalendarFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    ICS = "ics"


class EditionChoice(StrEnum):
    DRAFT = "draft"
    FINAL = "final"
    REVISED = "revised"


@app.command()
def calendar(
    year: Annotated[int, typer.Argument(metavar="YEAR", max=9000, min=1, help="The trading days' year.")],
    market: Annotated[
        str | None,
        typer.Option("--market", metavar="MARKET", help="Apply this market's rules, holidays and dates."),
    ] = None,
    rules: Annotated[Rules | None, typer.Option(help="The rules to go by, if not the market's.")] = None,
    publish: Annotated[
        EditionChoice | None, typer.Option(help="Post it in the store for all parties, and list the files.")
    ] = None,
    reason: Annotated[str | None, typer.Option(help="Why it is revised, for the notice.")] = None,
    dated: DateOption = None,
    form: Annotated[
        CalendarFormat, typer.Option("--format", help="A table to read, plain data, or iCalendar (ics).")
    ] = CalendarFormat.TABLE,
) -> None:
    """List a year's payments calendar.

    It says when each trading day is stated, may be disputed, and is invoiced and paid.
    """
    if (reason or dated) and not publish:
        raise typer.BadParameter("--reason and --date go with --publish")
    from datetime import date

    from settlement.billing.calendars.loading import calendar_listing, calendar_warnings, load_calendar
    from settlement.tariff.eras import era_of

    # Refuses a year before the first rules, as settling one of its days would.
    era_of(date(year, 1, 1))
    dates = load_calendar(market).under(rules) if rules else load_calendar(market)
    warn(dict.fromkeys(calendar_warnings(dates, year)))
    if rules is Rules.CURRENT and year < CURRENT_FROM.year:
        note(f"warning: the current rules begin on {CURRENT_FROM}, so {year} has those of 2010")
    if market and market.startswith("run:"):
        note("warning: a run keeps the calendar of its own period only; other days have the built-in dates")
    if publish:
        from settlement.billing.books.environment import Environment
        from settlement.billing.calendars.publishing import Edition, publish_calendar

        environment, on = Environment.from_variables(), dated or clock.today()
        posted = publish_calendar(environment, dates, year, Edition(publish), on, reason, market)
        warn(posted.warnings)
        print("\n".join(posted.uris) or "This calendar was published before.")
    elif form is CalendarFormat.ICS:
        from settlement.billing.calendars.events import icalendar_of

        sys.stdout.buffer.write(icalendar_of(dates, year))
    else:
        listing(calendar_listing(dates, year), Format(form.value))
