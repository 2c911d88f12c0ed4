"""The form that settles days or re-runs them. It spells out the days, and then starts their DAG runs."""

import secrets
from collections import defaultdict
from collections.abc import Iterable
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Response
from pydantic import BaseModel

from settlement.billing.books.environment import Environment
from settlement.billing.runs.history import History
from settlement.billing.runs.listing import find_runs
from settlement.billing.runs.records import Run
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.variables import REQUIRE_APPROVAL
from settlement.operations.starting import RunToStart, dag_of, runs_to_start, start_runs
from settlement.web.activity import see_outcome
from settlement.web.background import in_background
from settlement.web.forms import typed_day, typed_month
from settlement.web.freshness import compare_afresh
from settlement.web.login import may_trigger, require_trigger
from settlement.web.rendering import page, see_other
from settlement.web.visitor import visitor

_MOST_DAYS = 92

router = APIRouter()


class SettlingForm(BaseModel):
    action: Literal["settle", "list"] = "settle"
    stage: Stage = Stage.PRELIMINARY
    # The two ends of a range.
    first: str = ""
    last: str = ""
    # Or days, ranges and months. Once they are listed, those that are ticked.
    period: list[str] = []
    # What the page listed, and for which `choice`.
    listed: list[str] = []
    listed_for: str = ""
    reason: str = ""
    approver: str = ""
    allow_estimates: bool = False
    accept: list[str] = []
    # Tells a second click on one form from a new request.
    nonce: str = ""

    @property
    def choice(self) -> str:
        """What the list and the fields below it depend on."""
        return f"{self.first}..{self.last} {self.stage is Stage.RERUN}"

    @property
    def is_as_listed(self) -> bool:
        return self.listed_for == self.choice

    def periods(self) -> list[Period]:
        """Each day that is asked for, and each month whose days all are."""
        asked = self.listed if self.is_as_listed else self.period
        if self.first and not (asked and self.is_as_listed):
            asked = [f"{typed_day(self.first)}..{typed_day(self.last or self.first)}"]
        parts = {part for text in asked for part in Period.parse_range(text).parts}
        if sum(not part.is_month for part in parts) > _MOST_DAYS:
            raise SettlementError(f"that is more than {_MOST_DAYS} days: take fewer, or start a backfill")
        months = {typed_month(str(part)) for part in parts}
        parts |= {month for month in months if parts.issuperset(month.each_day)}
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
@in_background
def settling_page(form: Annotated[SettlingForm, Query()]) -> Response:
    return _page(form)


@router.post("/settle")
def settle(form: Annotated[SettlingForm, Form()]) -> Response:
    if form.action == "list":
        return see_other("settle", **form.model_dump(exclude={"action", "nonce"}, exclude_defaults=True))
    require_trigger(_day_dag(form.stage))
    try:
        runs = _runs_asked_for(form)
        require_trigger(*(run.dag_id for run in runs))
        start_runs(runs, visitor().name)
    except SettlementError as error:
        return _page(form, error)
    return see_outcome(runs[0])


def _runs_asked_for(form: SettlingForm) -> list[RunToStart]:
    if form.listed_for and not form.is_as_listed:
        raise SettlementError(
            "the days or the stage were changed after they were listed. Check this new list"
        )
    periods = sorted(map(Period.parse, form.period))
    if not periods:
        raise SettlementError("no day is ticked")
    for period in periods:
        if not dag_of(period, form.stage):
            raise SettlementError(f"a month has no {form.stage} of its own: tick only its days")
        _history_of(period).check_order(period, form.stage)
    runs = runs_to_start(
        *(periods, form.stage, visitor().name, form.nonce, clock.today()),
        *(form.reason.strip(), form.approver.strip(), form.allow_estimates, form.accept),
    )
    # A month stands for its own DAG here, and not for days that were unticked.
    return [run for run in runs if run.conf["period"] in set(map(str, periods))]


def _page(form: SettlingForm, error: SettlementError | None = None) -> Response:
    try:
        periods = form.periods()
    except SettlementError as mistyped:
        periods, error = [], mistyped
    ticked = set(form.period) if form.is_as_listed else {str(each) for each in periods if not each.is_month}
    if periods and not form.first:
        form = form.model_copy(update={"first": str(periods[0].first), "last": str(periods[-1].last)})
    histories = {month: _history_of(month) for month in {period.month for period in periods}}
    freshness = {
        month: compare_afresh(_span(periods, month), history) for month, history in histories.items()
    }
    furthest = {run.period: run for history in histories.values() for run in history.furthest()}
    return page(
        "settle",
        400 if error else 200,
        form=form,
        error=error,
        stages=list(Stage),
        rows=[(each, furthest.get(each), histories[each.month], freshness[each.month]) for each in periods],
        listed=periods,
        ticked=ticked,
        nonce=form.nonce if error and form.nonce else secrets.token_hex(8),
        may_act=may_trigger(_day_dag(form.stage)),
        approval_required=REQUIRE_APPROVAL(),
    )


def _span(periods: list[Period], month: Period) -> Period:
    """As much of the month as is listed."""
    own = [each for each in periods if each.month == month]
    return month if month in own else Period(own[0].first, own[-1].last)


def _day_dag(stage: Stage) -> str:
    return dag_of(Period.of_day(clock.today()), stage) or ""


def _history_of(period: Period) -> History:
    return History(find_runs(Environment.from_variables(), period))
