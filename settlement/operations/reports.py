"""Keeps the report of why a run was refused, for its operator."""

import hashlib
import re
from html import escape

from settlement.core.errors import InputError, report
from settlement.engine.judging import QualityError
from settlement.storage.errors import MissingObjectError
from settlement.storage.location import Location

_PLAIN = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>The input is refused</title>
<body style="font-family: system-ui, sans-serif; margin: 2rem">
<h1>The input is refused</h1><pre style="white-space: pre-wrap">{problems}</pre></body></html>
"""


def keep_report(store: Location, error: InputError) -> str:
    """The books record no refused run, so its report is kept beside them. Returns the report's name."""
    if isinstance(error, QualityError):
        page = error.report.html()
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
