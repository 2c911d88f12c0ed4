"""What Airflow knows and the books do not: the runs of our DAGs, and the approvals that they wait for."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

from airflow.api_fastapi.core_api.datamodels.hitl import UpdateHITLDetailPayload
from airflow.api_fastapi.core_api.routes.public.hitl import update_hitl_detail
from airflow.configuration import conf
from airflow.models import DagModel, DagRun, TaskInstance
from airflow.models.hitl import HITLDetail
from airflow.models.xcom import XComModel
from airflow.utils.session import create_session
from airflow.utils.state import TaskInstanceState
from fastapi import HTTPException
from sqlalchemy import ColumnElement, or_, select

from settlement.core.clock import day_start, now
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.operations.outcomes import FINGERPRINT, NOT_BILLED, OUTCOME, PROBLEMS, REFUSAL
from settlement.operations.schedules import period_of_run
from settlement.operations.starting import RERUN_DAG, WEEKLY_DAG
from settlement.web.attempts import Answer, Attempt
from settlement.web.login import airflow_user, audit_entry, may_answer
from settlement.web.visitor import ForbiddenError, visitor

_DAYS = {f"settle_day_{stage}": stage for stage in Stage if stage is not Stage.RERUN}
_MONTHS = {f"settle_month_{stage}": stage for stage in (Stage.PRELIMINARY, Stage.FINAL)}
_STAGES: dict[str, Stage | None] = {**_DAYS, **_MONTHS, RERUN_DAG: Stage.RERUN, WEEKLY_DAG: None}
_SAID = (OUTCOME, NOT_BILLED, REFUSAL, PROBLEMS, FINGERPRINT)
_ANSWERED_BEFORE = 409


def attempts_within(period: Period) -> list[Attempt]:
    """In the order of their ends. Those that succeeded come without their tasks, as they are many."""
    margin = timedelta(days=1)
    dated = DagRun.logical_date.between(day_start(period.first - margin), day_start(period.last + margin))
    found = _attempts(or_(dated, DagRun.run_type == "manual"), DagRun.state != "success")
    return sorted(found, key=lambda each: each.ended or now())


def attempts_of_batch(batch: str) -> list[Attempt]:
    return _attempts(DagRun.run_id.endswith(f"__{batch}", autoescape=True))


def attempts_named(dag_id: str, run_id: str) -> list[Attempt]:
    return _attempts((DagRun.dag_id == dag_id) & (DagRun.run_id == run_id))


def recent_attempts(most: int) -> list[Attempt]:
    recent = (
        select(DagRun.id).where(DagRun.dag_id.in_(_STAGES)).order_by(DagRun.updated_at.desc()).limit(most)
    )
    return _attempts(DagRun.id.in_(recent.scalar_subquery()))[::-1]


def invoice_attempts() -> list[Attempt]:
    """Those that are under way and may end in invoices, and those whose approval was answered with a no."""
    billing = DagRun.dag_id.not_in(_DAYS) & (DagRun.state != "success")
    return [each for each in _attempts(billing) if each.will_ask or each.status == "rejected"]


def _attempts(which: ColumnElement[bool], *in_detail: ColumnElement[bool]) -> list[Attempt]:
    """In the order in which they were asked for."""
    ours = (DagRun.dag_id.in_(_STAGES), which)
    of_run = (DagRun.dag_id, DagRun.run_id, DagRun.run_type, DagRun.state, DagRun.conf, DagRun.logical_date)
    runs = select(DagRun.id, *of_run, DagRun.queued_at, DagRun.end_date, DagRun.triggering_user_name)
    answer = (HITLDetail.chosen_options, HITLDetail.responded_by, HITLDetail.responded_at)
    tasks = (
        select(DagRun.id, TaskInstance.task_id, TaskInstance.state, *answer)
        .select_from(TaskInstance)
        .join(TaskInstance.dag_run)
        .outerjoin(HITLDetail, HITLDetail.ti_id == TaskInstance.id)
    )
    xcoms = (
        select(DagRun.id, XComModel.task_id, XComModel.key, XComModel.value)
        .join(DagRun, DagRun.id == XComModel.dag_run_id)
        .where(XComModel.key.in_(_SAID))
        .order_by(XComModel.timestamp)
    )
    states: dict[int, dict[str, str | None]] = defaultdict(dict)
    said, answers = defaultdict(list), {}
    with create_session() as session:
        rows = session.execute(runs.where(*ours).order_by(DagRun.queued_at, DagRun.id)).all()
        for run, task, state, options, by, at in session.execute(tasks.where(*ours, *in_detail)):
            states[run][task] = state
            if options and by and at:
                answers[run] = Answer(options[0], by["name"], at)
        for run, task, key, value in session.execute(xcoms.where(*ours, *in_detail)):
            # What a task said before it was cleared stays there until it runs again.
            if states[run].get(task) in ("success", "failed", "skipped"):
                said[run].append((key, value))
    return [
        Attempt(
            *(row.dag_id, row.run_id, period, _STAGES[row.dag_id], row.state, row.end_date),
            *(row.triggering_user_name or "airflow", row.queued_at, row.conf or {}),
            *(states[row.id], said[row.id], answers.get(row.id)),
        )
        for row in rows
        if (period := _period_of(row))
    ]


def _period_of(run: Any) -> Period | None:
    """The day or month of a DAG run. One whose period is empty or mistyped belongs to none."""
    asked = (run.conf or {}).get("period")
    try:
        period = period_of_run(run.run_type, asked, run.logical_date, run.queued_at or now())
    except SettlementError:
        return None
    if run.dag_id in _MONTHS:
        return period.month
    return period if period.first == period.last else None


def is_scheduled(dag_id: str) -> bool:
    """Whether Airflow starts the DAG's runs by itself."""
    if not conf.getboolean("scheduler", "use_job_schedule"):
        return False
    with create_session() as session:
        return session.scalar(select(DagModel.is_paused).filter_by(dag_id=dag_id)) is False


