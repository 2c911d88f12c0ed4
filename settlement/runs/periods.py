"""Settles a day, or each day of a month and then the month, one at a time."""

from collections.abc import Iterator, Mapping

import polars as pl

from settlement.charges.day import settle_lines
from settlement.charges.month import settle_month
from settlement.charges.result import Result
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.inputs.snapshot import Snapshot
from settlement.runs.markets import MarketInput, is_estimate


def settle_each(
    source: MarketInput,
    periods: list[Period],
    overrides: Mapping[str, str],
    estimate: bool = False,
    progress: Progress = quietly,
) -> Iterator[tuple[Snapshot, Result]]:
    """A month must follow all its days. Raises InputError last, with the problems of every day."""
    volumes: list[pl.DataFrame] = []
    problems: list[Problem] = []
    estimate = estimate or is_estimate(source)
    for done, period in enumerate(periods):
        progress(f"Settling {period}", done, len(periods))
        try:
            snapshot = source.snapshot(period, overrides)
            if not period.is_month:
                result = settle_lines(snapshot, estimate=estimate, volumes=periods[-1].is_month)
                volumes.append(result.volumes)
            elif not problems:
                result = settle_month(snapshot, pl.concat(volumes))
        except InputError as error:
            problems += error.problems
        if not problems:
            yield snapshot, result
    if problems:
        raise InputError(dict.fromkeys(problems))


def with_days(period: Period) -> list[Period]:
    return [*map(Period.of_day, period.days), period] if period.is_month else [period]
