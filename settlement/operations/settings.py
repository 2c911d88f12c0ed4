"""The variables that set up the DAGs."""

import os

from settlement.core.errors import SettlementError


def market() -> str:
    if url := os.environ.get("SETTLEMENT_MARKET"):
        return url
    raise SettlementError("SETTLEMENT_MARKET is not set: it names the market that the DAGs settle")


def desk_market() -> str:
    """The participant's market, for `shadow_settlement` and the desk's pages."""
    return os.environ.get("SETTLEMENT_DESK_MARKET") or market()


def still_seconds() -> int:
    """How long a scheduled run wants its files to have been left alone."""
    value = os.environ.get("SETTLEMENT_STILL_SECONDS", "").strip() or "300"
    if not (value.isascii() and value.isdigit()):
        raise SettlementError(
            f"SETTLEMENT_STILL_SECONDS is {value!r}, which is not a whole number of seconds"
        )
    return int(value)
