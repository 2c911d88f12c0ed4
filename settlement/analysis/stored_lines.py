"""The stored lines of a range of days or months."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from settlement.analysis.selection import Filter, catalogue_in, parties_in, resources_in
from settlement.books.environment import Environment
from settlement.core.period import Period, Stage
from settlement.core.words import counted
from settlement.runs.archive import load_frame, load_snapshot
from settlement.runs.history import History
from settlement.runs.listing import find_runs
from settlement.runs.records import NotFoundError, Run


def stored_range(
    environment: Environment, first: Period, last: Period, stage: Stage, only: Filter
) -> Iterator[pl.DataFrame]:
    """One frame for each period. Every one of them must have a run, or totals would mislead."""
    runs = _latest_runs(environment, first, last, stage)
    if not (only.parties or only.charges or only.resources):
        yield from (load_frame(environment.store, run, "lines") for run in runs)
        return
    tables = ["parties", "charge_codes", *(["resources"] if only.resources else [])]
    snapshots = [load_snapshot(environment.store, run, tables) for run in runs]
    only.check_resources(set().union(*map(resources_in, snapshots)))
    only.check_parties(set().union(*map(parties_in, snapshots)))
    for run, snapshot in zip(runs, snapshots, strict=True):
        yield only.apply(load_frame(environment.store, run, "lines"), catalogue_in(snapshot))


def _latest_runs(environment: Environment, first: Period, last: Period, stage: Stage) -> list[Run]:
    history = History(find_runs(environment, first.month if first.month == last.month else None))
    periods, period_of = [first], Period.of_month if first.is_month else Period.of_day
    while periods[-1].last < last.last:
        periods.append(period_of(periods[-1].last + timedelta(days=1)))
    missing = [period for period in periods if not history.latest(period, stage)]
    if len(missing) > 1:
        named = ", ".join(map(str, missing[:10])) + (", ..." if len(missing) > 10 else "")
        raise NotFoundError(
            f"there is no {stage} run of {counted(len(missing), 'period')} in the range: {named}"
        )
    return [history.needed(period, stage) for period in periods]
