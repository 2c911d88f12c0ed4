"""How far each trading day and month has come at each stage, by the books, the calendar and Airflow."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from settlement.billing.invoices.records import Billing, BillingCycle
from settlement.billing.invoices.weekly import invoice_days_by_run
from settlement.billing.runs.history import ORDER, History
from settlement.billing.runs.records import Run
from settlement.core.period import Period, Stage
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.web.attempts import Attempt, Subject

# Worst first.
TROUBLES = ("failed", "late", "out of date", "not invoiced")
_STATES = (
    *TROUBLES,
    "rejected",
    "awaiting approval",
    "running",
    "due today",
    "committed",
    "published",
    "issued",
)


@dataclass(frozen=True)
class CalendarCell:
    """With no state, its date is still to come or a later stage has overtaken it."""

    # None for a weekly invoice.
    stage: Stage | None
    states: Sequence[str]
    due: date | None = None
    run: Run | None = None
    attempt: Attempt | None = None
    # The ISO's name for a statement, such as T+9B.
    name: str | None = None
    cycle: BillingCycle | None = None


@dataclass(frozen=True)
class MarketProgress:
    history: History
    billings: Sequence[Billing]
    attempts: Mapping[Subject, Attempt]
    calendar: PaymentsCalendar
    today: date
    # Estimates are optional, so they are late only where Airflow is set to make them.
    estimating: bool
    # The ids of the runs whose input has changed since.
    out_of_date: Collection[int]

    def statements(self, period: Period) -> list[CalendarCell]:
        if period.is_month and self.calendar.cycle:
            return []  # A coordinator's month has no lines.
        stages = ORDER[1:] if period.is_month else ORDER
        return _shown([self._statement(period, stage) for stage in stages])

    def invoices(self, month: Period) -> list[CalendarCell]:
        """Those that bill the month: its own, or under the current rules those of its runs' invoice days."""
        if self.calendar.is_weekly(month):
            runs = (run for part in month.parts for run in self.history.versions(part, *ORDER))
            days = {self._invoice_days.get(run.id) for run in runs}
            return [self._weekly_invoice(day) for day in sorted(filter(None, days))]
        billings = [billing for billing in self.billings if billing.month == month]
        return _shown([self._invoice(month, stage, billings) for stage in ORDER[1:]])

    def invoices_dated(self, day: date) -> list[CalendarCell]:
        """The weekly invoice of a day on which any run was billed, or is to be."""
        return [self._weekly_invoice(day)] if day in self._invoice_days.values() else []

    def troubles(self, month: Period) -> dict[str, int]:
        cells = [*(cell for period in month.parts for cell in self.statements(period)), *self.invoices(month)]
        counts = {trouble: sum(trouble in cell.states for cell in cells) for trouble in TROUBLES}
        return {trouble: count for trouble, count in counts.items() if count}

    @cached_property
    def _invoice_days(self) -> dict[int, date]:
        return invoice_days_by_run(self.history, self.billings, self.calendar)

    def _statement(self, period: Period, stage: Stage) -> CalendarCell:
        run = next(reversed(self.history.versions(period, stage)), None)
        due = None if stage is Stage.RERUN else self.calendar.statement_date(period, stage)
        onward = self.history.versions(period, *ORDER[ORDER.index(stage) :])
        published = [each.publication.published_at for each in onward if each.publication]
        attempt = self.attempts.get((period, stage))
        if attempt and attempt.ended:
            # A refusal takes nothing from a published stage, and any later publication puts a failure right.
            is_frozen = run and run.publication and self.history.frozen(period, stage)
            if (is_frozen and not period.is_month) or any(moment > attempt.ended for moment in published):
                attempt = None
        states = ({self.history.status(run)} if run else set()) | _state_of(attempt)
        if due and not published and (self.estimating or stage is not Stage.ESTIMATE):
            states |= self._lateness(due)
        if run and run.id in self.out_of_date:
            states.add("out of date")
        dated = run.publication.date if run and run.publication else self.today
        name = self.calendar.statement_name(period, stage, dated) if states or due else None
        return CalendarCell(stage, _in_order(states), due, run, attempt, name)

    def _invoice(self, month: Period, stage: Stage, billings: Sequence[Billing]) -> CalendarCell:
        states = {"issued"} if any(billing.stage is stage for billing in billings) else set()
        cycle = BillingCycle(month, stage)
        attempt = self.attempts.get(cycle)
        if stage is Stage.RERUN:
            billed = {run_id for billing in billings for run_id in billing.run_ids}
            latest = (self.history.latest(each, stage) for each in month.parts)
            if any(run and run.stage is stage and run.id not in billed for run in latest):
                states = {"not invoiced"} | _state_of(attempt)
            return CalendarCell(stage, _in_order(states), attempt=attempt, cycle=cycle)
        due = self.calendar.invoice_date(month, stage)
        if not any(billing.stage in ORDER[ORDER.index(stage) :] for billing in billings):
            states |= self._lateness(due) | _state_of(attempt)
        return CalendarCell(stage, _in_order(states), due, attempt=attempt, cycle=cycle)

    def _weekly_invoice(self, day: date) -> CalendarCell:
        cycle = BillingCycle(invoice_day=day)
        if any(billing.cycle == cycle for billing in self.billings):
            return CalendarCell(None, ["issued"], day, cycle=cycle)
        attempt = self.attempts.get(cycle)
        states = self._lateness(day) | _state_of(attempt)
        return CalendarCell(None, _in_order(states), day, attempt=attempt, cycle=cycle)

    def _lateness(self, due: date) -> set[str]:
        return set() if due > self.today else {"due today" if due == self.today else "late"}


def _state_of(attempt: Attempt | None) -> set[str]:
    return {attempt.status} - {"done", "withdrawn"} if attempt else set()


def _in_order(states: Collection[str]) -> list[str]:
    return sorted(states, key=_STATES.index)


def _shown(cells: Sequence[CalendarCell]) -> list[CalendarCell]:
    """Most periods are never re-run."""
    return [cell for cell in cells if cell.states or cell.stage is not Stage.RERUN]
