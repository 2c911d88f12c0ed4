"""The one way in for files of any span: each is parsed whole, split by trading day, and kept in the cache.

A command hashes every file, so no name, size or time is trusted. It then loads only the days that it needs.
An entry is a zip, whose checksums show damage. It holds an index, and the rows of each day.
"""

import hashlib
import io
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import polars as pl

from settlement.core.errors import InputError, UnavailableError
from settlement.core.progress import shown_progress
from settlement.core.words import shown
from settlement.market.cache import Cache, frame_as_bytes, frame_from_bytes, key_of
from settlement.market.files import InputFile, within_limit
from settlement.reading.hours import in_pacific_time
from settlement.storage.location import Location

Notes = TypeVar("Notes")
# For each day, what loads its rows.
Days = Mapping[date, Callable[[], pl.DataFrame]]

_INDEX = "index"


@dataclass(frozen=True)
class ByDay(Generic[Notes]):
    """The rows of a file, or of some of a zip's, by day. `notes` are all else that is known of them."""

    notes: Notes
    days: Days


@dataclass(frozen=True)
class Parser(Generic[Notes]):
    """How one kind of file is split by day.

    `parse` raises nothing: problems go in its notes. Those hold plain values, in the type `notes`. `settings`
    must hold all that bears on the result, apart from the file and the code.
    """

    parse: Callable[[InputFile], Iterable[ByDay[Notes]]]
    notes: type[Notes]
    settings: object = None


def trading_days(hours: pl.Series) -> pl.Series:
    """The trading day of each hour since 1970."""
    different = hours.unique().drop_nulls()
    days = pl.select(in_pacific_time(pl.lit(different) * 60).dt.date()).to_series()
    return hours.replace_strict(different, days, default=None, return_dtype=pl.Date)


def split_by_day(rows: pl.DataFrame, days: pl.Series) -> Days:
    """For each day, what gives its rows. Those with no day are left out."""
    if days.n_unique() == 1 and not days.has_nulls():
        return {days[0]: lambda: rows}
    groups = days.to_frame("day").with_row_index().drop_nulls().group_by("day").agg("index").sort("day")
    return {day: partial(rows.gather, at) for day, at in zip(groups["day"], groups["index"], strict=True)}


def read_by_day(location: Location, keys: Sequence[str], parser: Parser[Notes]) -> list[ByDay[Notes]]:
    """What the files hold, in their order. Those that the cache lacks are parsed, one at a time."""
    if not keys:
        return []
    cache = Cache()
    settings = key_of(parser.notes.__qualname__, parser.settings)
    files = [_CachedFile(location, key, parser, cache, settings) for key in keys]
    found = {file: file.from_cache() for file in files}
    new = [file for file, parts in found.items() if parts is None]
    for done, file in enumerate(new):
        shown_progress.get()(f"Reading {file.name}", done, len(new))
        found[file] = file.from_file()
    if new:
        cache.trim()
    return [part for parts in found.values() for part in parts or ()]


class _CachedFile(Generic[Notes]):
    def __init__(
        self, location: Location, key: str, parser: Parser[Notes], cache: Cache, settings: str
    ) -> None:
        self.name = shown(key)
        self._location, self._key, self._parser = location, key, parser
        self._cache, self._settings = cache, settings
        self._entry_key = ""
        # In memory, if the cache does not keep it.
        self._entry: Path | bytes | None = None

    def from_cache(self) -> list[ByDay[Notes]] | None:
        try:
            self._entry_key = self._key_for(within_limit(self._location.digest, self._key, self.name))
        except InputError:
            return None
        self._entry = self._cache.find(self._entry_key)
        index = self._member(_INDEX)
        return None if index is None else self._parts(index)

    def from_file(self) -> list[ByDay[Notes]]:
        file = InputFile.at(self._location, self._key)
        try:
            data = file.read()
        except InputError:
            # The parser meets the same error, and words it as it does its own.
            return list(self._parser.parse(file))
        # By the bytes that are parsed, since the file may have been saved again after it was hashed.
        self._entry_key = self._key_for(hashlib.sha256(data).hexdigest())
        index, entry = self._packed(data)
        self._entry = self._cache.keep(self._entry_key, entry) or entry
        return self._parts(index)

    def _key_for(self, digest: str) -> str:
        return key_of(self._settings, self.name, digest)

    def _packed(self, data: bytes) -> tuple[bytes, bytes]:
        """Parses the file. Returns the index, and the entry that holds it."""
        from msgspec import msgpack

        entry, listed = io.BytesIO(), []
        with zipfile.ZipFile(entry, "w") as archive:
            for number, part in enumerate(self._parser.parse(InputFile.of(self.name, data))):
                listed.append((part.notes, list(part.days)))
                for day, rows in part.days.items():
                    archive.writestr(f"{self._entry_key}/{number}/{day}", frame_as_bytes(rows()))
            index = msgpack.encode(listed, enc_hook=frame_as_bytes)
            archive.writestr(f"{self._entry_key}/{_INDEX}", index)
        return index, entry.getvalue()

    def _parts(self, index: bytes) -> list[ByDay[Notes]]:
        from msgspec import msgpack

        notes_type: Any = self._parser.notes
        listing = list[tuple[notes_type, list[date]]]
        listed = msgpack.decode(index, type=listing, dec_hook=lambda _, data: frame_from_bytes(data))
        return [
            ByDay(notes, {day: partial(self._rows, f"{number}/{day}") for day in days})
            for number, (notes, days) in enumerate(listed)
        ]

    def _rows(self, member: str) -> pl.DataFrame:
        data = self._member(member)
        if data is None:
            self._parse_again()
            data = self._member(member)
        return frame_from_bytes(data or b"")

    def _parse_again(self) -> None:
        """Replaces an entry that is damaged or gone. It stays in memory, where nothing else can delete it."""
        data = InputFile.at(self._location, self._key).read()
        if self._key_for(hashlib.sha256(data).hexdigest()) != self._entry_key:
            raise UnavailableError(f"{self.name} changed while it was being read: try again")
        _, self._entry = self._packed(data)
        self._cache.keep(self._entry_key, self._entry)
        self._cache.trim()

    def _member(self, name: str) -> bytes | None:
        """None if the entry is missing or damaged. Its members bear its key, so no other can pass for it."""
        entry = self._entry
        if entry is None:
            return None
        try:
            with zipfile.ZipFile(io.BytesIO(entry) if isinstance(entry, bytes) else entry) as archive:
                # Damage may zero a size and its checksum together, and no member is empty.
                return archive.read(f"{self._entry_key}/{name}") or None
        except Exception:  # Damaged bytes can make zipfile raise almost anything.
            return None
