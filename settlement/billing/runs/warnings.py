"""What a committed run warned of, and which of that bears on its amounts."""

from dataclasses import replace

from settlement.billing.runs.archive import QUALITY_DATA, load_result, load_snapshot, read_object
from settlement.billing.runs.records import Run
from settlement.core.errors import Effect, Problem
from settlement.market.quality.report import Report
from settlement.storage.location import Location
from settlement.tables.snapshot import Snapshot

_WITHOUT_EFFECTS = ("0.1.0", "0.2.0")


def warnings_of(store: Location, run: Run) -> list[Problem]:
    """Those of the input, the quality gate and the calculation, as `settlement run` prints them."""
    notes = _notes_of(run)
    gate = Report.from_json(read_object(store, run.objects[QUALITY_DATA]))
    return [*load_snapshot(store, notes).warnings, *gate.warnings, *load_result(store, notes).warnings]


def newly_dropped(store: Location, run: Run, snapshot: Snapshot) -> tuple[Problem, ...]:
    """What was not read of the period's files, apart from those that the run warned of in its time."""
    if not (dropped := [each for each in snapshot.warnings if each.effect is Effect.DROPPED]):
        return ()
    # Before 0.3.0 a warning had no effect, so any that names the file counts.
    warned = load_snapshot(store, _notes_of(run)).warnings
    known = {
        each.file for each in warned if each.effect is Effect.DROPPED or run.software in _WITHOUT_EFFECTS
    }
    return tuple(each for each in dropped if each.file not in known)


def _notes_of(run: Run) -> Run:
    return replace(run, objects={name: key for name, key in run.objects.items() if name.endswith(".json")})


def moves_money(warning: Problem) -> bool:
    """Whether an amount rests on what it warns of, such as estimated meter data or a row left out."""
    return warning.effect is not Effect.NOTE
