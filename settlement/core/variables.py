"""Environment variables that are true or false."""

import os

from settlement.core.errors import SettlementError

_TRUE, _FALSE = ("1", "true", "yes", "on"), ("", "0", "false", "no", "off")


def approval_required() -> bool:
    return option("SETTLEMENT_REQUIRE_APPROVAL")


def option(variable: str) -> bool:
    """Reads a true-or-false variable. A misspelt value is refused, lest it switch an approval off."""
    value = os.environ.get(variable, "").strip().lower()
    if value not in _TRUE + _FALSE:
        raise SettlementError(f"{variable} is {value!r}, which is neither true nor false")
    return value in _TRUE
