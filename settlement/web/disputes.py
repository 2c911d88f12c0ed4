"""Disputes: the list, the form that files one, and the page where one is decided."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Response
from pydantic import BaseModel

from settlement.billing.books.environment import Environment
from settlement.billing.disputes.filing import filing_doubts
from settlement.billing.disputes.listing import list_disputes, list_history
from settlement.billing.disputes.records import Status
from settlement.billing.disputes.steps import decide, file_disputes
from settlement.billing.runs.records import find_runs
from settlement.billing.runs.reference import catalogue_of
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.rounding import cents
from settlement.core.words import dollars_in
from settlement.operations.starting import RERUN_DAG
from settlement.tables.dispute_drafts import DisputeDraft
from settlement.web.background import in_background
from settlement.web.forms import typed_day
from settlement.web.login import audit, may_trigger, require_trigger
from settlement.web.rendering import page, see_other
from settlement.web.visitor import visitor

# Disputes have no DAG of their own, and an accepted one leads to a re-run.
_DAG = RERUN_DAG

router = APIRouter()


class DisputeForm(BaseModel):
    party: str = ""
    period: str = ""
    stage: Literal["", "preliminary", "final", "rerun"] = ""
    charge: str = ""
    resource: str = ""
    location: str = ""
    hours: str = ""
    intervals: str = ""
    amount: str = ""
    reason: str = ""
    evidence: str = ""
    received: str = ""

    def draft(self) -> DisputeDraft:
        scope = (self.resource, self.location, self.hours, self.intervals, self.evidence)
        return DisputeDraft(
            self.party.strip(),
            Period.parse(self.period),
            self.charge.strip(),
            dollars_in(self.amount),
            self.reason,
            Stage(self.stage) if self.stage else None,
            *(text.strip() or None for text in scope),  # type: ignore[arg-type]
        )


class DecisionForm(BaseModel):
    status: Literal["", "accepted", "denied", "withdrawn"] = ""
    granted: str = ""
    note: str = ""
    # Not a field of the form: the page was reached by filing the same claim again.
    filed_before: bool = False


@router.get("/disputes")
@in_background
def disputes_page(status: Status | Literal["all"] = Status.OPEN) -> Response:
    found = list_disputes(Environment.from_variables(), None if status == "all" else status)
    return page("disputes", disputes=found.to_dicts(), status=status, statuses=[*Status, "all"])


@router.get("/disputes/new")
def filing_page(form: Annotated[DisputeForm, Query()]) -> Response:
    return _filing_page(form)


@router.post("/disputes/new")
def file_dispute(form: Annotated[DisputeForm, Form()]) -> Response:
    require_trigger(_DAG)
    try:
        received = typed_day(form.received) if form.received else clock.today()
        filed = file_disputes(Environment.from_variables(), [form.draft()], received, visitor().name)
    except SettlementError as error:
        return _filing_page(form, error)
    (dispute,) = (*filed.new, *filed.repeated)
    audit("settlement_file_dispute", dispute=dispute.number)
    return see_other("disputes", dispute.number, filed_before=None if filed.new else True)


@router.get("/disputes/{number}")
def dispute_page(number: int, form: Annotated[DecisionForm, Query()]) -> Response:
    return _dispute_page(number, form)


@router.post("/disputes/{number}")
def decide_dispute(number: int, form: Annotated[DecisionForm, Form()]) -> Response:
    require_trigger(_DAG)
    try:
        if not form.status:
            raise SettlementError("choose a decision")
        granted = cents(dollars_in(form.granted)) if form.granted.strip() else None
        note, by = form.note.strip() or None, visitor().name
        decide(Environment.from_variables(), number, Status(form.status), clock.today(), granted, note, by)
    except SettlementError as error:
        return _dispute_page(number, form, error)
    audit("settlement_decide_dispute", dispute=number, status=form.status)
    return see_other("disputes", number)


def _filing_page(form: DisputeForm, error: SettlementError | None = None) -> Response:
    return page(
        "filing", 400 if error else 200, form=form, error=error, charges=_charges(), may_act=may_trigger(_DAG)
    )


def _dispute_page(number: int, form: DecisionForm, error: SettlementError | None = None) -> Response:
    environment = Environment.from_variables()
    history = list_history(environment, number).to_dicts()
    (dispute,) = list_disputes(environment).filter(number=number).to_dicts()
    with environment.books.read() as connection:
        warnings = filing_doubts(connection, environment.store, number)
    return page(
        "dispute",
        400 if error else 200,
        dispute=dispute,
        history=history,
        form=form,
        error=error,
        warnings=warnings,
        charges=_charges(),
        may_act=may_trigger(_DAG),
    )


def _charges() -> dict[str, str]:
    """Each charge's code and description by its name, under the rules of every run in the books."""
    environment = Environment.from_variables()
    with environment.books.read() as connection:
        latest = {run.rules: run for run in find_runs(connection)}
    return {
        name: f"{charge.code or ''} {charge.description}".strip()
        for run in latest.values()
        for name, charge in catalogue_of(environment.store, run).items()
    }
