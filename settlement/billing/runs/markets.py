"""Opens a market by its address: a folder, an S3 prefix, or `run:<id>` for the input that a run kept."""

from __future__ import annotations

from typing import TYPE_CHECKING

from settlement.market.folder import MarketFiles
from settlement.market.source import STORED, MarketInput

if TYPE_CHECKING:
    from settlement.billing.books.environment import Environment


def open_market(url: str, environment: Environment | None = None) -> MarketInput:
    if not url.startswith(STORED):
        return MarketFiles(url)
    # Only here, so that settling a folder does not pay for importing SQLAlchemy.
    from settlement.billing.books.environment import Environment
    from settlement.billing.runs.stored_market import StoredMarket

    return StoredMarket(environment or Environment.from_variables(), url.removeprefix(STORED))
