"""A run, cut into steps that different workers may take. They share only the books and the store.

A reference is a pending run as JSON, with `families`, the charge families still to settle, and `run`, the
id of the committed run that it only repeats.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import msgspec

from settlement.billing.books.environment import Environment
from settlement.billing.runs import archive
from settlement.billing.runs.commit import PendingRun, commit_runs, read_history
from settlement.billing.runs.intake import Intake
from settlement.billing.runs.requests import Request
from settlement.billing.runs.restoring import restore_files
from settlement.billing.runs.results import quality_files, settled_files
from settlement.billing.runs.volumes import volumes_for
from settlement.charges import day as daily
from settlement.core.period import Period, Stage
from settlement.engine.judging import NO_REPORT, judge, quality_of
from settlement.engine.settling import result_of
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot

Reference = dict[str, Any]


def missing_days(environment: Environment, month: Period, stage: Stage) -> list[date]:
    return read_history(environment.books, month).missing_days(month, stage)


def snapshot(environment: Environment, request: Request) -> Reference:
    intake = Intake(environment, request)
    pending, taken = intake.read(request.period)
    if run := intake.repeated(pending, taken):
        restore_files(environment, run, intake.market)
        return _reference(pending) | {"run": run.id}
    return _stored(environment, pending, archive.input_files(taken))


def validate(environment: Environment, reference: Reference) -> Reference:
    if reference["run"]:
        return reference
    pending = _pending_run(reference)
    taken = archive.load_snapshot(environment.store, pending)
    report = quality_of(taken, pending.request.options)
    pending = pending.accepting(judge(taken, report, (), pending.request.options))
    families = [] if pending.period.is_month else daily.families_of(taken)
    return _stored(environment, pending, quality_files(report)) | {"families": families}


def settle_family(environment: Environment, reference: Reference, family: str) -> Reference:
    pending = _pending_run(reference)
    taken = archive.load_snapshot(environment.store, pending)
    part = daily.settle_family(taken, family, estimate=pending.request.options.estimate)
    return {"objects": archive.put_files(environment.store, archive.result_files(part))}


def close(environment: Environment, reference: Reference, parts: Iterable[Reference]) -> Reference:
    if reference["run"]:
        return reference
    pending, store = _pending_run(reference), environment.store
    results = [archive.load_result(store, replace(pending, objects=part["objects"])) for part in parts]
    taken = archive.load_snapshot(store, pending)
    closed = daily.close_day(taken, results, estimate=pending.request.options.estimate)
    return _settled(environment, pending, taken, closed)


def roll_up(environment: Environment, reference: Reference) -> Reference:
    if reference["run"]:
        return reference
    pending, store = _pending_run(reference), environment.store
    stage = pending.request.stage
    days = read_history(environment.books, pending.period).days_of(pending.period, stage)
    taken = archive.load_snapshot(store, pending)
    result = result_of(taken, pending.request.options, volumes_for(store, taken, days))
    return _settled(environment, replace(pending, days=[day.input_digest for day in days]), taken, result)


def commit(environment: Environment, reference: Reference) -> int:
    if reference["run"]:
        return int(reference["run"])
    pending = _pending_run(reference)
    lines = archive.load_result(environment.store, pending, ["lines"]).lines
    ((run, _),) = commit_runs(environment.books, [(pending, archive.totals_of_lines(lines))])
    return run.id


def _settled(environment: Environment, pending: PendingRun, taken: Snapshot, result: Result) -> Reference:
    pending = pending.accepting(judge(taken, NO_REPORT, result.warnings, pending.request.options))
    return _stored(environment, pending, settled_files(taken, result))


def _stored(environment: Environment, pending: PendingRun, files: Mapping[str, bytes]) -> Reference:
    return _reference(pending.keeping(archive.put_files(environment.store, files)))


def _reference(pending: PendingRun) -> Reference:
    reference: Reference = msgspec.json.decode(msgspec.json.encode(pending))
    return reference | {"families": [], "run": None}


def _pending_run(reference: Reference) -> PendingRun:
    return msgspec.convert(reference, PendingRun)
