"""Starts the DAG runs that a page asks for.

Each is a new manual run with no logical date, so it shares nothing with an earlier run of the same day.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

from settlement.billing.runs.requests import Request, check_approver, check_over
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.variables import REQUIRE_APPROVAL

RERUN_DAG, WEEKLY_DAG = "rerun", "invoice_week"
_RUN_ID = re.compile(r"manual__[-\d]+__(?P<batch>[0-9a-f]{16})")


@dataclass(frozen=True)
class RunToStart:
    dag_id: str
    run_id: str
    conf: dict[str, Any]


def runs_to_start(
    periods: Iterable[Period],
    stage: Stage,
    asked_by: str,
    token: str,
    today: date,
    reason: str | None = None,
    approver: str | None = None,
    allow_estimates: bool = False,
    accept: Iterable[str] = (),
) -> list[RunToStart]:
    """A run for each day, and for each whole month at a stage that has a month's DAG.

    `token` is a random text that the form carries. The same form, sent twice, gives the same run ids.
    """
    parts = sorted({part for period in periods for part in period.parts}, key=lambda p: (p.last, p.is_month))
    if not parts:
        raise SettlementError("choose at least one trading day")
    check_over(Period(min(part.first for part in parts), parts[-1].last), today)
    conf: dict[str, Any] = {}
    if stage is Stage.RERUN:
        check_rerun(parts[0], asked_by, reason, approver)
        conf |= {"reason": reason, "approver": approver}
    if stage in (Stage.FINAL, Stage.RERUN):
        conf["allow_estimates"] = allow_estimates
    accepted = {"accept": codes} if (codes := sorted(set(accept))) else {}
    asked = json.dumps([token, asked_by, stage, list(map(str, parts)), conf, accepted])
    batch = hashlib.sha256(asked.encode()).hexdigest()[:16]
    return [
        RunToStart(
            dag,
            f"manual__{part}__{batch}",
            {"period": str(part)} | accepted | ({} if part.is_month else conf),
        )
        for part in parts
        if (dag := dag_of(part, stage))
    ]


def dag_of(period: Period, stage: Stage) -> str | None:
    """The DAG that settles a day or month. A month has no estimate, and is re-run by the last of its days."""
    if period.is_month:
        return f"settle_month_{stage}" if stage in (Stage.PRELIMINARY, Stage.FINAL) else None
    return RERUN_DAG if stage is Stage.RERUN else f"settle_day_{stage}"


def batch_of(run_id: str) -> str:
    """What the runs of one form have in common. Any other run is a batch of its own."""
    match = _RUN_ID.fullmatch(run_id)
    return match["batch"] if match else run_id


def check_rerun(period: Period, asked_by: str, reason: str | None, approver: str | None) -> None:
    """Refuses at once what the re-run would refuse for its reason or approver."""
    request = Request("", period, Stage.RERUN, asked_by, reason, approver)
    if REQUIRE_APPROVAL():
        check_approver(request.run_by, request.approver)


def start_runs(runs: Sequence[RunToStart], asked_by: str) -> list[RunToStart]:
    """Queues them all or none, and returns those that were not there before. It needs Airflow's database."""
    from airflow.models import DagModel, DagRun, Log
    from airflow.models.dagbag import DBDagBag
    from airflow.utils.session import create_session
    from airflow.utils.state import DagRunState
    from airflow.utils.types import DagRunTriggeredByType, DagRunType
    from sqlalchemy.exc import IntegrityError

    def is_new(run: RunToStart) -> bool:
        with create_session(scoped=False) as session:
            return DagRun.find_duplicate(run.dag_id, run.run_id, session=session) is None

    if not is_new(runs[0]):
        return []
    try:
        with create_session(scoped=False) as session:
            dags = DBDagBag()
            for run in runs:
                model = DagModel.get_dagmodel(run.dag_id, session=session)
                dag = dags.get_latest_version_of_dag(run.dag_id, session=session)
                if model is None or dag is None:
                    raise SettlementError(f"Airflow has not loaded the DAG {run.dag_id} yet")
                if model.is_paused:
                    raise SettlementError(f"the DAG {run.dag_id} is paused: switch it on under Dags")
                dag.create_dagrun(
                    run_id=run.run_id,
                    run_after=datetime.now(UTC),
                    conf=run.conf,
                    run_type=DagRunType.MANUAL,
                    triggered_by=DagRunTriggeredByType.UI,
                    triggering_user_name=asked_by,
                    state=DagRunState.QUEUED,
                    session=session,
                )
                # As Airflow's own form records it.
                extra, of_run = json.dumps({"conf": run.conf}), {"dag_id": run.dag_id, "run_id": run.run_id}
                session.add(Log("trigger_dag_run", None, asked_by, asked_by, extra, **of_run))
    except IntegrityError:
        if is_new(runs[0]):
            raise
        return []  # The other click came first.
    return list(runs)
