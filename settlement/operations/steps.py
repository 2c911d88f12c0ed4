"""What every task shares: its retries, its log, and how it fails."""

import json
import logging
from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from airflow.sdk import get_current_context, task
from airflow.sdk.bases.decorator import Task
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from settlement.core import clock
from settlement.core.errors import Effect, InputError, Problem, SettlementError, UnavailableError, report
from settlement.operations.alerts import alert_to_failure
from settlement.operations.links import PAGES, airflow_url
from settlement.operations.listener import TAG
from settlement.operations.outcomes import NOT_BILLED, OUTCOME, PROBLEMS, REFUSAL
from settlement.operations.wording import for_the_browser, one_line, summaries
from settlement.tariff.eras import ERAS

if TYPE_CHECKING:
    from settlement.billing.books.environment import Environment

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
# What passes between tasks: names of objects in the store, never frames.
Reference = dict[str, Any]

DAG_DEFAULTS: dict[str, Any] = {
    "start_date": clock.day_start(ERAS[0].first),
    "catchup": False,
    "tags": [TAG],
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
_LONGEST_CAUSE = 700

log = logging.getLogger("airflow.task.settlement")


def refusing(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Fails the task at once on a refusal, which would only repeat. Airflow retries all else."""

    @wraps(function)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        try:
            return function(*args, **kwargs)
        except UnavailableError:
            raise
        except InputError as error:
            log.error("The input is refused:\n%s", for_the_browser(report(error.problems)))
            raise _failure(_cause(error), _report_url(error)) from None
        except SettlementError as error:
            raise _failure(str(error)) from None

    return guarded


def _cause(error: InputError) -> str:
    first = error.problems[0]
    what = "this looks like a slip" if first.effect is Effect.SLIP else "the input is refused"
    codes = ", ".join(dict.fromkeys(each.code for each in error.problems))
    conf = json.dumps({"accept": error.acceptable})
    advice = f"; if that is right, trigger it with {conf}" if error.acceptable else ""
    return f"{what} ({codes}{advice}): {first}"


def _failure(refusal: str, report_url: str | None = None) -> AirflowFailException:
    """Also leaves the cause for the run's note."""
    cause = one_line(for_the_browser(refusal), _LONGEST_CAUSE) + (f". See {report_url}" if report_url else "")
    get_current_context()["ti"].xcom_push(REFUSAL, cause)
    return AirflowFailException(cause)


def _report_url(error: InputError) -> str:
    from settlement.operations.reports import keep_report

    name = keep_report(environment().store, error)
    get_current_context()["ti"].xcom_push(PROBLEMS, {"report": name, "codes": summaries(error.problems)})
    url = airflow_url(PAGES, "reports", name)
    log.error("The whole report: %s", url)
    return url


def report_outcome(text: str) -> None:
    """Says what the task did, in its log and for the pages."""
    log.info("%s", text)
    get_current_context()["ti"].xcom_push(OUTCOME, text)


def not_billed(cause: str) -> AirflowSkipException:
    """What a task raises to end its run with no invoices. The run's note and the pages say why."""
    get_current_context()["ti"].xcom_push(NOT_BILLED, cause)
    return AirflowSkipException(cause)


def log_warnings(warnings: Iterable[Problem]) -> None:
    if text := report(warnings):
        log.warning("%s", text)


def step(function: Callable[..., Returned]) -> Task[..., Returned]:
    """Makes the function a task, whose docs in the UI are its docstring."""
    return task(multiple_outputs=False)(refusing(function))


def branching(function: Callable[..., list[str]]) -> Task[..., list[str]]:
    """Makes the function a task that names which of the next tasks run. The others are skipped."""
    return task.branch(refusing(function))


def waiting(function: Callable[..., Returned]) -> Task[..., Returned]:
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
    from settlement.billing.books.environment import Environment

    return Environment.from_variables()
