"""The form that settles days or re-runs them. It spells out the days, and then starts their DAG runs."""

import secrets
from collections import defaultdict
from collections.abc import Iterable
from typing import Annotated

from fastapi import APIRouter, Form, Query, Response
from pydantic import BaseModel

from settlement.billing.books.environment import Environment
from settlement.billing.runs.history import History
from settlement.billing.runs.listing import find_runs
from settlement.billing.runs.records import Run
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.operations.settings import approval_required
from settlement.operations.starting import dag_of, runs_to_start, start_runs
from settlement.web.background import patient
from settlement.web.freshness import freshness_of
from settlement.web.rendering import page, see_other
from settlement.web.visitor import visitor

_MOST_DAYS = 92

router = APIRouter()


class SettlingForm(BaseModel):
    stage: Stage = Stage.PRELIMINARY
    # Days, ranges or months.
    period: list[str] = []
    # Or the two ends of a range.
    first: str = ""
    last: str = ""
    reason: str = ""
    approver: str = ""
    allow_estimates: bool = False
    # Tells a second click on one form from a new request.
    nonce: str = ""

    def periods(self) -> list[Period]:
        """Each day that is asked for, and each month whose days all are."""
        asked = [*self.period, *([f"{self.first}..{self.last or self.first}"] if self.first else [])]
        parts = {part for text in asked for part in Period.parse_range(text).parts}
        if sum(not part.is_month for part in parts) > _MOST_DAYS:
            raise SettlementError(f"that is more than {_MOST_DAYS} days: take fewer, or start a backfill")
        parts |= {part.month for part in parts if parts.issuperset(part.month.each_day)}
        return sorted(
            (each for each in parts if dag_of(each, self.stage)), key=lambda p: (p.last, p.is_month)
        )


def corrections(history: History, outdated: Iterable[Run]) -> dict[Stage, list[Period]]:
    """For each stage at which out-of-date runs are to be settled again, the periods to ask this form for."""
    periods: dict[Stage, list[Period]] = defaultdict(list)
    for run in sorted(outdated, key=lambda run: (run.period.is_month, run.period)):
        stage = history.stage_of_change(run)
        if stage is Stage.RERUN and run.period.is_month:
            # A re-run of any of its days goes on to the month.
            periods[stage] = periods[stage] or run.period.each_day[-1:]
        else:
            periods[stage].append(run.period)
    return periods


@router.get("/settle")
@patient
def settling_page(form: Annotated[SettlingForm, Query()]) -> Response:
    try:
        return _page(form, form.periods())
    except SettlementError as error:
        return _page(form, [], error)


@router.post("/settle")
def settle(form: Annotated[SettlingForm, Form()]) -> Response:
    asking, periods = visitor(), sorted(map(Period.parse, form.period))
    asking.must_be_able_to_trigger(_day_dag(form.stage))
    try:
        if form.stage is Stage.RERUN:
            for day in periods:
                if day.is_month:
                    raise SettlementError(f"{day} is a month, which is re-run through any of its days")
                _history_of(day).check_order(day, form.stage)
        runs = runs_to_start(
            periods,
            form.stage,
            asking.name,
            form.nonce,
            clock.today(),
            form.reason.strip(),
            form.approver.strip(),
            form.allow_estimates,
        )
        # A month stands for its own DAG here, and not for days that were unticked.
        runs = [run for run in runs if run.conf["period"] in set(map(str, periods))]
        if not runs:
            raise SettlementError(f"a month has no {form.stage}: choose its days")
        asking.must_be_able_to_trigger(*(run.dag_id for run in runs))
        start_runs(runs, asking.name)
    except SettlementError as error:
        return _page(form, periods, error)
    return see_other("", month=periods[0].month, started=len(runs))


def _page(form: SettlingForm, periods: list[Period], error: SettlementError | None = None) -> Response:
    months = {period.month for period in periods}
    histories = {month: _history_of(month) for month in months}
    freshness = {month: freshness_of(month, histories[month], wait=error is None) for month in months}
    furthest = {run.period: run for history in histories.values() for run in history.furthest()}
    return page(
        "settle",
        400 if error else 200,
        form=form,
        error=error,
        stages=list(Stage),
        rows=[(each, furthest.get(each), histories[each.month], freshness[each.month]) for each in periods],
        nonce=form.nonce if error and form.nonce else secrets.token_hex(8),
        may_act=visitor().may_trigger(_day_dag(form.stage)),
        approval_required=approval_required(),
    )


def _day_dag(stage: Stage) -> str:
    return dag_of(Period.of_day(clock.today()), stage) or ""


def _history_of(period: Period) -> History:
    return History(find_runs(Environment.from_variables(), period))
