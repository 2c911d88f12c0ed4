"""A run's result: the files that keep it, and the same worked out again from the input."""

from collections.abc import Iterable

import polars as pl

from settlement.billing.runs.archive import (
    QUALITY_DATA,
    QUALITY_REPORT,
    StoredFiles,
    load_frame,
    result_files,
)
from settlement.billing.runs.volumes import volume_list
from settlement.core.period import Stage
from settlement.engine.options import Options
from settlement.engine.settling import result_of
from settlement.market.quality.report import Report
from settlement.storage.location import Location
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot


def replayed(snapshot: Snapshot, stage: Stage, volumes: Iterable[pl.DataFrame] = ()) -> Result:
    """What this release makes of some input, to compare with a run. A month needs its days' volumes."""
    return result_of(snapshot, Options.of_run(stage), volumes)


def quality_files(report: Report) -> dict[str, bytes]:
    return {QUALITY_REPORT: report.html().encode(), QUALITY_DATA: report.to_json().encode()}


def settled_files(snapshot: Snapshot, result: Result) -> dict[str, bytes]:
    return result_files(result) | volume_list(snapshot, result)


def stored_volumes(store: Location, days: Iterable[StoredFiles]) -> list[pl.DataFrame]:
    return [load_frame(store, day, "volumes") for day in days]
