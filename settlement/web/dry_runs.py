"""The dry run, from which invoices are issued, or their approval is asked for and answered."""

import hashlib
import secrets
import threading
from collections.abc import Collection
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Response
from pydantic import BaseModel

from settlement.billing.books.environment import Environment
from settlement.billing.invoices.approval import Approval
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.invoices.invoicing import Invoiced, invoice, invoice_week
from settlement.billing.invoices.items import items_on
from settlement.billing.invoices.records import BillingCycle
from settlement.billing.runs.commit import read_history
from settlement.core import clock
from settlement.core.acceptance import require_accepted
from settlement.core.errors import Effect, Problem, SettlementError, UnavailableError
from settlement.core.period import Period, Stage
from settlement.core.variables import REQUIRE_APPROVAL
from settlement.operations.starting import (
    RERUN_DAG,
    WEEKLY_DAG,
    RunToStart,
    dag_of,
    runs_to_start,
    start_runs,
)
from settlement.web.activity import see_outcome
from settlement.web.attempts import Attempt
from settlement.web.background import PAGE_SECONDS, Tasks, in_background, progress, progress_page
from settlement.web.dag_runs import answer, invoice_attempts, withdraw
from settlement.web.forms import typed_day, typed_month
from settlement.web.freshness import compare_afresh
from settlement.web.login import audit, may_answer, may_trigger, require_trigger
from settlement.web.rendering import page, see_other
from settlement.web.visitor import visitor

router = APIRouter()
# By the fingerprint of their dry run, so that a second click finds the first one's work.
_issuing: Tasks[Invoiced] = Tasks(at_once=1, kept_seconds=600)
_asking = threading.Lock()


class CycleForm(BaseModel):
    """A month at a stage, or an invoice day."""

    month: str = ""
    stage: Stage = Stage.PRELIMINARY
    day: str = ""
    accept: list[str] = []

    def cycle(self) -> BillingCycle:
        if self.day:
            return BillingCycle(invoice_day=typed_day(self.day))
        return BillingCycle(typed_month(self.month), self.stage)


class ActingForm(CycleForm):
    action: Literal["issue", "ask", "Approve", "Reject"]
    # That of the dry run which the visitor saw, and the runs whose requests it showed.
    fingerprint: str = ""
    request: list[str] = []
    nonce: str


class IssuingForm(CycleForm):
    job: str


def query_of(cycle: BillingCycle) -> dict[str, object]:
    return {"month": cycle.month, "stage": cycle.stage} if cycle.month else {"day": cycle.invoice_day}


def month_of(invoice: Invoice) -> Period:
    """The month that an invoice is for. For a weekly one, the latest that it bills."""
    return invoice.month or max(
        (each.period.month for each in items_on(invoice)), default=Period.of_month(invoice.date)
    )


def dry_run_of(cycle: BillingCycle) -> tuple[Invoiced, SettlementError | None]:
    """With its refusal, if any: a request stays answerable when its invoices cannot be drawn up."""
    try:
        return _bill(cycle, dry_run=True), None
    except UnavailableError:
        raise
    except SettlementError as error:
        return Invoiced(()), error


def is_out_of_date(request: Attempt, proposed: Invoiced) -> bool:
    return bool(request.awaiting_task) and request.fingerprint != proposed.fingerprint


def issued_by_job(job: str) -> Invoiced | None:
    task = _issuing.get(job)
    return task.future.result() if task and task.future.done() and not task.future.exception() else None


@router.get("/dry-run")
@in_background
def dry_run_page(form: Annotated[CycleForm, Query()]) -> Response:
    return _page(form)


@router.post("/dry-run")
def act_on_dry_run(form: Annotated[ActingForm, Form()]) -> Response:
    cycle = form.cycle()
    try:
        if form.action in ("Approve", "Reject"):
            return see_outcome(_answer(cycle, form))
        require_trigger(_dag_of(cycle))
        if form.action == "ask":
            return see_outcome(_ask(cycle, form))
    except SettlementError as error:
        return _page(form, error)
    _issuing.start(form.fingerprint, lambda: _issue(cycle, form))
    return see_other("issuing", job=form.fingerprint, accept=form.accept, **query_of(cycle))


@router.get("/issuing")
def issuing_page(form: Annotated[IssuingForm, Query()]) -> Response:
    """Shows the progress of invoices that are being issued, and then leads to them."""
    if task := _issuing.get(form.job):
        if not task.is_done_within(PAGE_SECONDS):
            return progress_page(task)
        try:
            task.future.result()
        except UnavailableError as error:
            cause = f"{error}. Once that is back, the dry run shows what is still to be issued"
            return page("dry_run", 503, form=form, cycle=None, refusal=cause)
        except SettlementError as error:
            return _page(form, error)
        finally:
            if task.future.exception():
                _issuing.forget(form.job)
    return see_other("invoices", job=form.job, **query_of(form.cycle()))


def _issue(cycle: BillingCycle, form: ActingForm) -> Invoiced:
    issued = _bill(cycle, approval=Approval(visitor().name, fingerprint=form.fingerprint), accept=form.accept)
    audit("settlement_issue_invoices", cycle=cycle, invoices=[each.number for each in issued.invoices])
    return issued


