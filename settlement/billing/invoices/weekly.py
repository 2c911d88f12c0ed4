"""Chooses what the invoices of an invoice day bill, under the current rules."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

import sqlalchemy as sa

from settlement.billing.books.environment import Environment
from settlement.billing.invoices import records as book
from settlement.billing.invoices.items import BillingChoice, BillingSelection, DueStatements
from settlement.billing.runs.history import ORDER, History, rank_of
from settlement.billing.runs.records import Run, find_runs, runs_of_months
from settlement.billing.runs.reference import calendar_of_run
from settlement.billing.statements.publication import plan_publication
from settlement.core import clock
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.storage.location import Location
from settlement.tariff.payments_calendar import DATED_STAGES, PaymentsCalendar
from settlement.tariff.rules import Rules

# How far back an invoice day looks for rows of a published calendar, beyond the months with runs to bill.
_RECENT = timedelta(days=183)
_FAR = timedelta(weeks=2)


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
        return BillingChoice(warnings=waiting)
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
            DueStatements(run.period, run.stage, [run], _name(store, run)) for run in last_of_stage.values()
        ],
        runs=due,
        publication=publication,
        sources=[
            newest,
            *(each for run in reversed(due) for each in history.versions(run.period, *ORDER)[::-1]),
        ],
    )
    return BillingChoice(selection, [*waiting, *_far_day_warnings(store, calendar, due, day, issued)])


def _recent(day: date) -> Period:
    return Period(max(day, date.min + _RECENT) - _RECENT, day)


def _calendar_of_books(store: Location, history: History) -> PaymentsCalendar:
    """The holidays of the last run committed, and each month's published dates as its last run kept them."""
    last_of_month = {run.period.month: run for run in history.in_order() if run.is_weekly}
    calendars = [
        calendar_of_run(store, run) for run in sorted(last_of_month.values(), key=lambda run: run.id)
    ]
    published = {day: dates for calendar in calendars for day, dates in calendar.published.items()}
    holidays = calendars[-1].holidays if calendars else {}
    return PaymentsCalendar(published=published, holidays=holidays).under(Rules.CURRENT)


def _check_day(calendar: PaymentsCalendar, day: date, issued: Collection[date]) -> None:
    if not calendar.is_invoice_day(day):
        raise SettlementError(f"{day} is no invoice day: the next is {calendar.next_invoice_day(day)}")
    if issued and day < (last := max(issued)):
        raise SettlementError(
            f"the invoices of {last} are issued, so none can be dated {day}: "
            f"what is still due goes on those of {calendar.next_invoice_day(last + timedelta(days=1))}"
        )


def _far_day_warnings(
    store: Location, calendar: PaymentsCalendar, due: Sequence[Run], day: date, issued: Collection[date]
) -> Iterator[Problem]:
    """A day that lies far beyond all that it bills, and passes over their own, may be a slip."""
    if any(run.stage is Stage.RERUN for run in due):
        return
    own_day = calendar.next_invoice_day(max(_statement_date(store, run) for run in due))
    if max(issued, default=date.min) < own_day < day - _FAR:
        cause = (
            f"all that {day} bills was due by the invoice day {own_day}. "
            f"Once the invoices of {day} are issued, none can have an earlier date"
        )
        yield Problem("far_invoice_day", cause)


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


def _name(store: Location, run: Run) -> str | None:
    assert run.publication
    return calendar_of_run(store, run).statement_name(run.period, run.stage, run.publication.date)


def awaited(environment: Environment, calendar: PaymentsCalendar, day: date) -> list[tuple[Period, Stage]]:
    """The statements that the calendar puts on an invoice day, and that it could not bill now.

    Those have no run at their stage or a later one, or are a month that rests on a superseded day.
    Periods from before the first weekly run in the books are not awaited.
    """
    with environment.books.read() as connection:
        runs = [run for run in find_runs(connection) if run.stage is not Stage.ESTIMATE]
    history = History(runs)
    first = min((run.period.first for run in runs if run.is_weekly), default=None)
    # With nothing run yet, this week's initial statements are the first.
    stages = DATED_STAGES if first else [Stage.PRELIMINARY]
    return [
        (period, stage)
        for period, stage in _scheduled(calendar, first or _recent(day).first, day, stages)
        if all(history.superseded_days(run) for run in history.versions(period, *ORDER[ORDER.index(stage) :]))
    ]


def _scheduled(
    calendar: PaymentsCalendar, first: date, day: date, stages: Sequence[Stage]
) -> Iterator[tuple[Period, Stage]]:
    for each in Period(first, day).each_day:
        is_last_of_month = each.last == each.month.last and first <= each.month.first
        if calendar.is_weekly(each):
            for stage in stages:
                if calendar.next_invoice_day(calendar.statement_date(each, stage)) == day:
                    yield from ((period, stage) for period in (each, each.month)[: 1 + is_last_of_month])
