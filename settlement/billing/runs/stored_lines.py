"""The stored lines of a range of days or months."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import load_frame, load_snapshot
from settlement.billing.runs.history import History
from settlement.billing.runs.listing import find_runs
from settlement.billing.runs.records import NotFoundError, Run
from settlement.billing.runs.reference import catalogue_of
from settlement.core.period import Period, Stage
from settlement.core.words import counted
from settlement.tables.selection import Filter, parties_in, resources_in, with_codes


def stored_range(
    environment: Environment, first: Period, last: Period, stage: Stage, only: Filter, *, codes: bool = False
) -> Iterator[pl.DataFrame]:
    """One frame for each period. Every one of them must have a run, or totals would mislead.

    With `codes`, each line also has the `code` and `description` that its run gave its charge.
    """
    store, runs = environment.store, _latest_runs(environment, first, last, stage)
    if only.parties or only.resources:
        tables = ["parties", *(["resources"] if only.resources else [])]
        snapshots = [load_snapshot(store, run, tables) for run in runs]
        only.check_resources(set().union(*map(resources_in, snapshots)))
        only.check_parties(set().union(*map(parties_in, snapshots)))
    catalogues = [catalogue_of(store, run) if codes or only.charges else {} for run in runs]
    # A range may pass from one set of rules to the other, and a charge need be known only under one.
    known = {name: charge for catalogue in catalogues for name, charge in catalogue.items()}
    for run, catalogue in zip(runs, catalogues, strict=True):
        lines = only.apply(load_frame(store, run, "lines"), known)
        yield with_codes(lines, catalogue) if codes else lines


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
