"""Runs the expectation suites over a day's or a month's input."""

import os
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from settlement.core.errors import Problem
from settlement.market.quality.findings import Failure, problems_of
from settlement.market.quality.report import Outcome, Report, Severity
from settlement.market.quality.screen import is_surely_met
from settlement.market.quality.suites import Rule, Suite, load_suites
from settlement.tables.headings import with_users_columns
from settlement.tables.snapshot import Snapshot

SUITES_VARIABLE = "SETTLEMENT_EXPECTATIONS"


def check(snapshot: Snapshot, suites: Path | None = None, only: Severity | None = None) -> Report:
    """Bad data is reported, not raised: the caller stops on `errors`. A broken suite raises `InputError`.

    `suites` is a folder of the user's own, by default the one that SETTLEMENT_EXPECTATIONS names.
    """
    own_folder = suites or os.environ.get(SUITES_VARIABLE)
    outcomes = []
    for suite in load_suites(Path(own_folder).expanduser() if own_folder else None):
        rules = [rule for rule in suite.rules if only in (None, rule.severity)]
        if not (rules and suite.dataset.belongs_to(snapshot)):
            continue
        frame = suite.dataset.frame(snapshot, suite.columns)
        # A table that a market does not use is no fault, unless a suite asks for rows in it.
        rules = [rule for rule in rules if frame.height or not rule.columns]
        failed = _failures(suite, rules, frame)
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


def implausible(snapshot: Snapshot) -> Sequence[Problem]:
    """What the gate would refuse. A command that stores nothing warns of it, and goes on."""
    return check(snapshot, only=Severity.ERROR).errors


def _failures(suite: Suite, rules: Sequence[Rule], frame: pl.DataFrame) -> dict[int, Failure]:
    doubtful = [rule for rule in rules if not is_surely_met(rule.breach, rule.columns, frame)]
    if not doubtful:
        return {}
    # Great Expectations takes seconds to import, which only input that needs it should pay.
    from settlement.market.quality.judge import failures

    return failures(suite, doubtful, frame)
