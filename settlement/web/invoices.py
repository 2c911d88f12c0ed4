"""Invoices: those that were issued, and the dry run from which new ones are issued or approved."""

import hashlib
import secrets
from datetime import date
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Response
from pydantic import BaseModel

from settlement.billing.books.environment import Environment
from settlement.billing.invoices import records
from settlement.billing.invoices.approval import Approval
from settlement.billing.invoices.invoicing import Invoiced, invoice, invoice_week
from settlement.billing.invoices.records import BillingCycle
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.operations.settings import approval_required
from settlement.operations.starting import RERUN_DAG, RunToStart, dag_of, start_runs
from settlement.web.approvals import AwaitedApproval, answer, awaited_approvals
from settlement.web.attempts import WEEKLY_DAG
from settlement.web.background import PAGE_SECONDS, Tasks, patient, progress, progress_page
from settlement.web.rendering import page, see_other
from settlement.web.visitor import visitor

router = APIRouter()
# By the fingerprint of their dry run, so that a second click finds the first one's work.
_issuing: Tasks[Invoiced] = Tasks(at_once=1, kept_seconds=600)


class CycleForm(BaseModel):
    """A month at a stage, or an invoice day."""

    month: str = ""
    stage: Stage = Stage.PRELIMINARY
    day: date | None = None

    def cycle(self) -> BillingCycle:
        return (
            BillingCycle(invoice_day=self.day) if self.day else BillingCycle(_month(self.month), self.stage)
        )


class IssuingForm(CycleForm):
    action: Literal["issue", "ask", "Approve", "Reject"]
    # That of the dry run which the visitor saw.
    fingerprint: str
    nonce: str


def query_of(cycle: BillingCycle) -> dict[str, object]:
    return {"month": cycle.month, "stage": cycle.stage} if cycle.month else {"day": cycle.invoice_day}


@router.get("/invoices")
@patient
def invoices_page(month: str | None = None, day: date | None = None, job: str = "") -> Response:
    """Those that bill a month, by default the one that was billed last, or those of an invoice day."""
    with Environment.from_variables().books.read() as connection:
        billed, billings = records.billed_months(connection), records.find_billings(connection)
        shown = None if day else _month(month) if month else next(reversed(billed), None)
        issues = {each.id: each for each in billings if day in (None, each.cycle.invoice_day)}
        invoices = [each for each in records.find_invoices(connection, shown) if each.billing_id in issues]
    issued = _issuing.get(job)
    return page(
        "invoices",
        month=shown,
        day=day,
        months=sorted({*billed, *filter(None, [shown])}, reverse=True),
        invoices=invoices,
        billings=issues,
        awaited=awaited_approvals(),
        query_of=query_of,
        issued=issued.future.result() if issued and issued.future.done() else None,
    )


@router.get("/dry-run")
@patient
def dry_run_page(form: Annotated[CycleForm, Query()]) -> Response:
    cycle = form.cycle()
    proposed = _bill(cycle, dry_run=True)
    return page(
        "dry_run",
        cycle=cycle,
        query=query_of(cycle),
        proposed=proposed,
        approval_required=approval_required(),
        awaited=_awaited(cycle, proposed.fingerprint),
        nonce=secrets.token_hex(8),
        user=visitor().name,
        may_act=visitor().may_trigger(_dag_of(cycle)),
    )


@router.post("/dry-run")
def act_on_dry_run(form: Annotated[IssuingForm, Form()]) -> Response:
    cycle, asking = form.cycle(), visitor()
    asking.must_be_able_to_trigger(_dag_of(cycle))
    if form.action == "issue":
        if approval_required():
            raise SettlementError("these invoices need a second person's approval: ask for it")
        approval = Approval(asking.name, fingerprint=form.fingerprint)
        _issuing.start(form.fingerprint, lambda: _bill(cycle, approval=approval))
        return see_other("issuing", job=form.fingerprint, **query_of(cycle))
    if form.action == "ask":
        period = str(cycle.month or cycle.invoice_day)
        run_id = f"manual__{period}__{hashlib.sha256(form.nonce.encode()).hexdigest()[:16]}"
        start_runs([RunToStart(_dag_of(cycle), run_id, {"period": period})], asking.name)
    else:
        awaited = _awaited(cycle, form.fingerprint)
        if awaited and form.action == "Approve":
            Approval(awaited.asked_by, asking.name)  # Refuses the one who asked.
        if not (awaited and answer(awaited, form.action)):
            raise SettlementError("this approval has been answered already, or is no longer asked for")
    return see_other("", month=cycle.month or Period.of_month(form.day or clock.today()))


@router.get("/issuing")
def issuing_page(job: str, month: str | None = None, day: date | None = None) -> Response:
    """Shows the progress of invoices that are being issued, and then leads to them."""
    if task := _issuing.get(job):
        if not task.is_done_within(PAGE_SECONDS):
            return progress_page(task)
        if error := task.future.exception():
            _issuing.forget(job)
            raise error
    return see_other("invoices", month=month, day=day, job=job)


def _bill(cycle: BillingCycle, dry_run: bool = False, approval: Approval | None = None) -> Invoiced:
    books = Environment.from_variables()
    if cycle.month and cycle.stage:
        return invoice(books, cycle.month, cycle.stage, clock.today(), dry_run, progress, approval)
    assert cycle.invoice_day
    return invoice_week(books, cycle.invoice_day, dry_run, progress, approval)


def _awaited(cycle: BillingCycle, fingerprint: str) -> AwaitedApproval | None:
    """The approval that a DAG run awaits for just these invoices."""
    return next((a for a in awaited_approvals() if (a.cycle, a.fingerprint) == (cycle, fingerprint)), None)


def _dag_of(cycle: BillingCycle) -> str:
    return (dag_of(cycle.month, cycle.stage) or RERUN_DAG) if cycle.month and cycle.stage else WEEKLY_DAG


def _month(text: str) -> Period:
    return Period.parse(text).month
