"""Explains a line of a market, or of the input that a run kept."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date
from types import MappingProxyType

import polars as pl

from settlement.analysis.explain.explanation import Explainer, Explanation
from settlement.charges import day, month
from settlement.charges.terms import Evaluation
from settlement.charges.trace.sources import Files, files_in
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.core.version import VERSION
from settlement.engine.periods import settle_each
from settlement.market.source import MarketInput, is_estimate
from settlement.tables.result import LINES
from settlement.tables.selection import Filter, Selection
from settlement.tables.snapshot import Snapshot

_NONE: Mapping[str, str] = MappingProxyType({})


@dataclass(frozen=True)
class Explained:
    """The lines that the selection matches, with the explanation if there is only one."""

    lines: pl.DataFrame
    explanation: Explanation | None
    warnings: tuple[Problem, ...]


def explain(
    source: MarketInput,
    period: Period,
    selection: Selection,
    overrides: Mapping[str, str] = _NONE,
    *,
    estimate: bool = False,
    unfold: int | None = None,
    progress: Progress = quietly,
) -> Explained:
    if period.is_range:
        lines = _matching_lines(source, period, selection, overrides, estimate, progress)
        if lines["day"].n_unique() > 1:
            return Explained(lines, None, ())
        period = Period.of_day(selection.day or (lines["day"][0] if lines.height else period.first))
    with closing(Inquiry(source, period, overrides, estimate, progress)) as inquiry:
        choice = inquiry.explainer.explain(selection, unfold)
    return Explained(choice.lines, choice.explanation, tuple(dict.fromkeys(inquiry.warnings)))


def _matching_lines(
    source: MarketInput,
    days: Period,
    selection: Selection,
    overrides: Mapping[str, str],
    estimate: bool,
    progress: Progress,
) -> pl.DataFrame:
    """The selection's lines on every day of a range. With a day selected, there is no need to look."""
    found = [LINES.to_frame()]
    if selection.day:
        if selection.day not in days.days:
            raise SettlementError(f"{selection.day} is not in the range {days}")
        return found[0]
    only, key = (
        Filter(charges=[selection.charge] if selection.charge else []),
        replace(selection, charge=None),
    )
    for snapshot, result in settle_each(source, days.each_day, overrides, estimate, progress):
        found.append(key.filter(only.apply(result.lines, snapshot.catalogue)))
    return pl.concat(found)


class Inquiry:
    """One period, ready to be explained. Of a month's days it keeps only the volumes and files' names."""

    def __init__(
        self,
        source: MarketInput,
        period: Period,
        overrides: Mapping[str, str] = _NONE,
        estimate: bool = False,
        progress: Progress = quietly,
    ) -> None:
        self._source, self._overrides = source, overrides
        self._estimate = estimate or is_estimate(source)
        self._files: dict[date, Files] = {}
        snapshot = source.snapshot(period, overrides)
        self.warnings = [*snapshot.warnings, *_other_software(source)]
        if period.is_month:
            volumes, warnings = self._volumes(period, progress)
            self.warnings += [warning for warning in warnings if warning.code.startswith("estimated")]
            self.evaluation = month.evaluation_of(snapshot, volumes, self._day_of)
        else:
            self.evaluation = day.evaluation_of(snapshot, estimate=self._estimate)
        self.explainer = Explainer(self.evaluation, self._files_of)

    def close(self) -> None:
        self.evaluation.__exit__()

    def snapshot(self, period: Period, overrides: Mapping[str, str] = _NONE) -> Snapshot:
        snapshot = self._source.snapshot(period, overrides)
        self._files[period.first] = files_in(snapshot)
        return snapshot

    def _volumes(self, period: Period, progress: Progress) -> tuple[pl.DataFrame, list[Problem]]:
        """A month's run has them already, unless other parameters are to be tried."""
        day_results = getattr(self._source, "day_results", None)
        if day_results is None or self._overrides:
            settled = settle_each(
                self, period.each_day, self._overrides, self._estimate, progress, volumes=True
            )
            results = (result for _, result in settled)
        else:
            results = day_results()
        volumes, warnings = zip(*((each.volumes, each.warnings) for each in results), strict=True)
        return pl.concat(volumes), [warning for of_day in warnings for warning in of_day]

    def _files_of(self, trading_day: date) -> Files:
        if trading_day not in self._files:
            self.snapshot(Period.of_day(trading_day))
        return self._files[trading_day]

    def _day_of(self, trading_day: date) -> Evaluation:
        snapshot = self._source.snapshot(Period.of_day(trading_day), self._overrides)
        return day.evaluation_of(snapshot, estimate=self._estimate)


def _other_software(source: MarketInput) -> list[Problem]:
    run = getattr(source, "run", None)
    if run is None or run.software == VERSION:
        return []
    cause = f"release {run.software} made {run}, and {VERSION} explains it: compare with `settlement lines`"
    return [Problem("another_release", cause)]
