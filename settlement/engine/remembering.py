"""Keeps what a look settled in the user's cache, under a key of everything that it was settled from.

A run never comes here, and a refusal is never kept: both are worked out afresh.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from types import FunctionType
from typing import TYPE_CHECKING

from settlement.core.acceptance import Purpose
from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.engine.options import Options
from settlement.engine.settling import Settled
from settlement.market.cache import Cache, frame_as_bytes, frame_from_bytes, key_of
from settlement.market.folder import MarketFiles
from settlement.market.quality import gate
from settlement.market.quality.report import Report
from settlement.market.source import MarketInput
from settlement.tables.headings import Heading
from settlement.tables.result import Result
from settlement.tables.snapshot import PackedTables, Snapshot

if TYPE_CHECKING:
    from settlement.charges.day import Determinants

# Of a period's input. One with more takes about as long to keep as to settle, and would crowd out the rest.
_MOST_ROWS = 200_000
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class _Entry:
    tables: dict[str, bytes]
    warnings: tuple[Problem, ...]
    headings: dict[str, dict[str, Heading]]
    report: Report
    result: Result
    accepted: list[Problem]


class Remembered:
    """The settled periods of one source, for one set of options."""

    def __init__(
        self, source: MarketInput, options: Options, volumes: bool, determinants: Determinants | None
    ) -> None:
        self._cache, self._options = Cache(), options
        is_look = options.purpose is Purpose.LOOK and not options.in_full
        name = _name_of(determinants) if determinants else ""
        is_kept = is_look and name is not None and self._cache.is_on
        self._market = source if is_kept and isinstance(source, MarketFiles) else None
        # A look's `allow_estimates` accepts nothing, since no stand-in stops it.
        self._asked = options.estimate, [*options.overrides.items()], sorted(options.accept), volumes, name
        self._suites = self._market and gate.fingerprint(options.suites)
        self._keys: dict[Period, str | None] = {}
        self._has_grown = False

    def find(self, period: Period) -> Settled | None:
        """A month is found only after each of its days was looked for."""
        key = self._keys[period] = self._key(period)
        path = key and self._cache.find(key)
        if not (key and path):
            return None
        with suppress(OSError):
            data = path.read_bytes()
            checksum, packed = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == _checksum(key, packed):
                return _unpacked(packed)
        return None

    def keep(self, settled: Settled) -> None:
        """Keeps a period that `find` lacked, unless its input has changed since."""
        key = self._keys[settled.period]
        if key is None or self._has_changed():
            self._keys[settled.period] = None
        elif sum(table.height for table in settled.snapshot.tables.values()) <= _MOST_ROWS:
            # A path that is not valid text cannot be packed.
            with suppress(UnicodeError):
                packed = _packed(settled)
                self._cache.keep(key, _checksum(key, packed) + packed)
                self._has_grown = True

    def __enter__(self) -> Remembered:
        return self

    def __exit__(self, *_: object) -> None:
        if self._has_grown:
            self._cache.trim()

    def _has_changed(self) -> bool:
        files = self._market is None or self._market.has_changed
        return files or self._suites != gate.fingerprint(self._options.suites)

    def _key(self, period: Period) -> str | None:
        days = [self._keys.get(day) for day in period.each_day] if period.is_month else []
        if self._market is None or None in days:
            return None
        files = self._market.fingerprint(period, self._options.overrides)
        if files is None or self._suites is None:
            return None
        return key_of(Settled.__name__, str(period), files, self._suites, days, self._asked)


def _name_of(function: Callable[..., object]) -> str | None:
    """None unless the release's own code says all that the function does."""
    if not isinstance(function, FunctionType) or function.__closure__ or "<" in function.__qualname__:
        return None
    name = f"{function.__module__}.{function.__qualname__}"
    return name if name.startswith("settlement.") else None


def _checksum(key: str, packed: bytes) -> bytes:
    """With the key, so that no other entry can pass for this one."""
    return hashlib.sha256(key.encode() + packed).digest()


def _packed(settled: Settled) -> bytes:
    from msgspec import msgpack

    snapshot = settled.snapshot
    tables = {name: frame_as_bytes(frame) for name, frame in snapshot.tables.items()}
    headings = {file: dict(each) for file, each in snapshot.headings.items()}
    entry = _Entry(tables, snapshot.warnings, headings, settled.report, settled.result, [*settled.accepted])
    return msgpack.encode(entry, enc_hook=frame_as_bytes)


def _unpacked(packed: bytes) -> Settled:
    from msgspec import msgpack

    entry = msgpack.decode(packed, type=_Entry, dec_hook=lambda _, data: frame_from_bytes(data))
    tables = PackedTables(entry.tables, lambda _, data: frame_from_bytes(data))
    snapshot = Snapshot(entry.result.period, tables, entry.warnings, entry.headings)
    return Settled(snapshot, entry.report, entry.result, entry.accepted)
