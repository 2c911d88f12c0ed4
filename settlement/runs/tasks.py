"""A run, cut into steps that different workers may take. They share only the books and the store.

A reference is a draft as JSON, with `families`, the charge families still to settle, and `run`, the id of
the committed run that it only repeats.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from datetime import date
from typing import Any

from settlement.books.environment import Environment
from settlement.charges import day as daily
from settlement.charges.result import Result
from settlement.core.period import Period, Stage
from settlement.runs import archive
from settlement.runs.commit import Draft, commit_drafts, draft_of, read_history, repeated
from settlement.runs.markets import lasting_address, open_market
from settlement.runs.records import Identity
from settlement.runs.requests import Request
from settlement.runs.settling import check_estimates, pass_gate, settle, stored_volumes

Reference = dict[str, Any]


def missing_days(environment: Environment, month: Period, stage: Stage) -> list[date]:
    return read_history(environment.books, month).missing_days(month, stage)


def snapshot(environment: Environment, request: Request) -> Reference:
    history = read_history(environment.books, request.period)
    history.check_order(request.period, request.stage)
    taken = open_market(request.market, environment).snapshot(request.period)
    draft = draft_of(replace(request, market=lasting_address(request.market)), taken, history)
    if run := repeated(history, draft):
        return _reference(draft) | {"run": run.id}
    return _stored(environment, draft, archive.input_files(taken))


def validate(environment: Environment, reference: Reference) -> Reference:
    if reference["run"]:
        return reference
    draft = _draft(reference)
    taken = archive.load_snapshot(environment.store, draft)
    report, _ = pass_gate(taken)
    families = [] if draft.period.is_month else daily.families_of(taken)
    return _stored(environment, draft, report) | {"families": families}


def settle_family(environment: Environment, reference: Reference, family: str) -> Reference:
    draft = _draft(reference)
    taken = archive.load_snapshot(environment.store, draft)
    part = daily.settle_family(taken, family, estimate=draft.request.stage is Stage.ESTIMATE)
    return {"objects": archive.put_files(environment.store, archive.result_files(part))}


def close(environment: Environment, reference: Reference, parts: Iterable[Reference]) -> Reference:
    if reference["run"]:
        return reference
    draft, store = _draft(reference), environment.store
    results = [archive.load_result(store, replace(draft, objects=part["objects"])) for part in parts]
    taken = archive.load_snapshot(store, draft)
    closed = daily.close_day(taken, results, estimate=draft.request.stage is Stage.ESTIMATE)
    return _settled(environment, draft, closed)


def roll_up(environment: Environment, reference: Reference) -> Reference:
    if reference["run"]:
        return reference
    draft, store = _draft(reference), environment.store
    stage = draft.request.stage
    days = read_history(environment.books, draft.period).days_of(draft.period, stage)
    result = settle(archive.load_snapshot(store, draft), stage, stored_volumes(store, days))
    return _settled(environment, replace(draft, days=[day.input_digest for day in days]), result)


def commit(environment: Environment, reference: Reference) -> int:
    if reference["run"]:
        return int(reference["run"])
    draft = _draft(reference)
    lines = archive.load_result(environment.store, draft, ["lines"]).lines
    ((run, _),) = commit_drafts(environment.books, [(draft, archive.totals_of_lines(lines))])
    return run.id


def _settled(environment: Environment, draft: Draft, result: Result) -> Reference:
    check_estimates(draft.request, result)
    return _stored(environment, draft, archive.result_files(result))


def _stored(environment: Environment, draft: Draft, files: Mapping[str, bytes]) -> Reference:
    return _reference(draft.keeping(archive.put_files(environment.store, files)))


def _reference(draft: Draft) -> Reference:
    request = asdict(draft.request) | {"period": str(draft.period), "stage": draft.request.stage.value}
    return asdict(draft) | {"request": request, "days": list(draft.days), "families": [], "run": None}


def _draft(reference: Reference) -> Draft:
    asked = reference["request"]
    request = Request(**asked | {"period": Period.parse(asked["period"]), "stage": Stage(asked["stage"])})
    identity = Identity(**reference["identity"])
    return Draft(request, identity, reference["follows"], reference["objects"], reference["days"])
