"""The morning's page, and the way from a finding to its hours, its explanation and its draft."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, Response

from settlement.analysis.explain.explaining import explain
from settlement.core.errors import InputError, SettlementError
from settlement.core.period import Stage
from settlement.core.variables import desk_market
from settlement.desk.cash import Cash, cash_of
from settlement.desk.desk import Desk
from settlement.desk.drafts import Draft, draft_of
from settlement.desk.findings.classifying import Finding, Kind
from settlement.desk.findings.listing import TO_ACT_ON
from settlement.desk.findings.sent import mark_sent
from settlement.desk.status.days import DeskStatus, status
from settlement.desk.status.morning import recent_days, review
from settlement.market.adding import next_to_set_up
from settlement.market.folder import at_version
from settlement.render.pdf import pdf
from settlement.storage.location import open_location
from settlement.web.background import in_background
from settlement.web.charts import upright
from settlement.web.desk.opening import OpenDesk, View, Viewed, open_desk
from settlement.web.explanations import Selected, explanation_page
from settlement.web.forms import typed_days
from settlement.web.rendering import attachment, page, see_other

_MOST_DAYS = 92

router, actions = APIRouter(), APIRouter()


@router.get("/desk")
@in_background
def morning(view: Viewed, period: str = "", by: str = "deadline") -> Response:
    if next_to_set_up(open_location(desk_market())):
        return see_other("desk", "files")
    opened = open_desk(view)
    found, cash = opened.ask(_status, period), opened.attempt(_cash)
    listed = [each for each in found.findings.findings if each.kind is not Kind.KNOWN]
    return page(
        "desk/morning",
        view=view,
        today=opened.today,
        period=period,
        status=found,
        by=by,
        findings=sorted(listed, key=lambda each: -abs(each.amount)) if by == "dollars" else listed,
        key_of=lambda finding: Chosen.of(finding, period).query,
        codes=found.reconciliation.summary.to_dicts() if found.reconciliation else (),
        cash=cash,
        refusal=InputError(found.errors),
        warnings=[each for each in found.warnings if each not in found.errors],
    )


def _status(desk: Desk, period: str) -> DeskStatus:
    if not period.strip():
        return review(desk, recent_days(desk), desk.today)
    return status(desk, [typed_days(period, _MOST_DAYS)], desk.today)


def _cash(desk: Desk) -> Cash:
    known = Desk(desk.market, desk.options, known_on=desk.today, only=desk.only)
    return cash_of(desk if desk.known_on else known)


@dataclass(frozen=True)
class Chosen:
    """A finding, among those of the morning's `period`."""

    code: str
    day: str = ""
    resource: str = ""
    party: str = ""
    period: str = ""

    @classmethod
    def of(cls, finding: Finding, period: str) -> "Chosen":
        return cls(finding.code, str(finding.day or ""), finding.resource or "", finding.party or "", period)

    @property
    def query(self) -> dict[str, str]:
        return {name: value for name, value in vars(self).items() if value}

    def in_desk(self, opened: OpenDesk) -> tuple[DeskStatus, Finding]:
        found = opened.ask(_status, self.period)
        for each in found.findings.findings:
            if self == Chosen.of(each, self.period):
                return found, each
        raise SettlementError("with the market's files as they are now, there is no such finding")


_Chosen = Annotated[Chosen, Depends()]


@router.get("/desk/finding")
@in_background
def finding_page(view: Viewed, chosen: _Chosen, ticket: str = "") -> Response:
    return _finding_page(view, chosen, ticket=ticket)


def _finding_page(view: View, chosen: Chosen, code: int = 200, **values: Any) -> Response:
    opened = open_desk(view)
    found, finding = chosen.in_desk(opened)
    hours = finding.by_hour()
    timed = hours.drop_nulls("hour")
    draft = opened.ask(_draft, found, finding, keep=False)
    return page(
        "desk/finding",
        code,
        view=view,
        today=opened.today,
        chosen=chosen,
        finding=finding,
        hours=hours,
        both=upright(timed["hour", "stated", "ours"].rows()),
        differences=upright(timed["hour", "difference"].rows()),
        draft=draft,
        letter=draft and draft.letter(opened.today),
        **values,
    )


def _draft(desk: Desk, found: DeskStatus, finding: Finding) -> Draft | None:
    """An estimate, and a month's charge that names no statement, cannot be disputed."""
    version = finding.day and desk.version(finding.day)
    is_claim = finding.kind in TO_ACT_ON or (finding.kind is Kind.SENT and finding.pairs)
    if not (is_claim and version and version.stage is not Stage.ESTIMATE):
        return None
    return draft_of(finding)


@router.get("/desk/draft")
def draft_file(view: Viewed, chosen: _Chosen) -> Response:
    opened = open_desk(view)
    if not (draft := opened.ask(_draft, *chosen.in_desk(opened), keep=False)):
        raise SettlementError("this finding is not one to dispute")
    return attachment(f"{draft.name}.pdf", pdf(draft.letter(opened.today)))


@actions.post("/desk/finding")
def sent(view: Viewed, chosen: _Chosen, ticket: Annotated[str, Form()] = "") -> Response:
    _, finding = chosen.in_desk(open_desk(view))
    try:
        mark_sent(open_location(desk_market()), finding, ticket)
    except SettlementError as error:
        return _finding_page(view, chosen, 400, ticket=ticket, error=error)
    return see_other("desk", "finding", **chosen.query, **view.query)


@router.get("/desk/explain")
@in_background
def line_of_market(view: Viewed, period: str, selection: Selected, unfold: bool | None = None) -> Response:
    """From the input of the day's latest statement."""

    def explained(desk: Desk, day: date) -> Any:
        version = desk.version(day)
        market = at_version(desk.market, version.name if version else None)
        return explain(market, shown, selection, desk.options)

    shown = typed_days(period, _MOST_DAYS)
    found = open_desk(view).ask(explained, shown.last, keep=False)
    query = {"period": period, **view.query}
    return explanation_page(found, selection, unfold, ("desk", "explain"), query, run=None, view=view)
