"""How far each trading day and month has come at each stage, by the books, the calendar and Airflow."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from settlement.core.period import Period, Stage
from settlement.invoices.records import Billing
from settlement.runs.history import ORDER, History
from settlement.runs.records import Run
from settlement.tariff.payments_calendar import PaymentsCalendar

# Worst first.
TROUBLES = ("failed", "late", "out of date", "not invoiced")
_STATES = (*TROUBLES, "running", "due today", "committed", "published", "issued")


@dataclass(frozen=True)
class Attempt:
    """Airflow's latest DAG run for a period and stage."""

    dag_id: str
    run_id: str
    state: str
    ended: datetime | None


@dataclass(frozen=True)
class Cell:
    """With no state, its date is still to come or a later stage has overtaken it."""

    stage: Stage
    states: Sequence[str]
    due: date | None = None
    run: Run | None = None
    attempt: Attempt | None = None


@dataclass(frozen=True)
class Progress:
    history: History
    billings: Sequence[Billing]
    attempts: Mapping[tuple[Period, Stage], Attempt]
    calendar: PaymentsCalendar
    today: date
    # Estimates are optional, so they are late only where Airflow is set to make them.
    estimating: bool
    # The ids of the runs whose input has changed since.
    out_of_date: Collection[int]

    def statements(self, period: Period) -> list[Cell]:
        stages = ORDER[1:] if period.is_month else ORDER
        return _shown([self._statement(period, stage) for stage in stages])

    def invoices(self, month: Period) -> list[Cell]:
        billings = [billing for billing in self.billings if billing.month == month]
        return _shown([self._invoice(month, stage, billings) for stage in ORDER[1:]])

    def troubles(self, month: Period) -> dict[str, int]:
        periods = [*map(Period.of_day, month.days), month]
        cells = [*(cell for period in periods for cell in self.statements(period)), *self.invoices(month)]
        counts = {trouble: sum(trouble in cell.states for cell in cells) for trouble in TROUBLES}
        return {trouble: count for trouble, count in counts.items() if count}

    def _statement(self, period: Period, stage: Stage) -> Cell:
        run = next(reversed(self.history.versions(period, stage)), None)
        due = None if stage is Stage.RERUN else self.calendar.statement_date(period, stage)
        onward = self.history.versions(period, *ORDER[ORDER.index(stage) :])
        published = [each.publication.published_at for each in onward if each.publication]
        attempt = self.attempts.get((period, stage))
        # A failure is put right by any later publication, also one from the command line.
        if attempt and attempt.ended and any(moment > attempt.ended for moment in published):
            attempt = None
        states = {self.history.status(run)} if run else set()
        if attempt and attempt.state != "success":
            states.add("failed" if attempt.state == "failed" else "running")
        if due and not published and (self.estimating or stage is not Stage.ESTIMATE):
            states |= self._lateness(due)
        if run and run.id in self.out_of_date:
            states.add("out of date")
        return Cell(stage, _in_order(states), due, run, attempt)

    def _invoice(self, month: Period, stage: Stage, billings: Sequence[Billing]) -> Cell:
        states = {"issued"} if any(billing.stage is stage for billing in billings) else set()
        if stage is Stage.RERUN:
            billed = {run_id for billing in billings for run_id in billing.run_ids}
            latest = (self.history.latest(each, stage) for each in (month, *map(Period.of_day, month.days)))
            if any(run and run.stage is stage and run.id not in billed for run in latest):
                states = {"not invoiced"}
            return Cell(stage, _in_order(states))
        due = self.calendar.invoice_date(month, stage)
        if all(ORDER.index(billing.stage) < ORDER.index(stage) for billing in billings):
            states |= self._lateness(due)
        return Cell(stage, _in_order(states), due)

    def _lateness(self, due: date) -> set[str]:
        return set() if due > self.today else {"due today" if due == self.today else "late"}


def _in_order(states: Collection[str]) -> list[str]:
    return sorted(states, key=_STATES.index)


def _shown(cells: Sequence[Cell]) -> list[Cell]:
    """Most periods are never re-run."""
    return [cell for cell in cells if cell.states or cell.stage is not Stage.RERUN]
