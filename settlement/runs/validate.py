"""Every check that a run makes, with nothing stored."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from settlement.charges.day import settle_lines
from settlement.charges.month import settle_month
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.quality import gate
from settlement.quality.report import Report
from settlement.runs.markets import is_estimate, open_market


@dataclass
class Validation:
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # One for each day, and the month, whose structure let it reach the gate.
    reports: list[Report] = field(default_factory=list)


def validate(
    market: str,
    period: Period,
    *,
    estimate: bool = False,
    suites: Path | None = None,
    progress: Progress = quietly,
) -> Validation:
    """It also calculates, since only that shows which prices and rates are needed."""
    source = open_market(market)
    estimate = estimate or is_estimate(source)
    periods = [*map(Period.of_day, period.days), period] if period.is_month else [period]
    found = Validation()
    volumes: list[pl.DataFrame] = []
    for done, each in enumerate(periods):
        progress(f"Checking {each}", done, len(periods))
        try:
            snapshot = source.snapshot(each)
            found.warnings += snapshot.warnings
            found.reports.append(report := gate.check(snapshot, suites))
            found.errors += report.errors
            found.warnings += report.warnings
            if not each.is_month:
                result = settle_lines(snapshot, estimate=estimate, volumes=period.is_month)
                volumes.append(result.volumes)
                found.warnings += result.warnings
            elif len(volumes) == len(period.days):
                found.warnings += settle_month(snapshot, pl.concat(volumes)).warnings
        except InputError as error:
            found.errors += error.problems
    return Validation(list(dict.fromkeys(found.errors)), list(dict.fromkeys(found.warnings)), found.reports)
