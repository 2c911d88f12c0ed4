"""The checks and the calculation of a run, which the command line and the DAGs share."""

from collections.abc import Iterable

import polars as pl

from settlement.billing.runs.archive import QUALITY_DATA, QUALITY_REPORT, Kept, load_frame, result_files
from settlement.billing.runs.requests import Request
from settlement.billing.runs.volumes import volume_list
from settlement.charges.day import settle_day
from settlement.charges.month import settle_month
from settlement.core.errors import InputError, Problem
from settlement.core.period import Stage
from settlement.core.words import spans
from settlement.market.quality import gate
from settlement.storage.location import Location
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot


class QualityError(InputError):
    """An expectation of error severity failed. `html` is the whole report."""

    html: str


def pass_gate(snapshot: Snapshot) -> tuple[dict[str, bytes], tuple[Problem, ...]]:
    """The files of the quality report, and its warnings."""
    report = gate.check(snapshot)
    if report.errors:
        error = QualityError(report.errors)
        error.html = report.html()
        raise error
    files = {QUALITY_REPORT: report.html().encode(), QUALITY_DATA: report.to_json().encode()}
    return files, tuple(report.warnings)


def settle(snapshot: Snapshot, stage: Stage, volumes: Iterable[pl.DataFrame] = ()) -> Result:
    """A month needs the volumes of each of its days."""
    if snapshot.period.is_month:
        return settle_month(snapshot, pl.concat(volumes))
    return settle_day(snapshot, estimate=stage is Stage.ESTIMATE)


def settled_files(snapshot: Snapshot, result: Result) -> dict[str, bytes]:
    return result_files(result) | volume_list(snapshot, result)


def stored_volumes(store: Location, days: Iterable[Kept]) -> list[pl.DataFrame]:
    return [load_frame(store, day, "volumes") for day in days]


def check_estimates(request: Request, result: Result) -> None:
    estimated = result.estimates.filter(pl.col("kind") == "meter")
    if not (request.refuses_estimates and estimated.height):
        return
    hours = estimated.group_by("resource").agg(pl.col("hour").unique()).sort("resource")
    raise InputError(
        Problem(
            "estimated meter data, which is final only with --allow-estimates",
            f"{resource} has no reading in hour{'s' * (len(missing) > 1)} {spans(missing)} "
            f"of {result.period}, or only an estimated one",
        )
        for resource, missing in hours.iter_rows()
    )
