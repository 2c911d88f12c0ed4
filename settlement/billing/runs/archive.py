"""What a run keeps in the store: immutable files, each named by the hash of its bytes."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from decimal import Decimal
from pathlib import PurePosixPath
from typing import Literal, Protocol

import polars as pl

from settlement.billing.runs.records import Run, Totals
from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.core.rounding import cents
from settlement.storage.keys import sha256
from settlement.storage.location import Location
from settlement.tables.result import SCHEMAS, Result
from settlement.tables.snapshot import Snapshot, as_parquet

QUALITY_REPORT = "quality/report.html"
QUALITY_DATA = "quality/report.json"
_FORMAT = 1
_INPUT = "input/"
_NOTES = "result/notes.json"
_FRAMES = (*SCHEMAS, "determinants")


class StoredFiles(Protocol):
    """A run, or the work on one: whatever names its files in the store."""

    @property
    def period(self) -> Period: ...

    @property
    def objects(self) -> Mapping[str, str]: ...


def key_of(name: str, data: bytes) -> str:
    digest = sha256(data)
    return f"objects/{digest[:2]}/{digest}{PurePosixPath(name).suffix}"


def put_object(store: Location, key: str, data: bytes) -> None:
    # Runs share equal files, and a new run must not come to rest on a damaged one.
    if not store.create(key, data) and store.read(key) != data:
        store.write(key, data)


def put_files(store: Location, files: Mapping[str, bytes]) -> dict[str, str]:
    """Returns each file's key."""
    keys = {name: key_of(name, data) for name, data in files.items()}
    for name, data in files.items():
        put_object(store, keys[name], data)
    return keys


def read_object(store: Location, key: str) -> bytes:
    data = store.read(key)
    if key_of(key, data) != key:
        raise SettlementError(f"{store.uri(key)} was altered: it does not match its hash")
    return data


def damage_of(store: Location, key: str) -> Literal["missing", "altered"] | None:
    try:
        return None if key_of(key, store.read(key)) == key else "altered"
    except UnavailableError:
        raise
    except SettlementError:
        return "missing"


def damaged_files(store: Location, run: StoredFiles) -> list[str]:
    return [name for name, key in run.objects.items() if damage_of(store, key)]


def check_stored(store: Location, runs: Iterable[Run], is_needed: Callable[[str], bool]) -> None:
    """Refuses if a file that is needed, by its name, is missing or altered."""
    needed = {key: (run, name) for run in runs for name, key in run.objects.items() if is_needed(name)}
    for key, (run, name) in needed.items():
        if damage := damage_of(store, key):
            raise SettlementError(
                f"{store.uri(key)}, {name} of {run}, is {damage}: repeat `settlement run MARKET {run.period} "
                f"--stage {run.stage}` on the same input to write it again, or restore it from a backup"
            )


def is_input(name: str) -> bool:
    return name.startswith(_INPUT)


def input_files(snapshot: Snapshot) -> dict[str, bytes]:
    return {_INPUT + name: data for name, data in snapshot.to_files().items()}


def result_files(result: Result) -> dict[str, bytes]:
    """A frame with no rows has no file."""
    notes = {
        "format": _FORMAT,
        "warnings": [asdict(warning) for warning in result.warnings],
        "residue": {family: str(amount) for family, amount in result.residue.items()},
        "left_out": dict(result.left_out),
    }
    frames = {name: getattr(result, name) for name in _FRAMES}
    files = {f"result/{name}.parquet": as_parquet(frame) for name, frame in frames.items() if frame.height}
    return files | {_NOTES: json.dumps(notes, indent=1, sort_keys=True).encode()}


def load_snapshot(store: Location, run: StoredFiles, tables: Iterable[str] | None = None) -> Snapshot:
    """The run's input, or only some of its tables."""
    wanted = run.objects if tables is None else {f"{_INPUT}{table}.parquet" for table in tables}
    files = {
        name.removeprefix(_INPUT): read_object(store, key)
        for name, key in run.objects.items()
        if name.startswith(_INPUT) and name in wanted
    }
    return Snapshot.from_files(run.period, files)


def load_frame(store: Location, run: StoredFiles, name: str) -> pl.DataFrame:
    """One of the frames of `Result`."""
    key = run.objects.get(f"result/{name}.parquet")
    return pl.read_parquet(read_object(store, key)) if key else pl.DataFrame(schema=SCHEMAS.get(name))


def load_result(store: Location, run: StoredFiles, frames: Iterable[str] = _FRAMES) -> Result:
    """The frames that are not asked for stay empty."""
    if _NOTES not in run.objects:
        raise SettlementError(f"the books name no result for {run.period}: run `settlement verify`")
    notes = json.loads(read_object(store, run.objects[_NOTES]))
    if notes["format"] > _FORMAT:
        raise SettlementError(f"the result of {run.period} was stored by a later release: upgrade to read it")
    loaded = {name: load_frame(store, run, name) for name in frames}
    return Result(
        run.period,
        **({"lines": SCHEMAS["lines"].to_frame()} | loaded),
        warnings=tuple(Problem.from_json(warning) for warning in notes["warnings"]),
        residue={family: Decimal(amount) for family, amount in notes["residue"].items()},
        left_out=notes["left_out"],
    )


def totals_of_lines(lines: pl.DataFrame) -> Totals:
    nets = lines.lazy().filter("billed").group_by("party", "charge").agg(pl.col("amount").sum()).collect()
    return {(party, charge): cents(amount) for party, charge, amount in sorted(nets.rows())}
