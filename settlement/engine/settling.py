"""One period, from its snapshot to a result that may be used."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.engine.judging import judge, quality_of
from settlement.engine.options import Options
from settlement.market.coordinator import no_month
from settlement.market.quality.report import Report
from settlement.tables.result import LINES, Result
from settlement.tables.snapshot import Snapshot

if TYPE_CHECKING:
    from settlement.charges.day import Determinants


@dataclass(frozen=True)
class Settled:
    snapshot: Snapshot
    report: Report
    result: Result
    # The problems that would have stopped the purpose, had they not been accepted.
    accepted: Sequence[Problem] = ()

    @property
    def period(self) -> Period:
        return self.snapshot.period

    @property
    def warnings(self) -> list[Problem]:
        """Of the input, the gate and the calculation."""
        return [*self.snapshot.warnings, *self.report.warnings, *self.result.warnings]


def settle(snapshot: Snapshot, options: Options, calculation: Callable[[], Result]) -> Settled:
    """Gates a snapshot, has it calculated, and judges both. A refusal names every problem at once."""
    return judged(snapshot, gated(snapshot, options), options, calculation)


def gated(snapshot: Snapshot, options: Options) -> Report:
    """The gate's report. Raises InputError if it has an error, which makes any result worthless."""
    report = quality_of(snapshot, options)
    if report.errors:
        judge(snapshot, report, (), options)
    return report


def judged(
    snapshot: Snapshot, report: Report, options: Options, calculation: Callable[[], Result]
) -> Settled:
    try:
        result = calculation()
    except InputError as error:
        judge(snapshot, report, error.problems, options)
        raise
    return Settled(snapshot, report, result, judge(snapshot, report, result.warnings, options))


def result_of(
    snapshot: Snapshot,
    options: Options,
    days_volumes: Iterable[pl.DataFrame] = (),
    *,
    volumes: bool = False,
    determinants: Determinants | None = None,
) -> Result:
    """The arithmetic alone, which nothing has judged. A month needs the volumes of each of its days."""
    if snapshot.period.is_month and snapshot.parameters.is_coordinator:
        return Result(snapshot.period, LINES.to_frame(), warnings=(no_month(snapshot.period),))
    if snapshot.period.is_month:
        # Only here, so that a day does not pay for defining the monthly charges.
        from settlement.charges.month import settle_month

        return settle_month(snapshot, pl.concat(days_volumes))
    from settlement.charges.day import settle_day, settle_lines

    if options.in_full:
        return settle_day(snapshot, estimate=options.estimate)
    return settle_lines(snapshot, estimate=options.estimate, volumes=volumes, determinants=determinants)
