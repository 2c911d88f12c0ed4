"""A run of one of our DAGs as the pages show it: who asked for what, how far it is, and what came of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from settlement.billing.invoices.records import BillingCycle
from settlement.core.period import Period, Stage
from settlement.operations.outcomes import FINGERPRINT, NOT_BILLED, OUTCOME, PROBLEMS, REFUSAL

_AWAITING = "awaiting_input"
_INVOICE_TASKS = ("dry_run", "approval", "invoice")
_WAITS = {
    "wait_for_marker": "the day's files to be marked as complete",
    "snapshot": "the market's files to be still",
    "wait_for_days": "every day of the month to be settled",
    "wait_for_invoice_date": "the invoices' date",
    "wait_for_statements": "the statements that are due, until noon",
    "last_of_month": "another re-run of the month",
}
# What an attempt is at work on: a period's statements at a stage, or invoices.
Subject = tuple[Period, Stage] | BillingCycle


@dataclass(frozen=True)
class Answer:
    # `Approve` or `Reject`.
    option: str
    by: str
    at: datetime


@dataclass(frozen=True)
class Attempt:
    dag_id: str
    run_id: str
    period: Period
    # None for the invoices of an invoice day.
    stage: Stage | None
    state: str
    ended: datetime | None = None
    asked_by: str = "airflow"
    asked_at: datetime | None = None
    conf: Mapping[str, Any] = field(default_factory=dict)
    # The state of each task.
    tasks: Mapping[str, str | None] = field(default_factory=dict)
    # The key and value of what its tasks said, oldest first.
    said: Sequence[tuple[str, Any]] = ()
    answer: Answer | None = None

    @property
    def cycle(self) -> BillingCycle:
        """The invoices that it leads to."""
        if self.stage is None:
            return BillingCycle(invoice_day=self.period.first)
        return BillingCycle(self.period.month, self.stage)

    @property
    def status(self) -> str:
        if self.state == "failed":
            return "rejected" if self._is_rejected else "failed"
        if self.state == "success":
            return "withdrawn" if self._is_withdrawn else "done"
        return "awaiting approval" if self.awaiting_task else "running"

    @property
    def is_open(self) -> bool:
        return self.state in ("queued", "running")

    @property
    def awaiting_task(self) -> str | None:
        return self._task_in(_AWAITING) if self.is_open else None

    @property
    def stopped_at(self) -> str | None:
        """The task that failed, or that awaits an approval."""
        return self._task_in("failed") or self.awaiting_task

    @property
    def is_at_invoices(self) -> bool:
        return self.stage is None or (self.stopped_at or "").removeprefix("month.") in _INVOICE_TASKS

    @property
    def will_ask(self) -> bool:
        """Whether it has an approval, or invoices that were approved, still before it."""
        # Airflow takes a moment to end the run of a request that is over.
        is_over = self._is_withdrawn or self._is_rejected
        return (
            self.is_open
            and not is_over
            and any(
                task.removeprefix("month.") == "invoice"
                and state not in ("skipped", "upstream_failed", "failed")
                for task, state in self.tasks.items()
            )
        )

    @property
    def fingerprint(self) -> str | None:
        return next(iter(self._said(FINGERPRINT)), None)

    @property
    def outcomes(self) -> list[str]:
        return [*self._said(OUTCOME), *(f"Not billed: {cause}." for cause in self._said(NOT_BILLED))]

    @property
    def problems(self) -> Mapping[str, Any] | None:
        """Of a refusal for bad input or a slip: see `outcomes.PROBLEMS`."""
        return next(iter(self._said(PROBLEMS)), None) if self.state == "failed" else None

    @property
    def failure(self) -> str | None:
        if self.state != "failed":
            return None
        task = self._task_in("failed")
        return next(
            iter(self._said(REFUSAL)), f"The task {task} failed: see its log." if task else "It was stopped."
        )

    @property
    def delay(self) -> str | None:
        """Why an open attempt is not getting on."""
        if self.state == "queued":
            return (
                "It is queued. Weekly invoices go one at a time." if self.stage is None else "It is queued."
            )
        if task := self._task_in("up_for_retry"):
            return f"The task {task} failed, perhaps as a server is away. Airflow will try it again."
        if task := self._task_in("up_for_reschedule"):
            return f"It waits for {_WAITS.get(task.removeprefix('month.'), task)}."
        return None

    @property
    def _is_withdrawn(self) -> bool:
        steps = {task.removeprefix("month."): state for task, state in self.tasks.items()}
        return (steps.get("dry_run"), steps.get("approval")) == ("success", "skipped")

    @property
    def _is_rejected(self) -> bool:
        return self.answer is not None and self.answer.option == "Reject"

    def _task_in(self, state: str) -> str | None:
        return next((task for task, own in self.tasks.items() if own == state), None)

    def _said(self, key: str) -> list[Any]:
        return [value for own, value in self.said if own == key]


def latest_by_subject(attempts: Iterable[Attempt]) -> dict[Subject, Attempt]:
    """Give them oldest first. One that stopped at its month or its invoices is no failure of its day."""
    latest: dict[Subject, Attempt] = {}
    for attempt in attempts:
        subjects: list[Subject] = []
        if attempt.stage:
            subjects.append((attempt.period, attempt.stage))
            if (attempt.stopped_at or "").startswith("month."):
                subjects.append((attempt.period.month, attempt.stage))
        if attempt.is_at_invoices:
            subjects.append(attempt.cycle)
        for passed in subjects[:-1]:
            latest.pop(passed, None)
        latest[subjects[-1]] = attempt
    return latest
