"""Whether a day's prices, awards and meter data have all come in."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from settlement.charges.day import evaluation_of
from settlement.charges.estimates import estimates_by_day
from settlement.core.errors import InputError
from settlement.desk.ours import AWARDS, OurPeriod
from settlement.engine.periods import Attempt
from settlement.market.fetching.missing import missing_prices
from settlement.market.folder import MarketFiles

_REAL_TIME_REPORT = "PRC_INTVL_LMP"


@dataclass(frozen=True)
class Completeness:
    prices: bool
    awards: bool
    meter: bool


def completeness_of(market: MarketFiles, ours: OurPeriod) -> Completeness:
    """The day must have been settled as an estimate, so that what stood in shows what is missing."""
    attempt = ours.attempt
    if attempt.snapshot is None:
        rows = ours.snapshot.table
        has_meter = not (rows("meter").is_empty() or _is_refused("meter", attempt))
        return Completeness(_has_prices(market, attempt), _has_awards(rows), has_meter)
    awards = _has_awards(attempt.snapshot.table)
    if attempt.settled is None:
        with evaluation_of(attempt.snapshot) as evaluation:
            return Completeness(
                _has_prices(market, attempt), awards, estimates_by_day(evaluation)[0].is_empty()
            )
    estimated = set(attempt.settled.result.estimates["kind"])
    meter = "meter" not in estimated
    # Until the meter data comes nothing needs a real-time price, but then it will.
    prices = "price" not in estimated and (meter or _has_prices(market, attempt, _REAL_TIME_REPORT))
    return Completeness(prices, awards, meter)


def _has_awards(table: Callable[[str], pl.DataFrame]) -> bool:
    """A resource may well have no award, so one row of any will do. A holder of CRRs alone needs none."""
    return any(table(name).height for name in AWARDS) or table("resources").is_empty()


def _has_prices(market: MarketFiles, attempt: Attempt, report: str | None = None) -> bool:
    if _is_refused("price", attempt):
        return False
    try:
        missing = missing_prices(market, attempt.period.first).filter("required")
    except InputError:
        return False
    return (missing.filter(report=report) if report else missing).is_empty()


def _is_refused(word: str, attempt: Attempt) -> bool:
    return any(word in f"{error.code} {error.file}" for error in attempt.errors)