def answer(attempt: Attempt, option: str) -> bool:
    """Answers `Approve` or `Reject` as Airflow's own form does, with its right and its audit row.

    Returns False if it is too late.
    """
    if not may_answer(attempt.dag_id):
        raise ForbiddenError(f"{visitor().name} may not answer the approvals of the DAG {attempt.dag_id}")
    if not (task_id := attempt.awaiting_task):
        return False
    response = UpdateHITLDetailPayload(chosen_options=[option], params_input={})
    place = {"dag_id": attempt.dag_id, "run_id": attempt.run_id, "task_id": task_id}
    try:
        with create_session(scoped=False) as session:
            update_hitl_detail(attempt.dag_id, attempt.run_id, task_id, response, airflow_user(), session)
            session.add(audit_entry("update_hitl_detail", {"chosen_options": [option]}, **place))
    except HTTPException as error:
        if error.status_code != _ANSWERED_BEFORE:
            raise
        return False
    return True


def withdraw(attempt: Attempt, cause: str) -> None:
    """Skips the approval that a run waits for. Airflow then skips its invoices, and ends the run."""
    if not (task_id := attempt.awaiting_task):
        return
    place = {"dag_id": attempt.dag_id, "run_id": attempt.run_id, "task_id": task_id}
    waiting = select(TaskInstance).filter_by(**place, state=TaskInstanceState.AWAITING_INPUT)
    with create_session(scoped=False) as session:
        if task := session.scalar(waiting.with_for_update(of=TaskInstance)):
            task.set_state(TaskInstanceState.SKIPPED, session=session)
            XComModel.set(
                NOT_BILLED,
                cause,
                dag_id=task.dag_id,
                task_id=task_id,
                run_id=task.run_id,
                serialize=False,
                session=session,
            )
            session.add(audit_entry("settlement_withdraw_approval", {"cause": cause}, **place))
