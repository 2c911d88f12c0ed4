"""The versions of a day's statement: when each is due, what it adds, and the invoice that it belongs on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby

import polars as pl

from settlement.core.errors import Effect, Problem, SettlementError
from settlement.core.period import Period, Stage, ranges_of
from settlement.desk.comparison.comparison import IS_BILLED
from settlement.desk.desk import Desk
from settlement.market.files import STATEMENTS
from settlement.market.statements.versions import StatementVersion, version_named
from settlement.tables.result import MONEY
from settlement.tables.selection import label_of, with_codes
from settlement.tariff.payments_calendar import PaymentsCalendar

# `issued` and `invoice_date` are empty for an unscheduled recalculation, whose dates only the ISO knows.
CHANGES = pl.Schema(
    {
        "day": pl.Date(),
        "version": pl.String(),
        "order": pl.Int32(),
        "issued": pl.Date(),
        "invoice_date": pl.Date(),
    }
    | dict.fromkeys(("code", "description", "party", "resource"), pl.String())
    | {"amount": MONEY}
)
_KEY = ("day", "charge", "party", "resource")


def version_of(name: str, day: date, calendar: PaymentsCalendar) -> StatementVersion:
    try:
        return version_named(name, day, calendar)
    except ValueError as error:
        raise SettlementError(f"{name}: {error}") from None


def weekly_calendar(desk: Desk, day: date) -> PaymentsCalendar:
    """The market's calendar. Under the rules of 2010 a statement takes two months, so those are refused."""
    calendar = desk.statements(day).calendar
    if not calendar.is_weekly(Period.of_day(day)):
        raise SettlementError(f"this needs the current rules, and {day} is under those of 2010")
    return calendar


def due_and_lacking(desk: Desk, days: Sequence[date], today: date) -> Mapping[date, list[str]]:
    """For each day, the versions whose date has come and that are not under statements/."""
    desk.read(days)
    found = {}
    for day in days:
        statements = desk.statements(day)
        have = max((version.order for version in statements.versions.get(day, ())), default=0)
        scheduled = enumerate(statements.calendar.scheduled_statements(Period.of_day(day)), 1)
        # A later recalculation comes only if there is a change.
        due = [
            each.name
            for order, each in scheduled
            if order > have and each.stage is not Stage.RERUN and each.statement_date <= today
        ]
        if due:
            found[day] = due
    return found


def missing_statements(desk: Desk, days: Sequence[date], on: date) -> Iterator[Problem]:
    """Names each statement of the days whose date has come, and that the market lacks."""
    lacking = defaultdict(list)
    for day, versions in due_and_lacking(desk, days, on).items():
        for version in versions:
            lacking[version].append(day)
    for version, its_days in lacking.items():
        cause = f"{version} of {', '.join(map(str, ranges_of(its_days)))} was due by {on}, and is not there"
        yield Problem("missing_statement", cause, STATEMENTS, effect=Effect.STAND_IN)


def invoice_date(calendar: PaymentsCalendar, day: date, stage: Stage, issued: date | None) -> date | None:
    """The invoice day on which a day's statement of that stage and date belongs."""
    if stage in (Stage.PRELIMINARY, Stage.FINAL):
        return calendar.invoice_date(Period.of_day(day), stage)
    return issued and calendar.next_invoice_day(issued)


def payment_date(calendar: PaymentsCalendar, invoiced: date, day: date) -> date:
    """The Payment Date of an invoice that bills the day."""
    return calendar.payment_date(Period.of_day(day), Stage.PRELIMINARY, invoiced)


def days_invoiced_on(calendar: PaymentsCalendar, invoiced: date, days: Iterable[date]) -> list[date]:
    """Those of the days of which some version belongs on the invoice of that date."""
    return [
        day
        for day in days
        if day < invoiced
        and any(
            invoice_date(calendar, day, each.stage, each.statement_date) == invoiced
            for each in calendar.scheduled_statements(Period.of_day(day))
        )
    ]


def stated_changes(desk: Desk, days: Sequence[date]) -> pl.DataFrame:
    """As CHANGES: each known version of the days less the one before, by code, party and resource.

    Nothing is settled. An estimate is never billed, so it is no version here.
    """
    desk.read(days)
    billed = {
        day: [each for each in desk.statements(day).versions.get(day, ()) if each.stage is not Stage.ESTIMATE]
        for day in days
    }
    parts = [CHANGES.to_frame()]
    for month, of_month in groupby(sorted(day for day in billed if billed[day]), Period.of_month):
        stated, snapshot = [*of_month], desk.snapshot(month)
        for place in range(max(len(billed[day]) for day in stated)):
            versions = {day: billed[day][place] for day in stated if len(billed[day]) > place}
            earlier = desk.rows({day: billed[day][place - 1] for day in versions} if place else {})
            rows = pl.concat([desk.rows(versions), earlier.with_columns(-pl.col("amount"))]).filter(IS_BILLED)
            labels = {text: label_of(text, snapshot.catalogue) for text in rows["charge"].unique()}
            totals = rows.with_columns(pl.col("charge").replace(labels)).group_by(_KEY)
            named = with_codes(
                totals.agg(pl.sum("amount"), own_words=pl.col("description").max()),
                snapshot.catalogue,
                snapshot.other_codes,
            )
            named = named.with_columns(pl.coalesce("description", "own_words"))
            parts.append(named.join(_dates(desk, versions), "day").select(CHANGES.names()))
    return pl.concat(parts).sort("day", "order", "code", "party", "resource")


def _dates(desk: Desk, versions: dict[date, StatementVersion]) -> pl.DataFrame:
    rows = [
        (
            day,
            each.name,
            each.order,
            each.issued,
            invoice_date(desk.statements(day).calendar, day, each.stage, each.issued),
        )
        for day, each in versions.items()
    ]
    return pl.DataFrame(rows, dict([*CHANGES.items()][:5]), orient="row")
