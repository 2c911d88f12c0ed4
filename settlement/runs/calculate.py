"""Settles a period in memory, and stores nothing."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import polars as pl

from settlement.charges.day import settle_lines
from settlement.charges.result import VOLUMES, Result
from settlement.core.errors import Problem, each_of
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.runs.markets import MarketInput, is_estimate, open_market


def calculate_lines(
    market: str | MarketInput,
    period: Period,
    overrides: Mapping[str, str] | None = None,
    estimate: bool = False,
    progress: Progress = quietly,
) -> Result:
    """A month settles its days for their volumes, and gives its monthly lines only."""
    source = open_market(market) if isinstance(market, str) else market
    estimate = estimate or is_estimate(source)
    snapshot = source.snapshot(period, overrides or {})
    if period.is_month:
        # Only here, so that a day does not pay for defining the monthly charges.
        from settlement.charges.month import settle_month

        volumes, warnings = month_volumes(source, period, overrides, estimate, progress)
        result = settle_month(snapshot, volumes)
    else:
        warnings, result = [], settle_lines(snapshot, estimate=estimate)
    return replace(result, warnings=tuple(dict.fromkeys((*snapshot.warnings, *warnings, *result.warnings))))


def month_volumes(
    source: MarketInput,
    month: Period,
    overrides: Mapping[str, str] | None = None,
    estimate: bool = False,
    progress: Progress = quietly,
) -> tuple[pl.DataFrame, list[Problem]]:
    """The volumes of every day, and the days' warnings. Only one day's lines are in memory at a time."""
    warnings: list[Problem] = []

    def volumes_of(day: date) -> pl.DataFrame:
        progress(f"Settling {day}", day.day - 1, len(month.days))
        snapshot = source.snapshot(Period.of_day(day), overrides or {})
        result = settle_lines(snapshot, estimate=estimate, volumes=True)
        warnings.extend((*snapshot.warnings, *result.warnings))
        return result.volumes

    return pl.concat([VOLUMES.to_frame(), *each_of(month.days, volumes_of)]), warnings
