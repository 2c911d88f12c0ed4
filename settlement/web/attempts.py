"""What Airflow knows and the books do not: the runs that failed, and those under way."""

from datetime import timedelta
from typing import Any

from airflow.configuration import conf
from airflow.models import DagModel, DagRun
from airflow.utils.session import create_session
from sqlalchemy import or_, select

from settlement.core.clock import day_start
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.operations.schedules import period_of_run
from settlement.operations.starting import RERUN_DAG
from settlement.web.progress import Attempt, AttemptKey

WEEKLY_DAG = "invoice_week"
_DAYS = {f"settle_day_{stage}": stage for stage in Stage if stage is not Stage.RERUN}
_MONTHS = {f"settle_month_{stage}": stage for stage in (Stage.PRELIMINARY, Stage.FINAL)}
STAGES: dict[str, Stage | None] = {**_DAYS, **_MONTHS, RERUN_DAG: Stage.RERUN, WEEKLY_DAG: None}
# What `period_of` reads.
PERIOD_COLUMNS = (DagRun.dag_id, DagRun.run_type, DagRun.conf, DagRun.logical_date, DagRun.queued_at)


def latest_attempts(within: Period) -> dict[AttemptKey, Attempt]:
    margin = timedelta(days=1)
    dated = DagRun.logical_date.between(day_start(within.first - margin), day_start(within.last + margin))
    query = (
        select(DagRun.run_id, DagRun.state, DagRun.end_date, *PERIOD_COLUMNS)
        .where(DagRun.dag_id.in_(STAGES), or_(dated, DagRun.run_type == "manual"))
        .order_by(DagRun.end_date.is_(None), DagRun.end_date)
    )
    with create_session() as session:
        rows = session.execute(query).all()
    return {
        (period, STAGES[row.dag_id]): Attempt(row.dag_id, row.run_id, row.state, row.end_date)
        for row in rows
        if (period := period_of(row))
    }


def period_of(run: Any) -> Period | None:
    """The day or month of a DAG run. One whose period is empty or mistyped belongs to none."""
    try:
        period = period_of_run(run.run_type, (run.conf or {}).get("period"), run.logical_date, run.queued_at)
    except SettlementError:
        return None
    if run.dag_id in _MONTHS:
        return period.month
    return None if period.is_month else period


def is_scheduled(dag_id: str) -> bool:
    """Whether Airflow starts the DAG's runs by itself."""
    if not conf.getboolean("scheduler", "use_job_schedule"):
        return False
    with create_session() as session:
        return session.scalar(select(DagModel.is_paused).filter_by(dag_id=dag_id)) is False
