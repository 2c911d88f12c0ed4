"""Runs the expectation suites over a day's or a month's input."""

import os
from pathlib import Path

from settlement.inputs.snapshot import Snapshot
from settlement.quality.report import Outcome, Report

SUITES_VARIABLE = "SETTLEMENT_EXPECTATIONS"


def check(snapshot: Snapshot, suites: Path | None = None) -> Report:
    """Bad data is reported, not raised: the caller stops on `errors`. A broken suite raises `InputError`.

    `suites` is a folder of the user's own, by default the one that SETTLEMENT_EXPECTATIONS names.
    """
    # Great Expectations takes seconds to import, which only a caller of this should pay.
    from settlement.quality.findings import problems_of
    from settlement.quality.judge import failures
    from settlement.quality.suites import load_suites

    own_folder = suites or os.environ.get(SUITES_VARIABLE)
    outcomes = []
    for suite in load_suites(Path(own_folder).expanduser() if own_folder else None):
        if not (suite.rules and suite.dataset.belongs_to(snapshot)):
            continue
        frame = suite.dataset.frame(snapshot, suite.columns)
        # A table that a market does not use is no fault, unless a suite asks for rows in it.
        rules = [rule for rule in suite.rules if frame.height or not rule.columns]
        failed = failures(suite, rules, frame) if rules else {}
        for rule in rules:
            failure = failed.get(rule.number)
            outcomes.append(
                Outcome(
                    table=suite.dataset.name,
                    suite=str(suite.file),
                    description=rule.description,
                    severity=rule.severity,
                    rows=frame.height,
                    failed_rows=len(failure.rows) if failure else 0,
                    problems=problems_of(rule, failure, suite.dataset, frame) if failure else (),
                )
            )
    return Report(str(snapshot.period), tuple(outcomes))
