"""How the runs of the `rerun` DAG agree on which of them goes on to a month.

The days of one backfill, or of one form, are one re-run. Several re-runs of a month may be under way.
"""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

from airflow.sdk import get_current_context

from settlement.core.clock import day_start
from settlement.core.errors import InputError, SettlementError, UnavailableError
from settlement.core.period import Period, Stage
from settlement.operations.alerts import alert
from settlement.operations.asked import asked_by, asked_day, asked_month, period_of
from settlement.operations.listener import BACKFILL
from settlement.operations.starting import batch_of, check_rerun
from settlement.operations.steps import Arguments, Returned, environment, log, not_billed, step, waiting

MONTH_GROUP = "month"
_UNDER_WAY = ("queued", "running")
_DROPPED_BY_THE_FORM = (
    "this re-run has no reason and approver of its own (SABP 4.5), and nothing was settled. Start it again "
    'with both: in the backfill form, reprocess "All Runs" and tick "Override parameters on existing runs"'
)


@step
def note_request() -> list[str]:
    """Stops a re-run that has no reason or approver of its own, and records them."""
    params = get_current_context()["params"]
    reason, approver = params["reason"], params["approver"]
    if not (reason and approver) and get_current_context()["dag_run"].run_type != "manual":
        raise SettlementError(_DROPPED_BY_THE_FORM)
    check_rerun(asked_day(), asked_by(), reason, approver)
    return [reason, approver]


@waiting
def last_of_month() -> bool:
    """Goes on to the month only if every other day of it in this re-run is published. Else it is skipped.

    So no invoice bills half a correction. A day that failed goes on to the month itself, once it is put
    right and cleared. While another re-run is settling a day of this month, it waits.
    """
    context, month = get_current_context(), asked_month()
    _skip_if_weekly_and_not_final(month)
    unpublished = [
        other
        for other in _other_runs(month, "publish", lambda state: state != "success")
        if other.state != "success"
    ]
    own = [other for other in unpublished if _rerun_of(other) == _rerun_of(context["dag_run"])]
    if failed := ", ".join(sorted(str(period_of(other)) for other in own if other.state == "failed")):
        cause = f"{failed} failed in this re-run. Put that right and clear its run, which then bills {month}"
        alert(f"The re-run of {asked_day()} is published and not billed: {cause}")
        raise not_billed(cause)
    if own:
        raise not_billed(f"the last day of this re-run to be published goes on to {month}")
    busy = [other.run_id for other in unpublished if other.state in _UNDER_WAY]
    log.info("Other re-runs that are settling a day of %s: %s", month, ", ".join(busy) or "none")
    context["ti"].xcom_push("days", _latest_days(month))
    return not busy


def _skip_if_weekly_and_not_final(month: Period) -> None:
    """A week's invoice may bill a day's re-run long before the final statement of its month is due."""
    from settlement.billing.runs.commit import read_history

    history = read_history(environment().books, month)
    if (run := history.needed(asked_day(), Stage.RERUN)).is_coordinators:
        raise not_billed("a coordinator's month has no lines, and invoice_week bills the day")
    if run.is_weekly and not history.latest(month, Stage.RERUN):
        raise not_billed(f"{month} has no final run yet, so only the day is re-run")


def unless_overtaken(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Skips a re-run's month task that is refused because a later re-run has taken the month over."""

    @wraps(function)
    def yielding(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        try:
            return function(*args, **kwargs)
        except (UnavailableError, InputError):
            raise
        except SettlementError:
            if get_current_context()["ti"].task_id.startswith(f"{MONTH_GROUP}.") and _is_overtaken():
                raise not_billed("a later re-run settles and bills the month, this day too") from None
            raise

    return yielding


def _is_overtaken() -> bool:
    from settlement.billing.runs.commit import read_history

    month = asked_month()
    if _latest_days(month) == get_current_context()["ti"].xcom_pull("last_of_month", key="days"):
        return False
    history = read_history(environment().books, month)
    rolled_up = history.latest(month, Stage.RERUN)
    if rolled_up and sorted(rolled_up.day_runs) == _latest_days(month):
        return True
    ended = ("success", "skipped", "failed", "upstream_failed")
    others = _other_runs(month, f"{MONTH_GROUP}.publish", lambda state: state not in ended)
    return any(other.state in _UNDER_WAY for other in others)


def _latest_days(month: Period) -> list[int]:
    """The ids of the runs that the month would now roll up."""
    from settlement.billing.runs.commit import read_history

    history = read_history(environment().books, month)
    return sorted(run.id for day in month.each_day if (run := history.latest(day, Stage.RERUN)))


def _rerun_of(run: Any) -> object:
    """Equal for the days of one form or one backfill, and for no others, whatever their reason."""
    return batch_of(run.run_id) if run.run_type == "manual" else (run.conf or {}).get(BACKFILL)


def _other_runs(month: Period, task_id: str, wanted: Callable[[str | None], bool]) -> Iterator[Any]:
    """This DAG's other runs of a day of the month, in which the task's state is a wanted one."""
    from airflow.sdk.execution_time import task_runner
    from airflow.sdk.execution_time.comms import GetDagRun

    instance = get_current_context()["ti"]
    days = [day_start(day) for day in month.days]
    dated = instance.get_task_states(instance.dag_id, task_ids=[task_id], logical_dates=days)
    every = instance.get_task_states(instance.dag_id, task_ids=[task_id])
    # A backfill's run is known by its date, but a manual run only by its conf. The likeliest go first.
    undated = [run_id for run_id in every if run_id not in dated and not run_id.startswith("backfill__")]
    for run_id in [*dated, *sorted(undated, key=lambda run_id: str(month) not in run_id)]:
        if run_id == instance.run_id or not wanted(every[run_id][task_id]):
            continue
        other = task_runner.SUPERVISOR_COMMS.send(GetDagRun(dag_id=instance.dag_id, run_id=run_id))
        try:
            if period_of(other).month == month:
                yield other
        except SettlementError:
            continue  # A run with no period settles no day.
