"""An open, exact settlement engine for the California ISO's market."""

from __future__ import annotations

from typing import TYPE_CHECKING

from settlement.core.errors import SettlementError

if TYPE_CHECKING:
    from datetime import date
    from os import PathLike

    import polars as pl

__all__ = ["SettlementError", "calculate"]


def calculate(market: str | PathLike[str], period: str | date) -> pl.DataFrame:
    """The lines of a day (`2005-06-15`), or the monthly lines of a month (`2005-06`).

    `market` is a folder, an `s3://` prefix or `run:<id>`. Nothing is stored. Bad input raises
    `SettlementError`, whose text names every problem.
    """
    from settlement.core.period import Period
    from settlement.runs.calculate import calculate_lines

    return calculate_lines(str(market), Period.parse_range(str(period))).lines
