"""What the invoices of an invoice day bill, under the current rules."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import sqlalchemy as sa

from settlement.billing.books.environment import Environment
from settlement.billing.invoices import records as book
from settlement.billing.invoices.items import BillingChoice, BillingSelection, DueStatements
from settlement.billing.invoices.records import Billing
from settlement.billing.runs.history import ORDER, History, rank_of
from settlement.billing.runs.records import Run, find_runs, runs_of_months
from settlement.billing.runs.reference import calendar_of_run, statement_name
from settlement.billing.statements.publication import plan_publication
from settlement.core import clock
from settlement.core.errors import Effect, Problem, SettlementError
from settlement.core.period import Period, Stage, ranges_of
from settlement.storage.location import Location
from settlement.tariff.payments_calendar import DATED_STAGES, PaymentsCalendar
from settlement.tariff.rules import Rules

# How far back an invoice day looks for rows of a published calendar, beyond the months with runs to bill.
_RECENT = timedelta(days=183)
# The slips of an invoice day. The scheduled run accepts both: its day is the calendar's, and it alerts.
STATEMENTS_MISSING, FAR_INVOICE_DAY = SLIPS = ("statements_missing", "far_invoice_day")


def choose_week(connection: sa.Connection, store: Location, day: date) -> BillingChoice:
    clock.refuse_after_today(day, "a weekly invoice")
    issued = book.invoice_days(connection)
    if day in issued:
        return BillingChoice()
    months = book.months_with_unbilled_runs(connection) | {day.month for day in _recent(day).each_day}
    history = History(runs_of_months(connection, months))
    calendar = _calendar_of_books(store, history)
    _check_day(calendar, day, issued)
    due, waiting = _due_runs(connection, store, history, day)
    if not due:
        return BillingChoice(warnings=[*waiting, *_missing(connection, calendar, day, issued)])
    # As with `publish`, a month's days go out before it.
    days = [
        each
        for run in due
        for each in history.days_of(run.period, run.stage)
        if not history.overtaking(each.period, each.stage)
    ]
    publication = plan_publication(store, history, sorted([*due, *days], key=rank_of), day)
    # Of several re-runs of one period, the last says what is owed.
    last_of_stage = {(run.period, run.stage): history.get(run) for run in due}
    newest = max(due, key=lambda run: (run.period.last, run.id))
    calendar = replace(calendar, offsets=calendar_of_run(store, newest).offsets)
    selection = BillingSelection(
        book.BillingCycle(invoice_day=day),
        day,
        calendar.weekly_payment_date(day, newest.period),
        due=[
            DueStatements(run.period, run.stage, [run], statement_name(store, run))
            for run in last_of_stage.values()
        ],
        runs=due,
        publication=publication,
        sources=[
            newest,
            *(each for run in reversed(due) for each in history.versions(run.period, *ORDER)[::-1]),
        ],
    )
    slips = [*_missing(connection, calendar, day, issued), *_skipped(store, calendar, due, day, issued)]
    return BillingChoice(selection, [*waiting, *slips])


def in_words(statements: Iterable[tuple[Period, Stage]]) -> str:
    """Such as "preliminary 2026-02-26..2026-02-28, 2026-02; final 2025-11-03"."""
    listed, parts = set(statements), []
    for stage in Stage:
        periods = sorted(period for period, own in listed if own is stage)
        days = ranges_of(period.first for period in periods if not period.is_month)
        if named := [*days, *(period for period in periods if period.is_month)]:
            parts.append(f"{stage} {', '.join(map(str, named))}")
    return "; ".join(parts)


def _recent(day: date) -> Period:
    return Period(max(day, date.min + _RECENT) - _RECENT, day)


def _calendar_of_books(store: Location, history: History) -> PaymentsCalendar:
    """The last run's holidays and offsets, and each month's published dates as its last run kept them."""
    last_of_month = {run.period.month: run for run in history.in_order() if run.is_weekly}
    calendars = [
        calendar_of_run(store, run) for run in sorted(last_of_month.values(), key=lambda run: run.id)
    ]
    published = {day: dates for calendar in calendars for day, dates in calendar.published.items()}
    last = calendars[-1] if calendars else PaymentsCalendar()
    return replace(last, published=published, published_recalculations={}).under(Rules.CURRENT)


def _check_day(calendar: PaymentsCalendar, day: date, issued: Collection[date]) -> None:
    if not calendar.is_invoice_day(day):
        raise SettlementError(f"{day} is no invoice day: the next is {calendar.next_invoice_day(day)}")
    if issued and day < (last := max(issued)):
        raise SettlementError(
            f"the invoices of {last} are issued, so none can be dated {day}: "
            f"what is still due goes on those of {calendar.next_invoice_day(last + timedelta(days=1))}"
        )


def _missing(
    connection: sa.Connection, calendar: PaymentsCalendar, day: date, issued: Collection[date]
) -> Iterator[Problem]:
    """Names what is due and cannot be billed. What earlier invoices went out without is only noted."""
    lacking, last = _lacking(connection, calendar, day), max(issued, default=date.min)
    if new := in_words(statement for statement, due in lacking.items() if due > last):
        cause = f"these are due by {day} and not settled, so its invoices lack them: {new}"
        yield Problem(STATEMENTS_MISSING, cause, effect=Effect.SLIP)
    if old := in_words(statement for statement, due in lacking.items() if due <= last):
        yield Problem("statements_still_missing", f"these were due by {last} and are not settled yet: {old}")


def _skipped(
    store: Location, calendar: PaymentsCalendar, due: Sequence[Run], day: date, issued: Collection[date]
) -> Iterator[Problem]:
    """Names the first invoice day that has something to bill, if this one would close it."""
    dated = min((_statement_date(store, run) for run in due if run.stage is not Stage.RERUN), default=day)
    first = calendar.next_invoice_day(max(dated, max(issued, default=date.min) + timedelta(days=1)))
    if first < day:
        cause = (
            f"the invoice day {first} has something to bill, and is not issued. "
            f"Once the invoices of {day} are issued, none can have an earlier date"
        )
        yield Problem(FAR_INVOICE_DAY, cause, effect=Effect.SLIP)


def _due_runs(
    connection: sa.Connection, store: Location, history: History, day: date
) -> tuple[list[Run], list[Problem]]:
    """The runs to bill, by stage and then by commit, and a warning for each month that must wait."""
    billed_ids, recovered = book.billed_run_ids(connection), book.recovered_stages(connection)
    due, waiting = [], []
    for period in history.periods():
        billed = [rank_of(run) for run in history.versions(period, *ORDER) if run.id in billed_ids]
        billed += [(ORDER.index(stage), 0) for stage in recovered.get(period, ())]
        ready = _dated_runs(store, history, period, day, after=max(billed, default=(0, 0)))
        due += [run for run in ready if not history.superseded_days(run)]
        if ready and (refusal := history.why_superseded(ready[-1])):
            waiting.append(Problem("month_waits", f"it is not billed, as {refusal}"))
    return sorted(due, key=rank_of), waiting


def _dated_runs(
    store: Location, history: History, period: Period, day: date, after: tuple[int, int]
) -> list[Run]:
    """The period's runs beyond a rank whose date has come. A re-run's has come once its final's has."""
    if period.first > day:
        return []
    runs = []
    for stage in DATED_STAGES:
        if run := history.latest(period, stage):
            own = [run, *history.versions(period, Stage.RERUN)] if stage is Stage.FINAL else [run]
            unbilled = [each for each in own if each.is_weekly and rank_of(each) > after]
            if unbilled and (rank_of(run) <= after or _statement_date(store, run) <= day):
                runs += unbilled
    return runs


