"""Every check that a run makes, with nothing stored."""

from dataclasses import dataclass, field
from pathlib import Path

from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.engine.periods import attempt_each
from settlement.market.quality import gate
from settlement.market.quality.report import Report
from settlement.market.source import MarketInput


@dataclass
class Validation:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # One for each day, and the month, whose structure let it reach the gate.
    reports: list[Report] = field(default_factory=list)


def validate(
    source: MarketInput,
    period: Period,
    *,
    estimate: bool = False,
    suites: Path | None = None,
    progress: Progress = quietly,
) -> Validation:
    """It also calculates, since only that shows which prices and rates are needed."""
    found = Validation()
    for attempt in attempt_each(source, period.parts, {}, estimate, progress):
        if attempt.snapshot:
            found.warnings += attempt.snapshot.warnings
            try:
                found.reports.append(report := gate.check(attempt.snapshot, suites))
                found.errors += report.errors
                found.warnings += report.warnings
            except InputError as error:
                found.errors += error.problems
        found.errors += attempt.errors
        found.warnings += attempt.result.warnings if attempt.result else ()
    return Validation(list(dict.fromkeys(found.errors)), list(dict.fromkeys(found.warnings)), found.reports)
