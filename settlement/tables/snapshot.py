"""All the input of one day or month, read and checked."""

import hashlib
import io
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import polars as pl

from settlement.core.errors import Problem, SettlementError
from settlement.core.index import sorted_by
from settlement.core.period import Period
from settlement.tables import TABLES
from settlement.tables.calendar import holidays_near
from settlement.tables.headings import Heading, Headings
from settlement.tables.overrides import overridden
from settlement.tables.schema import Kind, Table
from settlement.tariff.catalogue import CONTRACTS, Catalogue, catalogue, other_codes, passing_on
from settlement.tariff.eras import Era, era_of
from settlement.tariff.parameters import Parameters
from settlement.tariff.rules import IMPLIED, Rules

_SMALL_BYTES = 50_000
_FORMAT = 1
_NOTES = "snapshot.json"
# For these alone, a table with no rows differs from no table: it ramps to zero.
_COUNT_WHEN_EMPTY = ("schedules_before", "schedules_after")


@dataclass(frozen=True, eq=False)
class Snapshot:
    period: Period
    tables: Mapping[str, pl.DataFrame]
    warnings: tuple[Problem, ...] = ()
    headings: Headings = field(default_factory=dict)

    @property
    def era(self) -> Era:
        return era_of(self.period.first)

    @cached_property
    def parameters(self) -> Parameters:
        """Those in force on the period's first day."""
        rows = self.table("parameters").select("name", "value", "valid_from").rows()
        day = self.period.first
        return Parameters(day, {name: value for name, value, first in rows if first is None or first <= day})

    @property
    def rules(self) -> Rules:
        return self.parameters.rules

    @cached_property
    def catalogue(self) -> Catalogue:
        """The charges of its rules, with the market's own codes and fees. The latest dated row counts."""
        fees = self.table("fees").sort("valid_from", "fee").select("fee", "code", "description")
        charges = catalogue(self.rules, self.period.first, self._own_codes(), fees.rows())
        if "statement" in self.tables:
            stated = self.tables["statement"].group_by("code").agg(pl.max("description"))
            return passing_on(charges, dict(stated.rows()), self.other_codes)
        return {**charges, **CONTRACTS} if "contracts" in self.tables else charges

    @property
    def version(self) -> str | None:
        """The name of the ISO's statement that a coordinator's day passes on."""
        return next(iter(self.table("statement")["version"]), None)

    @cached_property
    def other_codes(self) -> Mapping[str, str]:
        """The names of codes that we do not compute, by code."""
        return other_codes(self._own_codes())

    def _own_codes(self) -> list[tuple[Any, ...]]:
        return self.table("charge_codes").sort("valid_from").select("charge", "code", "description").rows()

    def table(self, name: str) -> pl.DataFrame:
        return self.tables[name] if name in self.tables else TABLES[name].empty()

    def digest(self) -> str:
        """A hash of the values alone: saving a file again, in any order or format, does not change it."""
        return self._digest_with(self.table("parameters"))

    def has_digest(self, digest: str) -> bool:
        """Whether a run with this digest had the same input, though it may have left `IMPLIED` rows out."""
        given = self.table("parameters")
        is_implied = [
            (pl.col("name") == name) & (pl.col("value") == value) for name, value in IMPLIED.items()
        ]
        left_out = [pl.lit(False), *is_implied, pl.any_horizontal(is_implied)]
        return any(self._digest_with(given.filter(~rows)) == digest for rows in left_out)

    def _digest_with(self, parameters: pl.DataFrame) -> str:
        own = {"parameters": _digest_of(TABLES["parameters"], parameters)} if parameters.height else {}
        tables = "".join(f"\n{name} {each}" for name, each in sorted((self._table_digests | own).items()))
        return hashlib.sha256(f"{self.period}{tables}".encode()).hexdigest()

    @cached_property
    def _table_digests(self) -> dict[str, str]:
        """Of each table that counts, but for `parameters`."""
        frames = {**self.tables, "holidays": holidays_near(self.table("holidays"), self.period)}
        return {
            name: _digest_of(TABLES[name], frame)
            for name, frame in frames.items()
            if TABLES[name].in_digest and name != "parameters" and (frame.height or name in _COUNT_WHEN_EMPTY)
        }

    def with_overrides(self, overrides: Mapping[str, str]) -> "Snapshot":
        if not overrides:
            return self
        parameters = overridden(self.table("parameters"), self.period, overrides)
        return replace(self, tables={**self.tables, "parameters": parameters})

    def to_files(self) -> dict[str, bytes]:
        notes: dict[str, object] = {
            "format": _FORMAT,
            "warnings": [asdict(warning) for warning in self.warnings],
        }
        if self.headings:
            notes["headings"] = self.headings
        files = {f"{name}.parquet": as_parquet(frame) for name, frame in self.tables.items()}
        return files | {_NOTES: json.dumps(notes, indent=1).encode()}

    @classmethod
    def from_files(cls, period: Period, files: Mapping[str, bytes]) -> "Snapshot":
        """Takes what `to_files` gave, or any part of it."""
        notes: Any = json.loads(files[_NOTES]) if _NOTES in files else {"format": _FORMAT, "warnings": []}
        if notes["format"] > _FORMAT:
            raise SettlementError(f"the input of {period} was stored by a later release: upgrade to read it")
        packed = {name: files[f"{name}.parquet"] for name in TABLES if f"{name}.parquet" in files}
        tables = PackedTables(packed, _unpacked)
        headings = {
            file: {column: Heading(*heading) for column, heading in of_file.items()}
            for file, of_file in notes.get("headings", {}).items()
        }
        return cls(
            period, tables, tuple(Problem.from_json(warning) for warning in notes["warnings"]), headings
        )


