"""Reads, gates and settles periods in turn, a month after its days. Only one day is in memory at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.engine.judging import NO_REPORT, QualityError, judge, quality_of
from settlement.engine.options import A_LOOK, Options
from settlement.engine.remembering import Remembered
from settlement.engine.settling import Determinants, Settled, result_of, settle
from settlement.market.quality.report import Report
from settlement.market.source import MarketInput, is_estimate, is_stored
from settlement.tables.snapshot import Snapshot


@dataclass
class Attempt:
    """How far one period got. A month is not settled if one of its days is not."""

    period: Period
    snapshot: Snapshot | None = None
    report: Report | None = None
    settled: Settled | None = None
    errors: Sequence[Problem] = ()


@dataclass(frozen=True)
class Calculation:
    lines: pl.DataFrame
    warnings: tuple[Problem, ...]


def attempt_each(
    source: MarketInput,
    periods: Sequence[Period],
    options: Options = A_LOOK,
    *,
    volumes: bool = False,
    determinants: Determinants | None = None,
) -> Iterator[Attempt]:
    """Tries each period, and goes on past one that is refused. A month must follow all its days."""
    options = replace(options, estimate=options.estimate or is_estimate(source))
    volumes = volumes or any(period.is_month for period in periods)
    days: dict[Period, pl.DataFrame] = {}
    with Remembered(source, options, volumes, determinants) as remembered:
        for done, period in enumerate(periods):
            options.progress(f"Settling {period}", done, len(periods))
            earlier = [days.pop(day, None) for day in period.each_day] if period.is_month else []
            if settled := remembered.find(period):
                attempt = Attempt(period, settled.snapshot, settled.report, settled)
            else:
                attempt = _attempt(source, period, options, earlier, volumes, determinants)
                if attempt.settled:
                    remembered.keep(attempt.settled)
            if attempt.settled:
                days[period] = attempt.settled.result.volumes
            yield attempt


def _attempt(
    source: MarketInput,
    period: Period,
    options: Options,
    days_volumes: Sequence[pl.DataFrame | None],
    volumes: bool,
    determinants: Determinants | None,
) -> Attempt:
    """A month has the volumes of each of its days, or None for one that was not settled."""
    attempt, earlier = Attempt(period), [each for each in days_volumes if each is not None]
    try:
        snapshot = attempt.snapshot = source.snapshot(period, options.overrides)
        if len(earlier) < len(days_volumes):
            attempt.report, _ = admit(source, snapshot, options)
            return attempt
        work = partial(result_of, snapshot, options, earlier, volumes=volumes, determinants=determinants)
        is_judged = _was_judged(source, options)
        attempt.settled = (
            Settled(snapshot, NO_REPORT, work()) if is_judged else settle(snapshot, options, work)
        )
        attempt.report = attempt.settled.report
    except InputError as error:
        attempt.errors = error.problems
        attempt.report = error.report if isinstance(error, QualityError) else None
    return attempt


def settle_each(
    source: MarketInput,
    periods: Sequence[Period],
    options: Options = A_LOOK,
    *,
    volumes: bool = False,
    determinants: Determinants | None = None,
) -> Iterator[Settled]:
    """Yields each period until one is refused, and raises InputError last, with the errors of them all."""
    errors: list[Problem] = []
    for attempt in attempt_each(source, periods, options, volumes=volumes, determinants=determinants):
        errors += attempt.errors
        if attempt.settled and not errors:
            yield attempt.settled
    if errors:
        raise InputError(dict.fromkeys(errors))


def calculate_lines(source: MarketInput, period: Period, options: Options = A_LOOK) -> Calculation:
    """The lines of a day or a range. A month settles its days for their volumes, and gives its own lines."""
    lines, warnings = [], list[Problem]()
    for settled in settle_each(source, period.parts, options):
        warnings += settled.warnings
        if settled.period.is_month == period.is_month:
            lines.append(settled.result.lines)
    return Calculation(pl.concat(lines), tuple(dict.fromkeys(warnings)))


def admit(source: MarketInput, snapshot: Snapshot, options: Options) -> tuple[Report, list[Problem]]:
    """Gates and judges input that is not calculated as a whole. Gives the report, and the warnings so far."""
    report = NO_REPORT
    if not _was_judged(source, options):
        judge(snapshot, report := quality_of(snapshot, options), (), options)
    return report, [*snapshot.warnings, *report.warnings]


def _was_judged(source: MarketInput, options: Options) -> bool:
    """A run's input was judged when it was committed, so a look at it needs nothing accepted again."""
    return is_stored(source) and not options.in_full
