"""What a period's input is taken from: a folder, an S3 prefix, or `run:<id>` for a run's kept input."""

import os
from collections.abc import Mapping
from typing import Protocol

from settlement.core.period import Period
from settlement.tables.snapshot import Snapshot

STORED = "run:"


class MarketInput(Protocol):
    def snapshot(self, period: Period, overrides: Mapping[str, str] = ...) -> Snapshot: ...


def is_stored(source: MarketInput) -> bool:
    """Whether it is the input that a run kept."""
    return hasattr(source, "run")


def is_estimate(market: MarketInput) -> bool:
    """Whether it is the input of an estimate, which settles as it did only with estimated prices."""
    return bool(getattr(market, "is_estimate", False))


def lasting_address(url: str) -> str:
    """One that names the same market from any working folder."""
    if url.startswith(STORED) or "://" in url:
        return url
    return os.path.abspath(os.path.expanduser(url))  # noqa: PTH100, PTH111
