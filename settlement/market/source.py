"""What a period's input is taken from: a folder, an S3 prefix, or `run:<id>` for a run's kept input."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Protocol

from settlement.core.period import Period
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot

STORED = "run:"


class MarketInput(Protocol):
    def snapshot(self, period: Period, overrides: Mapping[str, str] = ...) -> Snapshot: ...


class RunInput(ABC):
    """The input that a run kept. `billing` opens it."""

    # The run in words, and the release that made it.
    run_name: str
    release: str
    # An estimate settles as it did only with estimated prices.
    is_estimate: bool

    @abstractmethod
    def day_results(self) -> list[Result]:
        """Of a month's days: the volumes and warnings that their runs stored."""


def is_stored(source: MarketInput) -> bool:
    return isinstance(source, RunInput)


def is_estimate(source: MarketInput) -> bool:
    return isinstance(source, RunInput) and source.is_estimate


def lasting_address(url: str) -> str:
    """One that names the same market from any working folder."""
    if url.startswith(STORED) or "://" in url:
        return url
    return os.path.abspath(os.path.expanduser(url))  # noqa: PTH100, PTH111
