"""Compares two runs, or a market as it is with the same under other parameters."""

import json
from collections.abc import Iterator, Mapping

from settlement.analysis.changes.comparison import Comparison, Side, compare
from settlement.analysis.selection import Filter
from settlement.books.environment import Environment
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.runs.archive import load_frame, load_snapshot
from settlement.runs.listing import get_run, latest_run
from settlement.runs.markets import MarketInput
from settlement.runs.periods import settle_each
from settlement.runs.records import Run, get_runs


def run_named(environment: Environment, name: int | tuple[Period, Stage]) -> Run:
    """The run with this id, or the latest of a period and stage."""
    return get_run(environment, name) if isinstance(name, int) else latest_run(environment, *name)


def compare_runs(
    environment: Environment,
    before: Run,
    after: Run,
    only: Filter,
    most_lines: int | None = None,
    progress: Progress = quietly,
) -> Comparison:
    """A month's run takes in the days that it rolled up."""
    if before.period != after.period:
        raise SettlementError(f"{before} and {after} are of different periods, so no line is in both")

    def sides(run: Run) -> Iterator[Side]:
        with environment.books.read() as connection:
            days = sorted(get_runs(connection, run.day_runs), key=lambda day: day.period)
        for done, each in enumerate([*days, run]):
            progress(f"Comparing {each.period}", done, len(days) + 1)
            lines = load_frame(environment.store, each, "lines")
            yield Side(load_snapshot(environment.store, each), lines, json.loads(each.parameters))

    return compare(zip(sides(before), sides(after), strict=True), only, most_lines)


def what_if(
    source: MarketInput,
    period: Period,
    overrides: Mapping[str, str],
    only: Filter,
    most_lines: int | None = None,
    estimate: bool = False,
    progress: Progress = quietly,
) -> Comparison:
    """A month takes in its days."""

    def sides(settings: Mapping[str, str]) -> Iterator[Side]:
        for snapshot, result in settle_each(source, period.parts, settings, estimate, progress):
            yield Side(snapshot, result.lines, snapshot.parameters.as_text())

    # A bad --set is refused before any day is settled.
    source.snapshot(period.parts[-1], overrides)
    return compare(zip(sides({}), sides(overrides), strict=True), only, most_lines)
