"""Hubs, load aggregation points, scheduling points and the Reference Bus (Appendix C, parts B and E to G)."""

from datetime import date
from decimal import Decimal

import polars as pl

from settlement.core.clock import hours_in, is_peak
from settlement.core.columns import misses_one
from settlement.core.errors import Effect
from settlement.core.fixed import Fixed, p
from settlement.core.words import spans
from settlement.studies.prices.tables import PERIOD
from settlement.studies.workpapers.workpaper import Tables, Workpaper, plain

_CENT = Decimal("0.01")
_NOT_ONE = "weights_that_do_not_add_up"


def hourly_weights(paper: Workpaper, tables: Tables, day: date) -> pl.DataFrame:
    """The weights in force in each hour of the day."""
    hours = pl.DataFrame(
        [(hour, "peak" if is_peak(day, hour) else "off_peak") for hour in range(1, hours_in(day) + 1)],
        schema={"hour": pl.Int32, "hour_is": pl.Categorical},
        orient="row",
    )
    laps, hubs = tables["lap_weights"], tables["node_weights"]
    in_season = (pl.col("valid_from").fill_null(day) <= day) & (pl.col("valid_to").fill_null(day) >= day)
    seasonal = (
        hubs.filter(in_season)
        .join(hours, how="cross")
        .filter(pl.col("period").is_null() | (pl.col("period") == pl.col("hour_is")))
        .join(laps, ("aggregate", "hour"), "anti")
    )
    weights = pl.concat([laps.join(hours, "hour"), seasonal], how="diagonal").sort("hour", "_row")
    sums = weights.group_by("aggregate", "hour", maintain_order=True).agg(
        pl.col("_file", "_row").first(), pl.col("weight").sum(), wrong=misses_one(pl.col("weight"))
    )
    for row in sums.filter("wrong").unique(("_file", "_row"), keep="first", maintain_order=True).to_dicts():
        cause = f"the weights of hour {row['hour']} add up to {plain(row['weight'])}, not 1"
        paper.refuse(_NOT_ONE, cause, row, "aggregate")
    for rows in (laps, hubs):
        taken = rows.join(tables["nodes"], left_on="aggregate", right_on="node", how="semi")
        paper.refuse_rows("duplicate_key", "a node has the same name", taken, "aggregate")
    _warn_of_gaps(paper, tables, weights)
    return weights.select("aggregate", "node", "hour", "weight", period="hour_is")


def _warn_of_gaps(paper: Workpaper, tables: Tables, weights: pl.DataFrame) -> None:
    names = pl.concat(tables[name].select("aggregate") for name in ("node_weights", "lap_weights")).unique()
    wanted = names.join(tables["energy_prices"].select("hour").unique(), how="cross")
    gaps = (
        wanted.join(weights, ("aggregate", "hour"), "anti").group_by("aggregate").agg(pl.col("hour").sort())
    )
    for aggregate, hours in gaps.sort("aggregate").iter_rows():
        cause = f"{aggregate} has none in force, and so no price, in hours {spans(hours)}"
        paper.warn("no_weights", cause)


def _weighted(prices: pl.DataFrame, weights: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each term, and each aggregate's price. Congestion is the remainder, so that the components add up."""
    key = (*PERIOD, "aggregate")
    terms = prices.join(weights, ("node", "hour")).sort(*key, "node")
    group = terms.select(pl.struct(key).rle_id()).to_series()
    sums = terms.filter(group.is_first_distinct()).select(*PERIOD, "energy", node="aggregate")
    weight = Fixed.of(terms["weight"])
    lmp, loss = (p((weight * Fixed.of(terms[name])).sum_by(group, sums.height)) for name in ("lmp", "loss"))
    congestion = lmp - Fixed.of(sums["energy"]) - loss
    sums = sums.with_columns(congestion=congestion.to_decimal(), loss=loss.to_decimal(), lmp=lmp.to_decimal())
    return terms, sums.select(*PERIOD, "node", "energy", "congestion", "loss", "lmp")


def aggregate_prices(
    paper: Workpaper, prices: pl.DataFrame, weights: pl.DataFrame, shown: pl.Expr
) -> pl.DataFrame:
    terms, sums = _weighted(prices, weights)
    paper.begin("Hubs, load aggregation points and scheduling points")
    section = "Appendix C, parts E to G"
    terms = terms.select(*PERIOD, "period", "weight", "loss", "lmp", node="aggregate", member="node")
    paper.exhibit(
        "Weights",
        "Each member's weight and prices. Peak is the hours ending 7 to 22, Monday to Saturday.",
        f"{section} (R)",
        terms.filter(shown).select(*PERIOD, "period", "node", "member", "weight", "loss", "lmp"),
    )
    note = "lmp = p(sum(weight * lmp)); loss = p(sum(weight * loss)); congestion = lmp - energy - loss"
    paper.exhibit("Aggregate prices", note, section, sums.filter(shown))
    return sums


def check_reference_weights(paper: Workpaper, nodes: pl.DataFrame) -> None:
    given = nodes.drop_nulls("reference_weight")
    if given.height and given.select(misses_one(pl.col("reference_weight"))).item():
        cause = f"reference_weight adds up to {plain(sum(given['reference_weight']))}, not 1"
        paper.refuse(_NOT_ONE, cause, given.row(0, named=True))


def check_reference_bus(paper: Workpaper, prices: pl.DataFrame, nodes: pl.DataFrame) -> None:
    """Warns if the factors were worked out against another Reference Bus, which shifts every price."""
    weights = nodes.drop_nulls("reference_weight").select(
        "node", weight="reference_weight", aggregate=pl.lit("")
    )
    _, bus = _weighted(prices, weights.join(prices.select("hour").unique(), how="cross"))
    bus = bus.select(*PERIOD, "energy", "lmp", difference=pl.col("lmp") - pl.col("energy"))
    paper.begin("Reference Bus")
    note = "lmp = p(sum(reference_weight * lmp)), which should equal the energy price."
    paper.exhibit("Reference Bus", note, "Appendix C, parts A and B", bus)
    for row in bus.filter(pl.col("difference").abs() > _CENT).to_dicts():
        when = " ".join(f"{name} {row[name]}" for name in PERIOD if row[name])
        cause = f"in {when} its price is {row['lmp']}, not the energy price of {row['energy']}"
        paper.warn("factors_do_not_match_the_reference_bus", cause, effect=Effect.SUSPECT)
