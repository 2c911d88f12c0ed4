"""Alerts for a failed task, for a statement or invoice about to miss its date, and from a task."""

import json
import logging
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from airflow.sdk import DAG, get_current_context
from airflow.sdk.definitions.callback import SyncCallback
from airflow.sdk.definitions.deadline import BaseDeadlineReference, DeadlineAlert

from settlement.core.clock import PACIFIC, now
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.variables import NOTIFIER, NOTIFIER_ARGUMENTS
from settlement.operations.links import airflow_url
from settlement.operations.market_calendar import market_calendar
from settlement.operations.schedules import period_of_run, trading_day_at
from settlement.operations.timetables import StatementTimetable
from settlement.operations.wording import one_line

if TYPE_CHECKING:
    from airflow.sdk import Context
    from sqlalchemy.orm import Session

# Pacific time, on the date itself: the afternoon is left to put things right.
ALERT_TIME = time(12)
_LONGEST_ALERT = 900

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class DueDate(BaseDeadlineReference):
    """Noon on the date of a scheduled run's statement, or of its invoices if it issues them."""

    stage: str
    monthly: bool
    required_kwargs = frozenset({"dag_id", "run_id"})

    def serialize_reference(self) -> dict[str, Any]:
        return super().serialize_reference() | {"stage": self.stage, "monthly": self.monthly}

    @classmethod
    def deserialize_reference(cls, reference_data: dict[str, Any]) -> "DueDate":
        return cls(reference_data["stage"], reference_data["monthly"])

    def _evaluate_with(self, *, session: "Session", dag_id: str, run_id: str) -> datetime | None:
        from airflow.models import DagRun
        from sqlalchemy import select

        run = session.scalars(select(DagRun).filter_by(dag_id=dag_id, run_id=run_id)).one()
        if run.run_type != "scheduled" or run.logical_date is None:
            return None  # A backfill of past years is not late.
        day, stage, calendar = trading_day_at(run.logical_date), Stage(self.stage), market_calendar()
        period = Period.of_month(day) if self.monthly else Period.of_day(day)
        due = (calendar.invoice_date if _ends_in_invoices(period) else calendar.statement_date)(period, stage)
        return datetime.combine(due, ALERT_TIME, PACIFIC)


class DagWithDeadline(DAG):
    """In Airflow 3.3, `airflow dags test` crashes at the end of a DAG that has a deadline."""

    def test(self, *args: Any, **kwargs: Any) -> Any:
        self.deadline = None
        return super().test(*args, **kwargs)


def deadline(timetable: StatementTimetable) -> DeadlineAlert:
    stage, monthly = str(timetable.stage), timetable.monthly
    callback = SyncCallback(alert_to_deadline, {"stage": stage, "monthly": monthly})
    return DeadlineAlert(DueDate(stage, monthly), timedelta(0), callback, name="Due by the payments calendar")


def alert_to_deadline(stage: str, monthly: bool, context: dict[str, Any]) -> None:
    run = context["dag_run"]
    if run["state"] == "success":
        return
    day = trading_day_at(datetime.fromisoformat(run["logical_date"]))
    period = Period.of_month(day) if monthly else Period.of_day(day)
    what = f"{'invoices' if _ends_in_invoices(period) else 'statements'} for {period}"
    waits = ": the ISO's own may be late" if market_calendar().cycle and stage != Stage.ESTIMATE else ""
    _notify(f"The {stage} {what} are due and not out{waits}", run["dag_id"], run["dag_run_id"])


def _ends_in_invoices(period: Period) -> bool:
    return period.is_month and not market_calendar().is_weekly(period)


def alert_to_failure(context: "Context") -> None:
    task, run = context["ti"], context["dag_run"]
    try:
        period = period_of_run(run.run_type, (run.conf or {}).get("period"), run.logical_date, now())
        what = str(period.month if task.dag_id.startswith("settle_month") else period)
    except SettlementError:
        what = task.run_id
    # A task that was killed leaves no exception.
    cause = context.get("exception") or "it was stopped, or its worker was lost"
    _notify(f"{task.dag_id}.{task.task_id} failed for {what}: {cause}", task.dag_id, task.run_id)


def alert(text: str) -> None:
    """From within a task."""
    task = get_current_context()["ti"]
    _notify(text, task.dag_id, task.run_id)


def _notify(text: str, dag_id: str, run_id: str) -> None:
    """Logs the alert, and gives it to the notifier that SETTLEMENT_NOTIFIER names."""
    link = airflow_url("dags", dag_id, "runs", run_id)
    _log.error("%s: %s", text, link)
    if notifier := NOTIFIER():
        arguments = json.loads(NOTIFIER_ARGUMENTS() or "{}")
        resolve_name(notifier)(**arguments)({"alert": one_line(text, _LONGEST_ALERT), "link": link})
