"""`validate`: every check that a run makes of its input, with nothing stored."""

from dataclasses import dataclass, field

from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.engine.options import Options
from settlement.engine.periods import attempt_each
from settlement.market.quality.report import Report
from settlement.market.source import MarketInput


@dataclass
class Validation:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # One for each day, and the month, whose structure let it reach the gate.
    reports: list[Report] = field(default_factory=list)


def validate(source: MarketInput, period: Period, options: Options) -> Validation:
    """Finds every error and warning. It also calculates, since only that shows which prices are needed."""
    errors, warnings, reports = list[Problem](), list[Problem](), list[Report]()
    for attempt in attempt_each(source, period.parts, options):
        errors += attempt.errors
        warnings += attempt.snapshot.warnings if attempt.snapshot else ()
        if attempt.report:
            reports.append(attempt.report)
            warnings += attempt.report.warnings
        warnings += attempt.settled.result.warnings if attempt.settled else ()
    refused = dict.fromkeys(errors)
    return Validation(
        list(refused), [each for each in dict.fromkeys(warnings) if each not in refused], reports
    )
