"""A market by its address: a folder, an S3 prefix, or `run:<id>` for the input that a run kept."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

from settlement.core.period import Period
from settlement.inputs.market import MarketFiles
from settlement.inputs.snapshot import Snapshot

if TYPE_CHECKING:
    from settlement.books.environment import Environment

STORED = "run:"


class MarketInput(Protocol):
    def snapshot(self, period: Period, overrides: Mapping[str, str] = ...) -> Snapshot: ...


def open_market(url: str, environment: Environment | None = None) -> MarketInput:
    if not url.startswith(STORED):
        return MarketFiles(url)
    # Only here, so that settling a folder does not pay for importing SQLAlchemy.
    from settlement.books.environment import Environment
    from settlement.runs.stored_market import StoredMarket

    return StoredMarket(environment or Environment.from_variables(), url.removeprefix(STORED))


def is_estimate(market: MarketInput) -> bool:
    """Whether it is the input of an estimate, which settles as it did only with estimated prices."""
    return bool(getattr(market, "is_estimate", False))


def lasting_address(url: str) -> str:
    """One that names the same market from any working folder."""
    if url.startswith(STORED) or "://" in url:
        return url
    return os.path.abspath(os.path.expanduser(url))  # noqa: PTH100, PTH111
