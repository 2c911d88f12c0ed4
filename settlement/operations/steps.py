"""What every task shares: its period and request, and how it fails."""

import logging
import os
from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from airflow.sdk import Param, get_current_context, task
from airflow.sdk.bases.decorator import Task
from airflow.sdk.exceptions import AirflowFailException

from settlement.core import clock
from settlement.core.errors import InputError, Problem, SettlementError, UnavailableError, report
from settlement.core.period import Period, Stage
from settlement.operations.alerts import alert_to_failure
from settlement.operations.links import PAGES, airflow_url
from settlement.operations.schedules import period_of_run
from settlement.tariff.eras import ERAS

if TYPE_CHECKING:
    from settlement.books.environment import Environment
    from settlement.runs.requests import Request

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
# What passes between tasks: names of objects in the store, never frames.
Reference = dict[str, Any]

DAG_DEFAULTS: dict[str, Any] = {
    "start_date": clock.day_start(ERAS[0].first),
    "catchup": False,
    "tags": ["settlement"],
    "default_args": {
        "owner": "settlement",
        # Together these outlast an outage of twenty minutes.
        "retries": 6,
        "retry_delay": timedelta(seconds=20),
        "retry_exponential_backoff": 2,
        "on_failure_callback": alert_to_failure,
        # A backfill finishes the days that it has begun before it begins more.
        "weight_rule": "upstream",
    },
}
_LONGEST_WAIT = timedelta(days=60)
_TRUE, _FALSE = ("1", "true", "yes", "on"), ("", "0", "false", "no", "off")

log = logging.getLogger("airflow.task.settlement")


def option(variable: str) -> bool:
    """A misspelt value must not switch an approval off."""
    value = os.environ.get(variable, "").strip().lower()
    if value not in _TRUE + _FALSE:
        raise SettlementError(f"{variable} is {value!r}, which is neither true nor false")
    return value in _TRUE


def period_param(description: str) -> Param:
    return Param(None, type=["null", "string"], title="Period", description=description)


def allow_estimates_param() -> Param:
    description = "Settle even where meter data is missing, and its schedule stands in for it."
    return Param(False, type="boolean", title="Allow estimated meter data", description=description)


def refusing(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A refusal would only repeat, so it fails the task at once. Airflow retries all else."""

    @wraps(function)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        try:
            return function(*args, **kwargs)
        except UnavailableError:
            raise
        except InputError as error:
            log.error("The input is refused:\n%s", report(error.problems))
            raise AirflowFailException(f"the input is refused: see {_report_url(error)}") from None
        except SettlementError as error:
            raise AirflowFailException(str(error)) from None

    return guarded


def _report_url(error: InputError) -> str:
    from settlement.operations.reports import keep_report

    url = airflow_url(PAGES, "reports", keep_report(environment().store, error))
    log.error("The whole report: %s", url)
    return url


def log_warnings(warnings: Iterable[Problem]) -> None:
    if text := report(warnings):
        log.warning("%s", text)


def step(function: Callable[..., Returned]) -> Task[..., Returned]:
    """Makes the function a task, whose docs in the UI are its docstring."""
    return task(multiple_outputs=False)(refusing(function))


def branching(function: Callable[..., list[str]]) -> Task[..., list[str]]:
    """Makes the function a task that names which of the next tasks run. The others are skipped."""
    return task.branch(refusing(function))


def waiting(function: Callable[..., bool]) -> Task[..., bool]:
    """Makes the function a sensor, which gives up its worker between looks."""
    sensor = task.sensor(
        mode="reschedule",
        poke_interval=15,
        exponential_backoff=True,
        max_wait=timedelta(minutes=3),
        timeout=_LONGEST_WAIT.total_seconds(),
    )
    return sensor(refusing(function))


def environment() -> "Environment":
    from settlement.books.environment import Environment

    return Environment.from_variables()


def market() -> str:
    if url := os.environ.get("SETTLEMENT_MARKET"):
        return url
    raise SettlementError("SETTLEMENT_MARKET is not set: it names the market that the DAGs settle")


def asked_period() -> Period:
    context = get_current_context()
    run = context["dag_run"]
    return period_of_run(run.run_type, context["params"].get("period"), run.logical_date)


def asked_day() -> Period:
    period = asked_period()
    if period.is_month:
        raise SettlementError(
            f"{period} is a month, and this DAG settles one day: backfill it over the month"
        )
    return period


def asked_month() -> Period:
    return asked_period().month


def request(period: Period, stage: Stage) -> "Request":
    from settlement.runs.requests import Request

    context = get_current_context()
    params = context["params"]
    return Request(
        market(),
        period,
        stage,
        run_by=context["dag_run"].triggering_user_name or "airflow",
        reason=params.get("reason"),
        approver=params.get("approver"),
        allow_estimates=bool(params.get("allow_estimates")),
    )