def _statement_date(store: Location, run: Run) -> date:
    if run.publication:
        return run.publication.date
    return calendar_of_run(store, run).statement_date(run.period, run.stage)


def awaited(environment: Environment, calendar: PaymentsCalendar, day: date) -> list[tuple[Period, Stage]]:
    """The statements that the calendar puts on this very invoice day, and that it could not bill now."""
    with environment.books.read() as connection:
        if any(run.is_weekly for run in _settled(connection).in_order()):
            lacking = _lacking(connection, calendar, day)
        else:
            # With nothing run yet, this week's initial statements are the first.
            lacking = dict(_scheduled(calendar, _recent(day).first, day, [Stage.PRELIMINARY]))
    return [statement for statement, due in lacking.items() if due == day]


def _lacking(
    connection: sa.Connection, calendar: PaymentsCalendar, day: date
) -> dict[tuple[Period, Stage], date]:
    """The invoice day of each statement that is due by `day`, and has no run at its stage or a later one.

    A month that rests on a superseded day counts as having none. Nothing lacks before the first weekly run.
    """
    history, recovered = _settled(connection), book.recovered_stages(connection)
    first = min((run.period.first for run in history.in_order() if run.is_weekly), default=None)
    lacking = {}
    for (period, stage), due in _scheduled(calendar, first, day, DATED_STAGES) if first else ():
        enough = ORDER[ORDER.index(stage) :]
        is_recovered = any(each in enough for each in recovered.get(period, ()))
        if not is_recovered and all(map(history.superseded_days, history.versions(period, *enough))):
            lacking[period, stage] = due
    return lacking


def _settled(connection: sa.Connection) -> History:
    return History([run for run in find_runs(connection) if run.stage is not Stage.ESTIMATE])


def _scheduled(
    calendar: PaymentsCalendar, first: date, day: date, stages: Sequence[Stage]
) -> Iterator[tuple[tuple[Period, Stage], date]]:
    """Each statement from the trading day `first` on that is due by `day`, with its invoice day."""
    for each in filter(calendar.is_weekly, Period(first, day).each_day):
        is_last_of_month = each.last == each.month.last and first <= each.month.first and not calendar.cycle
        for stage in stages:
            if (due := calendar.next_invoice_day(calendar.statement_date(each, stage))) <= day:
                yield from (((period, stage), due) for period in (each, each.month)[: 1 + is_last_of_month])


def invoice_days_by_run(
    history: History, billings: Sequence[Billing], calendar: PaymentsCalendar
) -> dict[int, date]:
    """The invoice day on which each run was billed, or is to be, by its id.

    An estimate, a superseded run and one that lies behind a billed run have none.
    """
    days = {run: day for each in billings if (day := each.cycle.invoice_day) for run in each.run_ids}
    billed, after_last = set(days), max(days.values(), default=date.min) + timedelta(days=1)
    for period in history.periods():
        runs = history.versions(period, *ORDER[1:])
        furthest_billed = max((rank_of(run) for run in runs if run.id in billed), default=(0, 0))
        for run in runs:
            if run.is_weekly and rank_of(run) > furthest_billed and history.status(run) != "superseded":
                # A re-run is due once its final is.
                stage = Stage.FINAL if run.stage is Stage.RERUN else run.stage
                days[run.id] = calendar.next_invoice_day(
                    max(calendar.statement_date(period, stage), after_last)
                )
    return days
