"""What a committed run warned of, and which of that bears on its amounts."""

from dataclasses import replace

from settlement.billing.runs.archive import QUALITY_DATA, load_result, load_snapshot, read_object
from settlement.billing.runs.records import Run
from settlement.core.errors import Problem
from settlement.market.quality.report import Report
from settlement.storage.location import Location

# These put no amount in doubt. Any other kind does, a user's own expectations included.
_HARMLESS = {
    *("LMP components miss the LMP", "Pmax below Pmin", "schedules do not balance"),
    *("flag_not_used", "unknown_column", "unknown_file", "rules_not_set"),
}


def warnings_of(store: Location, run: Run) -> list[Problem]:
    """Those of the input, the quality gate and the calculation, as `settlement run` prints them."""
    notes = replace(run, objects={name: key for name, key in run.objects.items() if name.endswith(".json")})
    gate = Report.from_json(read_object(store, run.objects[QUALITY_DATA]))
    return [*load_snapshot(store, notes).warnings, *gate.warnings, *load_result(store, notes).warnings]


def moves_money(warning: Problem) -> bool:
    """Whether an amount rests on what it warns of, such as estimated meter data or a row left out."""
    return warning.code not in _HARMLESS
