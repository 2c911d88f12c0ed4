"""What the scheduler does as it starts, and as a run of our DAGs starts or fails."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from airflow.listeners import hookimpl

if TYPE_CHECKING:
    from airflow.models import DagRun

TAG = "settlement"
# The key under which a refused task leaves its cause.
REFUSAL = "refusal"
_NOTE = "Refused: "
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
    if (dag_run.note or "").startswith(_NOTE):
        dag_run.dag_run_note = None
    if backfill := dag_run.backfill:
        # A backfill takes over a day's earlier run, with its user and, unless given another, its conf.
        dag_run.conf = dict(backfill.dag_run_conf or {})
        dag_run.triggering_user_name = backfill.triggering_user_name
        # Invoices and payments go in the order of their dates, but a backfill has a limit of its own.
        if dag_run.get_dag().max_active_runs == 1:
            backfill.max_active_runs = 1


@hookimpl
def on_dag_run_failed(dag_run: "DagRun") -> None:
    """Puts the cause of a refusal in the run's note, where the UI shows it. A user's own note stays."""
    from airflow.models.xcom import XComModel
    from airflow.utils.state import TaskInstanceState
    from sqlalchemy import select
    from sqlalchemy.orm import object_session

    session = object_session(dag_run)  # None under `airflow dags test`.
    if session is None or not _is_ours(dag_run) or dag_run.note:
        return
    failed = dag_run.get_task_instances([TaskInstanceState.FAILED], session=session)
    causes = select(XComModel.value).filter_by(dag_run_id=dag_run.id, key=REFUSAL)
    if cause := session.scalar(causes.where(XComModel.task_id.in_([task.task_id for task in failed]))):
        dag_run.note = f"{_NOTE}{cause}"[:_LONGEST_NOTE]


def _is_ours(dag_run: "DagRun") -> bool:
    return TAG in dag_run.get_dag().tags
