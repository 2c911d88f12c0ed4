"""Settles a period in memory, and stores nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.engine.periods import settle_each
from settlement.market.source import MarketInput


@dataclass(frozen=True)
class Calculation:
    lines: pl.DataFrame
    warnings: tuple[Problem, ...]


def calculate_lines(
    source: MarketInput,
    period: Period,
    overrides: Mapping[str, str] | None = None,
    estimate: bool = False,
    progress: Progress = quietly,
) -> Calculation:
    """A range gives its daily lines. A month settles its days for their volumes, and gives its own lines."""
    lines, warnings = [], list[Problem]()
    for snapshot, result in settle_each(source, period.parts, overrides or {}, estimate, progress):
        warnings += [*snapshot.warnings, *result.warnings]
        if snapshot.period.is_month == period.is_month:
            lines.append(result.lines)
    return Calculation(pl.concat(lines), tuple(dict.fromkeys(warnings)))
