"""What a DAG run was asked to do: the fields of its form, and how its tasks read them."""

from typing import Any

from airflow.sdk import Param, get_current_context

from settlement.billing.runs.requests import Request
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.variables import market
from settlement.operations.schedules import period_of_run

_MONTH = r"\d{4}-(0[1-9]|1[0-2])"
_DAY = r"-(0[1-9]|[12]\d|3[01])"


def period_param(description: str, months: bool = False, ranges: bool = False) -> Param:
    shape = f"{_MONTH}({_DAY})?" if months else _MONTH + _DAY
    if ranges:
        shape += rf"|{_MONTH}{_DAY}\.\.{_MONTH}{_DAY}"
    return Param(
        None, type=["null", "string"], pattern=rf"^\s*({shape})?\s*$", title="Period", description=description
    )


def allow_estimates_param() -> Param:
    description = "Settle even where a value is missing and another stands in, as a schedule for meter data."
    return Param(False, type="boolean", title="Allow estimated meter data", description=description)


def accept_param() -> Param:
    description = "The codes of problems that you have checked, one on a line. A refusal names them."
    items = {"type": "string", "pattern": r"^\s*\w*\s*$"}
    return Param(None, type=["null", "array"], items=items, title="Accept", description=description)


def required_param(title: str, description: str) -> Param:
    """The form demands it, but it has a default: a backfill that lacks a value would crash half made."""
    return Param("", type="string", pattern=r"^$|\S", title=title, description=description)


def period_of(run: Any, today_too: bool = False) -> Period:
    """Of a DAG run, as the task SDK describes one."""
    asked = (run.conf or {}).get("period")
    # Such a run may be cleared on a later day, and is still for the day on which it was triggered.
    today = run.run_after if today_too else clock.now()
    return period_of_run(run.run_type, asked, run.logical_date, today, today_too)


def asked_period() -> Period:
    return period_of(get_current_context()["dag_run"])


def asked_date() -> Period:
    """For a DAG that works up to a date, where an empty form means today."""
    return period_of(get_current_context()["dag_run"], today_too=True)


def asked_day() -> Period:
    period = asked_period()
    if period.first != period.last:
        raise SettlementError(f"this DAG takes one day, and not {period}: backfill it over those days")
    return period


def asked_month() -> Period:
    return asked_period().month


def asked_by() -> str:
    return get_current_context()["dag_run"].triggering_user_name or "airflow"


def accepted() -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, get_current_context()["params"].get("accept") or ())))


def request(period: Period, stage: Stage) -> Request:
    params = get_current_context()["params"]
    return Request(
        market(),
        period,
        stage,
        run_by=asked_by(),
        reason=params.get("reason"),
        approver=params.get("approver"),
        allow_estimates=bool(params.get("allow_estimates")),
        accept=accepted(),
    )
