"""What the scheduler does as it starts, and as a run of our DAGs starts or ends."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from airflow.listeners import hookimpl

from settlement.operations.outcomes import NOT_BILLED, REFUSAL

if TYPE_CHECKING:
    from airflow.models import DagRun
    from airflow.models.backfill import Backfill

TAG = "settlement"
DAG_IDS = frozenset(
    {
        *("settle_day_estimate", "settle_day_preliminary", "settle_day_final", "rerun"),
        *("settle_month_preliminary", "settle_month_final", "invoice_week", "clear_payments"),
        *("check_recalculations", "shadow_settlement"),
    }
)
# The key of a run's conf that holds the id of its backfill. Airflow does not tell that to a task.
BACKFILL = "backfill"
_NOTES = {REFUSAL: "Refused: ", NOT_BILLED: "Not billed: "}
_LONGEST_NOTE = 1000


@hookimpl
def on_starting(component: object) -> None:
    """The LocalExecutor forks its workers from the scheduler, just after this."""
    from airflow.sdk.configuration import conf

    if sys.argv[1:2] == ["scheduler"] and "LocalExecutor" in conf.get_mandatory_value("core", "executor"):
        import_module("settlement.operations.preloaded")


@hookimpl
def on_dag_run_running(dag_run: "DagRun") -> None:
    if not _is_ours(dag_run):
        return
    if (dag_run.note or "").startswith(tuple(_NOTES.values())):
        dag_run.dag_run_note = None
    if backfill := dag_run.backfill:
        _hand_down(backfill)
        # Invoices and payments go in the order of their dates, but a backfill has a limit of its own.
        if dag_run.get_dag().max_active_runs == 1:
            backfill.max_active_runs = 1


def _hand_down(backfill: "Backfill") -> None:
    """Gives every run of a backfill its id, conf and user, when the first of them starts.

    A backfill takes over a day's earlier run, with its user and, unless given another, its conf.
    """
    from airflow.models import DagRun
    from sqlalchemy import update
    from sqlalchemy.orm import object_session

    conf = backfill.dag_run_conf or {}
    if conf.get(BACKFILL) != backfill.id and (session := object_session(backfill)):
        backfill.dag_run_conf = conf | {BACKFILL: backfill.id}
        own = {"conf": backfill.dag_run_conf, "triggering_user_name": backfill.triggering_user_name}
        session.execute(update(DagRun).filter_by(backfill_id=backfill.id).values(own))


@hookimpl
def on_dag_run_failed(dag_run: "DagRun") -> None:
    _note(dag_run, REFUSAL, "failed")


@hookimpl
def on_dag_run_success(dag_run: "DagRun") -> None:
    _note(dag_run, NOT_BILLED, "skipped")


def _note(dag_run: "DagRun", key: str, state: str) -> None:
    """Puts what a task in that state said in the run's note, where the UI shows it. A user's note stays."""
    from airflow.models.xcom import XComModel
    from sqlalchemy import select
    from sqlalchemy.orm import object_session

    session = object_session(dag_run)  # None under `airflow dags test`.
    if session is None or not _is_ours(dag_run) or dag_run.note:
        return
    tasks = [task.task_id for task in dag_run.get_task_instances(session=session) if task.state == state]
    said = select(XComModel.value).filter_by(dag_run_id=dag_run.id, key=key)
    if text := session.scalar(said.where(XComModel.task_id.in_(tasks))):
        dag_run.note = f"{_NOTES[key]}{text}"[:_LONGEST_NOTE]


def _is_ours(dag_run: "DagRun") -> bool:
    """Another DAG in the same Airflow may well have the tag, or one of the names."""
    return dag_run.dag_id in DAG_IDS and TAG in dag_run.get_dag().tags
