"""Explains a line of a market, or of the input that a run kept."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from types import MappingProxyType

import polars as pl

from settlement.analysis.explanation import Explainer, Explanation
from settlement.analysis.selection import Selection
from settlement.analysis.trace.sources import Files, files_in
from settlement.charges import day, month
from settlement.charges.result import Result
from settlement.charges.terms import Evaluation
from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.core.version import VERSION
from settlement.inputs.snapshot import Snapshot
from settlement.runs.calculate import month_volumes
from settlement.runs.markets import MarketInput, is_estimate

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
    with closing(Inquiry(source, period, overrides, estimate, progress)) as inquiry:
        choice = inquiry.explainer.explain(selection, unfold)
    return Explained(choice.lines, choice.explanation, tuple(dict.fromkeys(inquiry.warnings)))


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
            self.warnings += [warning for warning in warnings if warning.kind.startswith("estimated")]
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
            return month_volumes(self, period, self._overrides, self._estimate, progress)
        days: list[Result] = day_results()
        return pl.concat(each.volumes for each in days), [found for each in days for found in each.warnings]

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
    return [Problem("another release", cause)]
