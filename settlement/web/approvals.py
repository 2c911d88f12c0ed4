"""The approvals that Airflow's DAG runs are waiting for, and the answer to one."""

from dataclasses import dataclass

from airflow.api_fastapi.core_api.datamodels.hitl import UpdateHITLDetailPayload
from airflow.api_fastapi.core_api.routes.public.hitl import update_hitl_detail
from airflow.models import DagRun, TaskInstance
from airflow.models.hitl import HITLDetail
from airflow.models.xcom import XComModel
from airflow.utils.session import create_session
from fastapi import HTTPException
from sqlalchemy import select

from settlement.billing.invoices.records import BillingCycle
from settlement.web.attempts import PERIOD_COLUMNS, STAGES, period_of
from settlement.web.visitor import visitor

_ANSWERED_BEFORE = 409


@dataclass(frozen=True)
class AwaitedApproval:
    cycle: BillingCycle
    # That of the dry run which the DAG made.
    fingerprint: str | None
    asked_by: str
    dag_id: str
    run_id: str
    task_id: str


def awaited_approvals() -> list[AwaitedApproval]:
    fingerprint = select(XComModel.value).filter_by(dag_run_id=DagRun.id, key="fingerprint").limit(1)
    query = (
        select(TaskInstance.task_id, DagRun.run_id, DagRun.triggering_user_name, *PERIOD_COLUMNS)
        .add_columns(fingerprint.scalar_subquery().label("fingerprint"))
        .select_from(HITLDetail)
        .join(TaskInstance, TaskInstance.id == HITLDetail.ti_id)
        .join(TaskInstance.dag_run)
        .where(DagRun.dag_id.in_(STAGES), DagRun.state == "running", HITLDetail.responded_at.is_(None))
        .order_by(DagRun.id)
    )
    with create_session() as session:
        rows = session.execute(query).all()
    awaited = []
    for row in rows:
        if period := period_of(row):
            stage, asked_by = STAGES[row.dag_id], row.triggering_user_name or "airflow"
            cycle = BillingCycle(period.month, stage) if stage else BillingCycle(invoice_day=period.first)
            awaited.append(
                AwaitedApproval(cycle, row.fingerprint, asked_by, row.dag_id, row.run_id, row.task_id)
            )
    return awaited


def answer(approval: AwaitedApproval, option: str) -> bool:
    """Answers `Approve` or `Reject` as the visitor, as Airflow's own form does. False if it is too late."""
    response = UpdateHITLDetailPayload(chosen_options=[option], params_input={})
    try:
        with create_session(scoped=False) as session:
            update_hitl_detail(
                approval.dag_id, approval.run_id, approval.task_id, response, visitor().user, session
            )
    except HTTPException as error:
        if error.status_code != _ANSWERED_BEFORE:
            raise
        return False
    return True