def _ask(cycle: BillingCycle, form: ActingForm) -> Attempt | RunToStart:
    """Returns the one request for these invoices, new or not. It replaces those that are out of date."""
    proposed = _as_seen(cycle, form)
    require_accepted(_slips(proposed), form.accept)
    with _asking:
        requests = _requests(cycle)
        request: Attempt | RunToStart | None
        request = next((each for each in requests if not is_out_of_date(each, proposed)), None)
        if request is None:
            request = _run_that_asks(cycle, form)
            start_runs([request], visitor().name)
    _withdraw_out_of_date(requests, proposed)
    return request


def _run_that_asks(cycle: BillingCycle, form: ActingForm) -> RunToStart:
    if cycle.month and cycle.stage is Stage.RERUN:
        return _repeated_rerun(cycle.month, form)
    period = str(cycle.month or cycle.invoice_day)
    run_id = f"manual__{period}__{hashlib.sha256(form.nonce.encode()).hexdigest()[:16]}"
    return RunToStart(
        _dag_of(cycle), run_id, {"period": period} | ({"accept": form.accept} if form.accept else {})
    )


def _repeated_rerun(month: Period, form: ActingForm) -> RunToStart:
    """A re-run of a day that has not changed settles nothing, and goes on to the month's invoices."""
    history = read_history(Environment.from_variables().books, month)
    freshness = compare_afresh(month, history)
    if freshness.problem or freshness.outdated:
        raise SettlementError(
            freshness.problem
            or f"the files of {month} have changed since its re-run: re-run them from the calendar"
        )
    rerun = history.needed(month, Stage.RERUN)
    [run] = runs_to_start(
        *(month.each_day[-1:], Stage.RERUN, visitor().name, form.nonce, clock.today()),
        *(rerun.reason, rerun.approver),
        accept=form.accept,
    )
    return run


def _answer(cycle: BillingCycle, form: ActingForm) -> Attempt:
    """A rejection ends every request that the page showed, and an approval those that are out of date."""
    requests = _requests(cycle)
    shown = [each for each in requests if each.awaiting_task and each.run_id in form.request]
    if shown and form.action == "Approve":
        proposed = _as_seen(cycle, form)
        shown = [each for each in shown if not is_out_of_date(each, proposed)][:1]
        for request in shown:
            Approval(request.asked_by, visitor().name)  # Refuses the one who asked.
    answered = [each for each in shown if answer(each, form.action)]
    if not answered:
        raise SettlementError("this approval has been answered already, or is no longer asked for")
    if form.action == "Approve":
        _withdraw_out_of_date(requests, proposed)
    return answered[-1]


def _as_seen(cycle: BillingCycle, form: ActingForm) -> Invoiced:
    proposed = _bill(cycle, dry_run=True)
    if proposed.fingerprint != form.fingerprint:
        raise SettlementError("the invoices have changed since that page was shown. These are the new ones")
    return proposed


def _withdraw_out_of_date(requests: list[Attempt], proposed: Invoiced) -> None:
    for request in requests:
        if is_out_of_date(request, proposed):
            withdraw(request, f"this request was out of date, and {visitor().name} replaced it")


def _requests(cycle: BillingCycle) -> list[Attempt]:
    return [each for each in invoice_attempts() if each.cycle == cycle and each.is_open]


def _slips(proposed: Invoiced) -> list[Problem]:
    return [each for each in proposed.warnings if each.effect is Effect.SLIP]


def _page(form: CycleForm, error: SettlementError | None = None) -> Response:
    try:
        cycle = form.cycle()
    except SettlementError as mistyped:
        return page("dry_run", 400, form=form, cycle=None, refusal=mistyped)
    proposed, refusal = dry_run_of(cycle)
    attempts, dag_id = invoice_attempts(), _dag_of(cycle)
    requests = [each for each in attempts if each.cycle == cycle and each.is_open]
    stale = [each for each in requests if is_out_of_date(each, proposed)]
    return page(
        "dry_run",
        400 if error or refusal else 200,
        form=form,
        error=error,
        cycle=cycle,
        refusal=refusal,
        proposed=proposed,
        slips=_slips(proposed),
        month_of=month_of,
        approval_required=REQUIRE_APPROVAL(),
        current=[each for each in requests if each not in stale],
        stale=stale,
        rejected=[each for each in attempts if each.cycle == cycle and not each.is_open],
        # That DAG has one run at a time.
        ahead=[
            each
            for each in attempts
            if dag_id == WEEKLY_DAG == each.dag_id and each.awaiting_task and each.cycle != cycle
        ],
        nonce=secrets.token_hex(8),
        user=visitor().name,
        may_act=may_trigger(dag_id),
        may_answer=may_answer(dag_id),
    )


def _bill(
    cycle: BillingCycle, dry_run: bool = False, approval: Approval | None = None, accept: Collection[str] = ()
) -> Invoiced:
    books = Environment.from_variables()
    if cycle.month and cycle.stage:
        return invoice(books, cycle.month, cycle.stage, clock.today(), dry_run, progress, approval, accept)
    assert cycle.invoice_day
    return invoice_week(books, cycle.invoice_day, dry_run, progress, approval, accept)


def _dag_of(cycle: BillingCycle) -> str:
    return (dag_of(cycle.month, cycle.stage) or RERUN_DAG) if cycle.month and cycle.stage else WEEKLY_DAG
