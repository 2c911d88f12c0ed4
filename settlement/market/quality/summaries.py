"""Sums across tables, to judge balance and completeness. They feed no amount, so floats will do."""

import polars as pl

from settlement.core.columns import no_rows
from settlement.tables.day import MARKET_MINUTES
from settlement.tables.schema import FILE, ROW
from settlement.tables.snapshot import Snapshot
from settlement.tariff.eras import BEEP

_MWH = pl.col("mwh").cast(pl.Float64)
_NONE = pl.lit(0, pl.Float64)
# As a share of the schedule.
_TRICKLE = 0.05
# A sum points at the first row that went into it.
_PLACE = (pl.col(FILE).first(), pl.col(ROW).first())


def schedule_balance(snapshot: Snapshot) -> pl.DataFrame:
    """Each party's supply and purchases less its demand and sales, by hour.

    An hour has an HA row, with its final position, only if the party revised something in it.
    """
    positions = pl.concat([_scheduled(snapshot), *_traded(snapshot)]).collect(engine="in-memory")
    if not snapshot.parameters.whole_market:
        # Only one side of a counterparty's position is known.
        positions = positions.join(snapshot.table("resources"), on="party", how="semi")
    hour_ahead = pl.col("market") == "HA"
    revised = positions.filter(hour_ahead)
    final = pl.concat(
        [
            revised,
            positions.filter(~hour_ahead & ~pl.col("replaced")).join(
                revised, on=["party", "hour"], how="semi", maintain_order="left"
            ),
        ]
    )
    surplus = pl.col("supply").sum()
    if snapshot.era is not BEEP:
        # Losses are now settled as a charge (SABP D 2.7), so a party may schedule for them or not.
        surplus += (-surplus).clip(0, pl.col("losses").sum().clip(0))
    return pl.concat(
        rows.group_by("party", "hour", maintain_order=True)
        .agg(*_PLACE, surplus_mwh=surplus.round(3))
        .with_columns(market=pl.lit(market))
        for market, rows in (("DA", positions.filter(~hour_ahead)), ("HA", final))
    )


def _position(party: str, supply: pl.Expr, losses: pl.Expr = _NONE) -> list[pl.Expr]:
    return [
        pl.col(party).alias("party"),
        pl.col("market", "hour", "replaced", FILE, ROW),
        supply.alias("supply"),
        losses.alias("losses"),
    ]


def _marking_replaced(table: pl.DataFrame, *key: str) -> pl.LazyFrame:
    revisions = table.lazy().filter(pl.col("market") == "HA").select(*key, replaced=True)
    marked = table.lazy().join(revisions, on=key, how="left", maintain_order="left")
    return marked.with_columns(pl.col("replaced").fill_null(False))


def _scheduled(snapshot: Snapshot) -> pl.LazyFrame:
    resources = snapshot.table("resources").lazy().select("resource", "party", "kind")
    factors = snapshot.table("loss_factors").lazy().select("resource", "hour", "forecast")
    delivered = _MWH * pl.col("forecast").cast(pl.Float64).fill_null(1)
    supplies = (pl.col("kind") == "generator") | (pl.col("kind") == "import")
    losses = pl.when(supplies).then(_MWH - delivered).otherwise(_NONE)
    return (
        _marking_replaced(snapshot.table("schedules"), "resource", "hour")
        .join(resources, on="resource", maintain_order="left")
        .join(factors, on=["resource", "hour"], how="left", maintain_order="left")
        .select(_position("party", pl.when(supplies).then(delivered).otherwise(-_MWH), losses))
    )


def _traded(snapshot: Snapshot) -> list[pl.LazyFrame]:
    trades = _marking_replaced(snapshot.table("trades"), "hour", "location", "seller", "buyer")
    return [trades.select(_position("buyer", _MWH)), trades.select(_position("seller", -_MWH))]


def load_totals(snapshot: Snapshot) -> pl.DataFrame:
    """Each metered load's energy over the day, beside its day-ahead schedule for the hours that were read."""
    loads = snapshot.table("resources").filter(kind="load")["resource"]
    metered = (
        snapshot.table("meter")
        .lazy()
        .filter(pl.col("resource").is_in(loads.implode()))
        .group_by("resource", "hour", maintain_order=True)
        .agg(*_PLACE, metered_mwh=_MWH.sum())
    )
    scheduled = (
        snapshot.table("schedules").lazy().filter(pl.col("market") == "DA").select("resource", "hour", _MWH)
    )
    percent = (100 * pl.col("metered_mwh") / pl.col("scheduled_mwh")).round(1)
    return (
        metered.join(scheduled, on=["resource", "hour"], how="left", maintain_order="left")
        .group_by("resource", maintain_order=True)
        .agg(*_PLACE, pl.col("metered_mwh").sum().round(6), scheduled_mwh=pl.col("mwh").sum().round(6))
        .with_columns(percent_of_schedule=pl.when(pl.col("scheduled_mwh") >= 1).then(percent))
        .collect(engine="in-memory")
    )


def meter_directions(snapshot: Snapshot) -> pl.DataFrame:
    """For each resource, the metered hours that have a schedule, and those in which the two oppose.

    The schedule is that of the hour's last market. A trickle, such as an idle plant's load, opposes nothing.
    """
    tables = snapshot.table("meter"), snapshot.table("schedules")
    # Only these can oppose, and they are few.
    negative = pl.concat(rows["resource"].filter(rows["mwh"].to_physical() < 0) for rows in tables).unique()
    if negative.is_empty():
        counts = dict.fromkeys(("scheduled_hours", "opposed_hours"), pl.UInt32())
        return no_rows({"resource": negative.dtype, **counts, "percent_opposed": pl.Float64()})
    meter, schedules = (rows.lazy().filter(pl.col("resource").is_in(negative.implode())) for rows in tables)
    hour, minutes = (
        ["resource", "hour"],
        pl.col("market").replace_strict(MARKET_MINUTES, return_dtype=pl.Int32),
    )
    scheduled = (
        schedules.group_by(*hour, "market")
        .agg(_MWH.mean())
        .with_columns(
            mw=pl.col("mwh") * 60 / minutes, order=minutes + (pl.col("market") == "DA").cast(pl.Int32)
        )
        .group_by(hour)
        .agg(pl.col("mw").sort_by("order").first())
        .filter(pl.col("mw") != 0)
    )
    opposed = pl.col("mwh") / pl.col("mw") <= -_TRICKLE
    return (
        meter.group_by(hour, maintain_order=True)
        .agg(*_PLACE, _MWH.sum())
        .join(scheduled, on=hour, maintain_order="left")
        .group_by("resource", maintain_order=True)
        .agg(*_PLACE, scheduled_hours=pl.len(), opposed_hours=opposed.sum())
        .with_columns(percent_opposed=(100 * pl.col("opposed_hours") / pl.col("scheduled_hours")).round(1))
        .collect(engine="in-memory")
    )
