"""Builds the listings of payments from rows in cents."""

from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from settlement.core.rounding import dollars
from settlement.tables.result import MONEY

_TYPES: dict[str, pl.DataType] = {
    **dict.fromkeys(("date", "payment_date", "oldest_payment_date", "due"), pl.Date()),
    **dict.fromkeys(("transaction", "invoice"), pl.Int64()),
    **dict.fromkeys(("party", "kind", "account", "description", "reference", "finding"), pl.String()),
    "used_percent": pl.Decimal(38, 1),
}


def frame_of(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
    """A column that `_TYPES` does not name is given in cents, and comes out in dollars."""
    converted = [
        [
            value if name in _TYPES or value is None else dollars(value)
            for name, value in zip(names, row, strict=True)
        ]
        for row in rows
    ]
    return pl.DataFrame(converted, {name: _TYPES.get(name, MONEY) for name in names}, orient="row")
