"""Runs the expectation suites over a day's or a month's input."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from settlement.core import clock
from settlement.core.errors import Effect, SettlementError
from settlement.core.variables import EXPECTATIONS
from settlement.market.quality.findings import Failure, problems_of
from settlement.market.quality.report import Outcome, Report
from settlement.market.quality.screen import breaches_in
from settlement.market.quality.suites import Rule, Suite, load_suites, suite_files
from settlement.tables.headings import with_users_columns
from settlement.tables.snapshot import Snapshot


def check(snapshot: Snapshot, suites: Path | None = None, *, is_look: bool = False) -> Report:
    """Bad data is reported, not raised: the caller stops on `errors`. A broken suite raises `InputError`.

    `suites` is a folder of the user's own, by default the one that SETTLEMENT_EXPECTATIONS names.
    Great Expectations takes seconds to import. So a look judges the plain comparisons in polars, and asks it
    only about a user's other expectations that can stop a run.
    """
    outcomes = []
    for suite in load_suites(_own_folder(suites), is_look=is_look):
        rules = [r for r in suite.rules if not is_look or r.breach is not None or r.effect is not Effect.NOTE]
        if not (rules and suite.dataset.belongs_to(snapshot)):
            continue
        rows = suite.dataset.rows(snapshot)
        # A table that a market does not use is no fault, unless a suite asks for rows in it.
        if not (rules := [rule for rule in rules if rows.height or not rule.columns]):
            continue
        frame = suite.dataset.with_derived(rows, snapshot, suite.columns)
        failed = _failures(suite, rules, frame, is_look)
        for rule in rules:
            failure = failed.get(rule.number)
            problems = problems_of(rule, failure, suite.dataset, frame) if failure else ()
            outcomes.append(
                Outcome(
                    table=suite.dataset.name,
                    suite=str(suite.file),
                    description=rule.description,
                    severity=rule.severity,
                    rows=frame.height,
                    failed_rows=len(failure.rows) if failure else 0,
                    problems=tuple(with_users_columns(problems, snapshot.headings)),
                )
            )
    return Report(str(snapshot.period), tuple(outcomes))


def fingerprint(suites: Path | None = None) -> object:
    """Equal whenever `check` would judge by the same suites. None if they cannot be read."""
    own = _own_folder(suites)
    try:
        files = [(str(file), hashlib.sha256(file.read_bytes()).hexdigest()) for file in suite_files(own)]
    except (OSError, SettlementError):
        return None
    # A user's expectation may compare with `now()`.
    return files, own and clock.today()


def _own_folder(suites: Path | None) -> Path | None:
    named = suites or EXPECTATIONS()
    return Path(named).expanduser() if named else None


def _failures(suite: Suite, rules: Sequence[Rule], frame: pl.DataFrame, is_look: bool) -> dict[int, Failure]:
    """By the number of each rule that fails."""
    breaches = breaches_in(frame, {rule.number: (rule.breach, rule.columns) for rule in rules})
    found = {number: Failure(rows, None) for number, rows in breaches.items() if rows and is_look}
    left = [rule for rule in rules if breaches.get(rule.number, True) and rule.number not in found]
    if not left:
        return found
    # Only input that needs it pays for the import.
    from settlement.market.quality.judge import failures

    return found | failures(suite, left, frame)
