"""Explains a line of a market, or of the input that a run kept."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date

import polars as pl

from settlement.analysis.explain.explanation import Explained, Explainer
from settlement.charges import day, month
from settlement.charges.contracts import settle_contracts
from settlement.charges.terms import Evaluation
from settlement.charges.trace.sources import Files, files_in
from settlement.core.errors import Effect, Problem, SettlementError
from settlement.core.period import Period
from settlement.core.version import VERSION
from settlement.engine.options import A_LOOK, Options
from settlement.engine.periods import admit, settle_each
from settlement.market.contracts import WithContracts, names_contract, with_contracts_if_named
from settlement.market.fetching.corrections import corrections_of
from settlement.market.folder import MarketFiles
from settlement.market.source import MarketInput, RunInput, is_estimate, is_stored
from settlement.tables.result import LINES, Result
from settlement.tables.selection import Filter, Selection
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import CHARGE_NAMES, CONTRACT, CONTRACTS, FEE


def explain(
    source: MarketInput,
    period: Period,
    selection: Selection,
    options: Options = A_LOOK,
    *,
    unfold: int | None = None,
) -> Explained:
    selection = _by_contract(source, selection)
    source = with_contracts_if_named(source, [selection.charge or "", *options.overrides])
    if period.is_range:
        lines = _matching_lines(source, period, selection, options)
        if lines["day"].n_unique() > 1:
            return Explained(lines)
        period = Period.of_day(selection.day or (lines["day"][0] if lines.height else period.first))
    with closing(OpenPeriod(source, period, options)) as opened:
        found = opened.explainer.explain(selection, unfold)
    return replace(found, warnings=tuple(dict.fromkeys(opened.warnings)))


def _by_contract(source: MarketInput, selection: Selection) -> Selection:
    """A contract's id, alone or after `contract.`, stands for its lines."""
    text = (selection.charge or "").strip()
    built_in = {word for name in (*CHARGE_NAMES, *CONTRACTS, FEE) for word in (name, name.partition(".")[0])}
    if (
        not text
        or text.isdigit()
        or text.lower() in built_in
        or text.startswith(f"{FEE}.")
        or is_stored(source)
    ):
        return selection
    contract = text.partition(".")[2] if names_contract(text) else text
    if contract == text and text not in WithContracts(source).ids():
        return selection
    return replace(selection, charge=CONTRACT, location=contract)


def _matching_lines(
    source: MarketInput, days: Period, selection: Selection, options: Options
) -> pl.DataFrame:
    """The selection's lines on every day of a range. With a day selected, there is no need to look."""
    found = [LINES.to_frame()]
    if selection.day:
        if selection.day not in days.days:
            raise SettlementError(f"{selection.day} is not in the range {days}")
        return found[0]
    only = Filter(charges=[selection.charge] if selection.charge else [])
    key = replace(selection, charge=None)
    for settled in settle_each(source, days.each_day, options):
        contracts = settle_contracts(settled.snapshot, estimate=options.estimate).lines
        lines = pl.concat([settled.result.lines, contracts])
        found.append(key.filter(only.apply(lines, settled.snapshot.catalogue)))
    return pl.concat(found)


class OpenPeriod:
    """One period, ready to be explained. Of a month's days it keeps only the volumes and files' names."""

    def __init__(self, source: MarketInput, period: Period, options: Options = A_LOOK) -> None:
        self._source = source
        self._options = replace(options, estimate=options.estimate or is_estimate(source))
        self._files: dict[date, Files] = {}
        snapshot = source.snapshot(period, options.overrides)
        _, warnings = admit(source, snapshot, options)
        self.warnings = [*warnings, *_other_software(source)]
        if period.is_month:
            self.evaluation = month.evaluation_of(snapshot, self._volumes(period), self._day_of)
        else:
            self.evaluation = day.evaluation_of(snapshot, estimate=self._options.estimate)
        corrections = {}
        if isinstance(source, MarketFiles) and not period.is_month:
            corrections = corrections_of(source, period.first)
        self.explainer = Explainer(self.evaluation, self._files_of, corrections)

    def close(self) -> None:
        self.evaluation.__exit__()

    def _volumes(self, period: Period) -> pl.DataFrame:
        """Those of a month's days, whose doubts it adds to the warnings."""
        volumes = []
        for result, warnings in self._days(period):
            volumes.append(result.volumes)
            self.warnings += [warning for warning in warnings if warning.effect is not Effect.NOTE]
        return pl.concat(volumes)

    def _days(self, period: Period) -> Iterator[tuple[Result, Sequence[Problem]]]:
        """A month's run has its days' results already, unless other parameters are to be tried."""
        if isinstance(self._source, RunInput) and not self._options.overrides:
            yield from ((result, result.warnings) for result in self._source.day_results())
            return
        for settled in settle_each(self._source, period.each_day, self._options, volumes=True):
            self._files[settled.period.first] = files_in(settled.snapshot)
            yield settled.result, settled.warnings

    def _files_of(self, trading_day: date) -> Files:
        if trading_day not in self._files:
            self._files[trading_day] = files_in(self._snapshot_of(trading_day))
        return self._files[trading_day]

    def _day_of(self, trading_day: date) -> Evaluation:
        return day.evaluation_of(self._snapshot_of(trading_day), estimate=self._options.estimate)

    def _snapshot_of(self, trading_day: date) -> Snapshot:
        return self._source.snapshot(Period.of_day(trading_day), self._options.overrides)


def _other_software(source: MarketInput) -> list[Problem]:
    if not isinstance(source, RunInput) or source.release == VERSION:
        return []
    cause = f"release {source.release} made {source.run_name}, and {VERSION} explains it:"
    cause += " compare with `settlement lines`"
    return [Problem("another_release", cause)]
