"""The hours and intervals that prices belong to."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from settlement.studies.prices.tables import PERIOD
from settlement.studies.workpapers.workpaper import Workpaper
from settlement.tables.day import MARKET_MINUTES

# A market, an hour and an interval. None stands for all of them.
PricePeriod = tuple[Any, ...]


def check_intervals(paper: Workpaper, rows: pl.DataFrame, *, may_be_empty: bool = False) -> None:
    lengths = {market: 60 // minutes for market, minutes in MARKET_MINUTES.items() if minutes < 60}
    intervals = pl.col("market").cast(pl.String).replace_strict(lengths, default=0).fill_null(0)
    interval, code = pl.col("interval"), "interval_outside_the_hour"
    cause = "an interval needs its hour and market: 1 to 4 for FMM, 1 to 12 for RT, and empty for DA"
    outside = interval.is_not_null() & (~interval.is_between(1, intervals) | pl.col("hour").is_null())
    paper.refuse_rows(code, cause, rows.filter(outside), "interval")
    if not may_be_empty:
        missing = rows.filter(interval.is_null() & (intervals > 0))
        paper.refuse_rows("missing_value", "an FMM or RT row needs its interval", missing, "interval")


class FactorsByPeriod:
    """Factors whose rows hold for one period or for many."""

    def __init__(self, rows: pl.DataFrame, key: Iterable[str]) -> None:
        self._key = list(key)
        self._none = rows.clear()
        self._by_scope: dict[PricePeriod, pl.DataFrame] = rows.partition_by(PERIOD, as_dict=True)

    def in_period(self, period: PricePeriod, wanted: pl.Expr | bool = True) -> pl.DataFrame:
        """The factors that hold in the period: for each key, the row whose period is narrowest."""
        market, hour, _ = period
        scopes = (period, (market, hour, None), (None, hour, None), (market, None, None), (None, None, None))
        found = [
            self._by_scope[scope].filter(wanted) for scope in dict.fromkeys(scopes) if scope in self._by_scope
        ]
        if len(found) < 2:
            return found[0] if found else self._none
        return pl.concat(found).unique(self._key, keep="first", maintain_order=True)
