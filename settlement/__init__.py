"""An open, exact settlement engine for the California ISO's market."""

from __future__ import annotations

from typing import TYPE_CHECKING

from settlement.core.errors import SettlementError, SettlementWarning

if TYPE_CHECKING:
    from collections.abc import Collection
    from datetime import date
    from os import PathLike

    import polars as pl

    from settlement.notebook.market import Market
else:

    def __getattr__(name: str) -> type:
        """Imports `Market` when it is first used, so that the command line starts without polars."""
        if name != "Market":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from settlement.notebook.market import Market

        return Market


__all__ = ["Market", "SettlementError", "SettlementWarning", "calculate"]


def calculate(
    market: str | PathLike[str], period: str | date, *, accept: Collection[str] = ()
) -> pl.DataFrame:
    """The lines of a day (`2005-06-15`) or a range (`2005-06-13..2005-06-19`), or a month's own (`2005-06`).

    `market` is a folder, an `s3://` prefix or `run:<id>`. Nothing is stored. Bad input raises
    `SettlementError`, whose text names every problem, and doubtful input issues a `SettlementWarning`.
    `accept` has the codes of problems to let through.
    """
    from settlement.billing.runs.markets import open_market
    from settlement.core.errors import issue_warnings
    from settlement.core.period import Period
    from settlement.engine.options import Options
    from settlement.engine.periods import calculate_lines

    calculation = calculate_lines(
        open_market(str(market)),
        Period.parse_range(str(period)),
        Options(accept=[accept] if isinstance(accept, str) else accept),
    )
    issue_warnings(calculation.warnings)
    return calculation.lines
