"""Writes a run's lost or altered files again, from the same input."""

from contextlib import suppress

from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import (
    damaged_files,
    input_files,
    is_input,
    key_of,
    load_snapshot,
    put_object,
)
from settlement.billing.runs.records import Run, get_runs
from settlement.billing.runs.results import quality_files, replayed, settled_files, stored_volumes
from settlement.core.errors import InputError, Problem
from settlement.engine.judging import quality_of
from settlement.engine.options import Options
from settlement.market.source import MarketInput
from settlement.tables.snapshot import Snapshot


def restore_files(environment: Environment, run: Run, market: MarketInput) -> list[Problem]:
    """Returns a warning for each damaged file, restored or not. A month needs its days to be whole."""
    store = environment.store
    if not (damaged := damaged_files(store, run)):
        return []
    snapshot = _same_input(run, market) if any(map(is_input, damaged)) else load_snapshot(store, run)
    files: dict[str, bytes] = {}
    if snapshot:
        with environment.books.read() as connection:
            days = sorted(get_runs(connection, run.day_runs), key=lambda day: day.period)
        files |= input_files(snapshot)
        # A later release may refuse what an earlier one took.
        with suppress(InputError):
            files |= settled_files(snapshot, replayed(snapshot, run.stage, stored_volumes(store, days)))
            files |= quality_files(quality_of(snapshot, Options.of_run(run.stage)))
    warnings = []
    for name in damaged:
        key = run.objects[name]
        if name in files and key_of(name, files[name]) == key:
            put_object(store, key, files[name])
            warnings.append(Problem("file_restored", f"{name} of {run} was damaged, and is written again"))
        else:
            cause = (
                f"{name} of {run} is damaged, and does not come out the same now: restore it from a backup"
            )
            warnings.append(Problem("file_not_restored", cause, store.uri(key)))
    return warnings


def _same_input(run: Run, market: MarketInput) -> Snapshot | None:
    with suppress(InputError):
        snapshot = market.snapshot(run.period)
        if snapshot.has_digest(run.input_digest):
            return snapshot
    return None
