"""The volumes that a day's run stores for its month. One that is zero has no rows, so each is also listed."""

import json
from collections.abc import Sequence

import polars as pl

from settlement.billing.runs.archive import check_stored, load_frame, read_object
from settlement.billing.runs.records import Run
from settlement.charges.monthly.volumes import VOLUMES
from settlement.core.errors import SettlementError
from settlement.storage.location import Location
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot

_LIST = "result/volumes.json"
# Release 0.1.0 stored these, and no list.
_OF_FIRST_RELEASE = """
    billed day_ahead_use demand demand_and_exports demand_without_rights exports_without_rights
    forecast_energy instructed_volume interface_use intermittent_deviation intermittent_energy loss_volume
    net_energy path15_trade_count schedule_count served_over_rights services_bought services_self_provided
    services_sold trade_count uninstructed_volume
""".split()  # noqa: SIM905


def volume_list(snapshot: Snapshot, result: Result) -> dict[str, bytes]:
    """A day's file that says how many rows it stored of each volume. A month has none."""
    if snapshot.period.is_month:
        return {}
    counts = dict.fromkeys(_names(snapshot), 0) | _counts(result.volumes)
    return {_LIST: json.dumps(counts, indent=1, sort_keys=True).encode()}


def volumes_for(store: Location, month: Snapshot, days: Sequence[Run]) -> list[pl.DataFrame]:
    """Each day's stored volumes. Refuses a day that lacks one, which the month would bill as zero."""
    check_stored(store, days, lambda name: name.startswith("result/volumes."))
    volumes = [load_frame(store, day, "volumes") for day in days]
    for day, frame in zip(days, volumes, strict=True):
        if day.rules is not month.rules:
            _refuse(month, day, f"it was settled under `rules` {day.rules}")
        found = _counts(frame)
        listed = {name: found.get(name, 0) for name in _OF_FIRST_RELEASE}
        if _LIST in day.objects:
            listed = json.loads(read_object(store, day.objects[_LIST]))
        if lacking := [name for name in _names(month) if listed.get(name) != found.get(name, 0)]:
            _refuse(month, day, f"it did not store the volume {', '.join(lacking)}")
    return volumes


def _refuse(month: Snapshot, day: Run, cause: str) -> None:
    stage = "the next stage" if day.publication else f"the {day.stage} stage"
    raise SettlementError(
        f"{month.period} cannot rest on {day}, as {cause}: run {day.period} again, at {stage}"
    )


def _names(snapshot: Snapshot) -> list[str]:
    return [volume.term.name for volume in VOLUMES if snapshot.era in volume.eras]


def _counts(volumes: pl.DataFrame) -> dict[str, int]:
    return dict(volumes.group_by("volume").len().rows())
