"""What a run has to tell its operator: its warnings, or the report of why it was refused."""

import hashlib
import re
from dataclasses import replace
from html import escape

from settlement.core.errors import InputError, Problem, report
from settlement.quality.report import Report
from settlement.runs.archive import QUALITY_DATA, load_result, load_snapshot, read_object
from settlement.runs.records import Run
from settlement.runs.settling import QualityError
from settlement.storage.errors import MissingObjectError
from settlement.storage.location import Location

_PLAIN = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>The input is refused</title>
<body style="font-family: system-ui, sans-serif; margin: 2rem">
<h1>The input is refused</h1><pre style="white-space: pre-wrap">{problems}</pre></body></html>
"""


def warnings_of(store: Location, run: Run) -> list[Problem]:
    """Those of the input, the quality gate and the calculation, as `settlement run` prints them."""
    notes = replace(run, objects={name: key for name, key in run.objects.items() if name.endswith(".json")})
    gate = Report.from_json(read_object(store, run.objects[QUALITY_DATA]))
    return [*load_snapshot(store, notes).warnings, *gate.warnings, *load_result(store, notes).warnings]


def keep_report(store: Location, error: InputError) -> str:
    """The books record no refused run, so its report is kept beside them. Returns the report's name."""
    if isinstance(error, QualityError):
        page = error.html
    else:
        page = _PLAIN.format(problems=escape(report(error.problems, most=None)))
    data = page.encode(errors="backslashreplace")
    name = hashlib.sha256(data).hexdigest()
    store.create(_key(name), data)
    return name


def read_report(store: Location, name: str) -> bytes:
    if not re.fullmatch("[0-9a-f]{64}", name):
        raise MissingObjectError(f"the report {name}")
    return store.read(_key(name))


def _key(name: str) -> str:
    return f"reports/{name}.html"
