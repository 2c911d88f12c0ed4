"""LMPs that a day is sure to lack. Which other prices it needs, only its calculation can tell."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from settlement.core.errors import Problem
from settlement.market.checks.period_input import PeriodInput
from settlement.tables.problems import refused

_NEGLIGIBLE_MWH = Decimal("0.00001")
_WEIGHTS = ("node_weights", "hourly_node_weights")


def unpriced_schedules(period_input: PeriodInput, lmps: pl.DataFrame) -> pl.DataFrame:
    """Schedules whose node has no LMP in their market and hour, and no node behind it that has one."""
    key = ["market", "node", "hour"]
    weights = pl.concat(period_input.rows(name).select("aggregate", "node") for name in _WEIGHTS)
    aggregates = lmps.join(weights, on="node").select("market", pl.col("aggregate").alias("node"), "hour")
    nodes = period_input.rows("resources").select("resource", "node").drop_nulls()
    rows = period_input.rows("schedules").join(nodes, on="resource", maintain_order="left")
    return rows.join(pl.concat([lmps.select(key), aggregates]), on=key, how="anti", maintain_order="left")


def unpriced_day_ahead_schedules(period_input: PeriodInput, lmps: pl.DataFrame) -> pl.DataFrame:
    """Those that no run can settle, not even an estimate."""
    rows = unpriced_schedules(period_input, lmps)
    return rows.filter(pl.col("market") == "DA", pl.col("mwh").abs() > _NEGLIGIBLE_MWH)


def check_day_ahead_prices(period_input: PeriodInput, lmps: pl.DataFrame) -> Iterator[Problem]:
    """For a day that other errors keep from its calculation, so that the user learns of these at once."""
    if any(period_input.parsed(name).errors for name in ("lmps", *_WEIGHTS)):
        return
    rows = unpriced_day_ahead_schedules(period_input, lmps)
    rows = rows.unique(["node", "hour"], keep="first", maintain_order=True)
    cause = pl.format(f"{{}} has no DA LMP in hour {{}} of {period_input.period}", "node", "hour")
    yield from refused(rows, "missing_price", cause, "resource")
