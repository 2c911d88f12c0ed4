"""`diff`: compares two runs."""

import json
from collections.abc import Iterator

from settlement.analysis.changes.comparison import Comparison, Side, compare
from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import load_frame, load_snapshot
from settlement.billing.runs.listing import get_run, latest_run
from settlement.billing.runs.records import Run, get_runs
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.tables.selection import Filter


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