class PackedTables(Mapping[str, pl.DataFrame]):
    """Unpacks each table when it is first used. A charge family, or a look, uses few of them."""

    def __init__(self, packed: Mapping[str, bytes], unpack: Callable[[str, bytes], pl.DataFrame]) -> None:
        self._packed, self._unpack, self._frames = packed, unpack, dict[str, pl.DataFrame]()

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._frames:
            self._frames[name] = self._unpack(name, self._packed[name])
        return self._frames[name]

    def __contains__(self, name: object) -> bool:
        return name in self._packed

    def __iter__(self) -> Iterator[str]:
        return iter(self._packed)

    def __len__(self) -> int:
        return len(self._packed)


def _digest_of(table: Table, frame: pl.DataFrame) -> str:
    # Unused columns are left out, so that a later release can add one without changing any digest.
    used = sorted(
        column.name
        for column in table.columns
        if (frame[column.name].any() if column.kind is Kind.FLAG else frame[column.name].count())
    )
    if not used:
        return ""
    text = io.BytesIO()
    # Stored digests rest on this order, in which a meter row's length comes after the rest of its key.
    rows = sorted_by(frame.select(used), [name for name in used if name in table.key and name != "minutes"])
    rows.write_csv(text, quote_style="necessary", line_terminator="\n")
    return hashlib.sha256(text.getbuffer()).hexdigest()


def as_parquet(frame: pl.DataFrame) -> bytes:
    # As text, because a category's number depends on what else the process has read.
    file = io.BytesIO()
    texts = frame.cast({pl.Categorical: pl.String}).rechunk()
    # A file is always read whole, and the quickest compression makes it only a few percent larger.
    texts.write_parquet(file, compression_level=1, statistics=False)
    return file.getvalue()


def _unpacked(table_name: str, data: bytes) -> pl.DataFrame:
    return (_restored_once if len(data) < _SMALL_BYTES else _restored)(table_name, data)


def _restored(table_name: str, data: bytes) -> pl.DataFrame:
    table, frame = TABLES[table_name], pl.read_parquet(data)
    # Cast straight from a number, an id would be taken for a category's code.
    frame = frame.cast({c.name: pl.String for c in table.columns if c.kind is Kind.ID and c.name in frame})
    return frame.select(
        (pl.col(name) if name in frame else pl.lit(False if dtype == pl.Boolean else None))
        .cast(dtype)
        .alias(name)
        for name, dtype in table.schema.items()
    )


# The runs of a month mostly keep the same small reference tables, which every document reads.
_restored_once = lru_cache(maxsize=32)(_restored)
