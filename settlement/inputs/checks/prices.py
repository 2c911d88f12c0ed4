"""LMPs that a day is sure to lack. Which other prices it needs, only its calculation can tell."""

from decimal import Decimal

import polars as pl

from settlement.inputs.checks.period_input import Subject

_NEGLIGIBLE_MWH = Decimal("0.00001")
_WEIGHTS = ("node_weights", "hourly_node_weights")


def unpriced_schedules(subject: Subject, lmps: pl.DataFrame) -> pl.DataFrame:
    """Schedules whose node has no LMP in their market and hour, and no node behind it that has one."""
    key = ["market", "node", "hour"]
    weights = pl.concat(subject.rows(name).select("aggregate", "node") for name in _WEIGHTS)
    aggregates = lmps.join(weights, on="node").select("market", pl.col("aggregate").alias("node"), "hour")
    nodes = subject.rows("resources").select("resource", "node").drop_nulls()
    rows = subject.rows("schedules").join(nodes, on="resource", maintain_order="left")
    return rows.join(pl.concat([lmps.select(key), aggregates]), on=key, how="anti", maintain_order="left")


def check_day_ahead_prices(subject: Subject, lmps: pl.DataFrame) -> None:
    """For a day that other errors keep from its calculation, so that the user learns of these at once."""
    if any(subject.reading(name).errors for name in ("lmps", *_WEIGHTS)):
        return
    rows = unpriced_schedules(subject, lmps).filter(
        (pl.col("market") == "DA") & (pl.col("mwh").abs() > _NEGLIGIBLE_MWH)
    )
    rows = rows.unique(["node", "hour"], keep="first", maintain_order=True)
    cause = pl.format(f"{{}} has no DA LMP in hour {{}} of {subject.period}", "node", "hour")
    subject.refuse(rows, "missing price", cause, "resource")
