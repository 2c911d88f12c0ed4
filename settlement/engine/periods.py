"""Settles days in turn, and a month after its days. Only one day's lines are in memory at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from settlement.charges.day import settle_lines
from settlement.charges.terms import Evaluation
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.market.source import MarketInput, is_estimate
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot


@dataclass
class PeriodAttempt:
    """How far one period got. A month has no result if one of its days has none."""

    period: Period
    snapshot: Snapshot | None = None
    result: Result | None = None
    errors: Sequence[Problem] = ()


def attempt_each(
    source: MarketInput,
    periods: Sequence[Period],
    overrides: Mapping[str, str],
    estimate: bool = False,
    progress: Progress = quietly,
    *,
    volumes: bool = False,
    determinants: Callable[[Evaluation], pl.DataFrame] | None = None,
) -> Iterator[PeriodAttempt]:
    """Goes on past bad input. A month must follow all its days, which then have their `volumes`."""
    estimate = estimate or is_estimate(source)
    volumes = volumes or any(period.is_month for period in periods)
    days: dict[Period, pl.DataFrame] = {}
    for done, period in enumerate(periods):
        progress(f"Settling {period}", done, len(periods))
        attempt = PeriodAttempt(period)
        try:
            attempt.snapshot = source.snapshot(period, overrides)
            if not period.is_month:
                attempt.result = settle_lines(
                    attempt.snapshot, estimate=estimate, volumes=volumes, determinants=determinants
                )
                days[period] = attempt.result.volumes
            elif all(day in days for day in period.each_day):
                # Only here, so that a day does not pay for defining the monthly charges.
                from settlement.charges.month import settle_month

                attempt.result = settle_month(attempt.snapshot, pl.concat(map(days.pop, period.each_day)))
        except InputError as error:
            attempt.errors = error.problems
        yield attempt


def settle_each(
    source: MarketInput,
    periods: Sequence[Period],
    overrides: Mapping[str, str],
    estimate: bool = False,
    progress: Progress = quietly,
    *,
    volumes: bool = False,
    determinants: Callable[[Evaluation], pl.DataFrame] | None = None,
) -> Iterator[tuple[Snapshot, Result]]:
    """Yields nothing after bad input, and raises InputError last, with the errors of every period."""
    errors: list[Problem] = []
    for attempt in attempt_each(
        source, periods, overrides, estimate, progress, volumes=volumes, determinants=determinants
    ):
        errors += attempt.errors
        if attempt.snapshot and attempt.result and not errors:
            yield attempt.snapshot, attempt.result
    if errors:
        raise InputError(dict.fromkeys(errors))
