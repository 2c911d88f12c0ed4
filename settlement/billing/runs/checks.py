"""What `verify` asks of runs: that their files are whole, and that their input still gives their lines."""

from collections.abc import Iterator, Sequence

import polars as pl
import sqlalchemy as sa

from settlement.billing.runs import archive
from settlement.billing.runs.records import Run, Totals, altered_runs, find_runs
from settlement.billing.runs.reference import CATALOGUE_TABLES
from settlement.billing.runs.results import replayed, stored_volumes
from settlement.charges.billed import unmatched_codes
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Stage
from settlement.core.rounding import dollars, money
from settlement.core.version import VERSION
from settlement.storage.location import Location
from settlement.tables.result import LINE_KEY

# The kind of a difference that is no fault, as a later release may have corrected a result.
OTHER_SOFTWARE = "another_software_version"


def altered_run_faults(connection: sa.Connection) -> list[str]:
    return [f"{run} was altered in the books" for run in altered_runs(connection, find_runs(connection))]


def object_fault(store: Location, run: Run, name: str) -> Problem | None:
    uri = store.uri(run.objects[name])
    match archive.damage_of(store, run.objects[name]):
        case "missing":
            return Problem("missing_object", f"{uri}, {name} of {run}, is missing")
        case "altered":
            return Problem("altered_object", f"{uri}, {name} of {run}, does not match its hash")
    return None


def total_faults(run: Run, booked: Totals, lines: pl.DataFrame) -> Iterator[Problem]:
    stored = archive.totals_of_lines(lines)
    for party, charge in sorted({*booked, *stored}):
        ours, theirs = (money(dollars(each.get((party, charge), 0))) for each in (booked, stored))
        if ours != theirs:
            yield Problem(
                "altered_row", f"{run}: the books give {party} {ours} for {charge}, and its lines {theirs}"
            )


def pass_through_faults(store: Location, run: Run, lines: pl.DataFrame) -> Iterator[Problem]:
    """A coordinator's lines must add up to the statement that the run kept, code by code."""
    if run.is_coordinators and run.stage is not Stage.ESTIMATE:
        for cause in unmatched_codes(archive.load_snapshot(store, run, CATALOGUE_TABLES), lines):
            yield Problem("not_the_statement", f"{run}: {cause}")


def replay_faults(store: Location, run: Run, days: Sequence[Run], lines: pl.DataFrame) -> Iterator[Problem]:
    snapshot, volumes = archive.load_snapshot(store, run), stored_volumes(store, days)
    if not snapshot.has_digest(run.input_digest):
        yield difference(run, "replay", "its stored input does not match its digest")
    try:
        again = replayed(snapshot, run.stage, volumes).lines
    except SettlementError as error:
        yield difference(run, "replay", f"its stored input is refused: {' '.join(str(error).split())}")
        return
    both = pl.concat(frame.filter(pl.col("amount") != 0) for frame in (lines, again))
    odd = both.filter(both.is_unique()).select(LINE_KEY).unique().sort(LINE_KEY)
    if odd.height:
        first = " ".join(str(part) for part in odd.row(0) if part is not None)
        yield difference(run, "replay", f"its input gives {odd.height:,} other lines, first {first}")


def difference(run: Run, kind: str, cause: str) -> Problem:
    """Something that this release works out otherwise than the run has it."""
    if run.software == VERSION:
        return Problem(kind, f"{run}: {cause}")
    return Problem(OTHER_SOFTWARE, f"{run} was made by version {run.software}, and under {VERSION} {cause}")
