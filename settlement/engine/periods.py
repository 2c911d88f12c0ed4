"""Reads, gates and settles periods in turn, a month after its days. Small days are calculated together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.engine.judging import NO_REPORT, QualityError, judge, quality_of
from settlement.engine.options import A_LOOK, Options
from settlement.engine.remembering import Remembered
from settlement.engine.settling import Settled, gated, judged, result_of
from settlement.market.quality.report import Report
from settlement.market.source import MarketInput, is_estimate, is_stored
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot

if TYPE_CHECKING:
    from settlement.charges.day import Determinants

# Days wait for each other until they have this many rows, which is less than one day of the ISO's size.
_BATCH_ROWS = 400_000
_INTERVALS_IN_DAY = 288


@dataclass
class Attempt:
    """How far one period got. A month is not settled if one of its days is not."""

    period: Period
    snapshot: Snapshot | None = None
    report: Report | None = None
    settled: Settled | None = None
    errors: Sequence[Problem] = ()
    # While it waits to be calculated: the gate's report, or its refusal.
    gating: Future[Report] | None = None

    @contextmanager
    def noting_refusal(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors = error.problems
            self.report = error.report if isinstance(error, QualityError) else None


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
    road, rows = _Road(source, options, volumes, determinants), 0
    with road.remembered, road.gate:
        for done, period in enumerate(periods):
            options.progress(f"Settling {period}", done, len(periods))
            road.batch.append(road.begun(period))
            rows += _size(road.batch[-1]) if road.batch[0].gating else _BATCH_ROWS
            is_last = done + 1 == len(periods) or periods[done + 1].is_month
            if is_last or rows >= _BATCH_ROWS:
                yield from road.finish()
                rows = 0


class _Road:
    """Each period is read on its own. A batch is then calculated in one pass, while `gate` looks at each."""

    def __init__(
        self, source: MarketInput, options: Options, volumes: bool, determinants: Determinants | None
    ) -> None:
        self.remembered = Remembered(source, options, volumes, determinants)
        self.gate = ThreadPoolExecutor(1)
        self.batch: list[Attempt] = []
        self._source, self._options = source, options
        self._was_judged = _was_judged(source, options)
        self._volumes, self._determinants = volumes, determinants
        self._days_volumes: dict[Period, pl.DataFrame] = {}

    def begun(self, period: Period) -> Attempt:
        """Finds the period settled in the cache, or else reads it and hands it to the gate."""
        if settled := self.remembered.find(period):
            return Attempt(period, settled.snapshot, settled.report, settled)
        attempt, options = Attempt(period), self._options
        with attempt.noting_refusal():
            snapshot = attempt.snapshot = self._source.snapshot(period, options.overrides)
            if period.is_month and not self._days_volumes.keys() >= set(period.each_day):
                attempt.report, _ = admit(self._source, snapshot, options)
            else:
                attempt.gating = self.gate.submit(self._gated, snapshot)
        return attempt

    def finish(self) -> Iterator[Attempt]:
        """Calculates and judges those of the batch that are pending, and empties it."""
        pending = [each.snapshot for each in self.batch if each.snapshot and each.gating]
        days = [each for each in pending if not (each.period.is_month or self._options.in_full)]
        results = self._calculated(days) if days else {}
        while self.batch:
            if (attempt := self.batch.pop(0)).gating:
                self._settle(attempt, results.pop(attempt.period, None))
            if attempt.settled:
                self._days_volumes[attempt.period] = attempt.settled.result.volumes
            yield attempt

    def _gated(self, snapshot: Snapshot) -> Report:
        return NO_REPORT if self._was_judged else gated(snapshot, self._options)

    def _calculated(self, days: Sequence[Snapshot]) -> dict[Period, Result]:
        # Only now, so that the charges are defined while the gate runs, and never for days in the cache.
        from settlement.charges.day import settle_together

        return settle_together(
            days, estimate=self._options.estimate, volumes=self._volumes, determinants=self._determinants
        )

    def _settle(self, attempt: Attempt, known: Result | None) -> None:
        snapshot, gating, options = attempt.snapshot, attempt.gating, self._options
        assert snapshot and gating
        days = attempt.period.each_day if attempt.period.is_month else ()
        earlier = [self._days_volumes.pop(day) for day in days]

        def work() -> Result:
            return known or result_of(
                snapshot, options, earlier, volumes=self._volumes, determinants=self._determinants
            )

        attempt.gating = None
        with attempt.noting_refusal():
            report = attempt.report = gating.result()
            if self._was_judged:
                attempt.settled = Settled(snapshot, report, work())
            else:
                attempt.settled = judged(snapshot, report, options, work)
            self.remembered.keep(attempt.settled)


def _size(attempt: Attempt) -> int:
    """About how many rows its calculation works on: those of the input, and each resource's intervals."""
    if attempt.snapshot is None:
        return 0
    rows = sum(table.height for table in attempt.snapshot.tables.values())
    return rows + attempt.snapshot.table("resources").height * _INTERVALS_IN_DAY


def settle_each(
    source: MarketInput, periods: Sequence[Period], options: Options = A_LOOK, *, volumes: bool = False
) -> Iterator[Settled]:
    """Yields each period until one is refused, and raises InputError last, with the errors of them all."""
    errors: list[Problem] = []
    for attempt in attempt_each(source, periods, options, volumes=volumes):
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
