"""Meter rows as they are settled: each with its length, and in its resource's own direction."""

import polars as pl

from settlement.reading.numbering import with_lengths
from settlement.tariff.eras import Era

SHORTEST_MINUTES = 5

_MINUTES, _INTERVAL = pl.col("minutes"), pl.col("interval")


def in_slots(meter: pl.DataFrame) -> pl.DataFrame:
    """A copy of each row for every five minutes that it covers, which `_slot` numbers within the hour."""
    steps = _MINUTES // SHORTEST_MINUTES
    inside = meter.filter(_MINUTES.is_between(SHORTEST_MINUTES, 60), _INTERVAL.is_between(1, 12))
    return inside.with_columns(_slot=pl.int_ranges((_INTERVAL - 1) * steps, _INTERVAL * steps)).explode(
        "_slot"
    )


def is_reverse(word: pl.Expr, resources: pl.DataFrame) -> pl.Expr:
    """Whether `word`, GEN or LOAD, is against the own direction of the row's resource."""
    consumers = resources.filter(pl.col("kind").is_in(["load", "export"]))["resource"]
    consumes = pl.col("resource").is_in(consumers.implode())
    return pl.when(consumes).then(word == "GEN").otherwise(word == "LOAD").fill_null(False)


def as_settled(meter: pl.DataFrame, resources: pl.DataFrame, era: Era) -> pl.DataFrame:
    """A reverse channel is negated. Only it and an estimate stay marked, so a digest ignores plain marks."""
    meter = with_lengths(meter, era)
    if meter["channel"].count():
        reverse, mwh = is_reverse(pl.col("channel"), resources), pl.col("mwh")
        meter = meter.with_columns(
            mwh=pl.when(reverse).then(-mwh).otherwise(mwh), channel=pl.when(reverse).then("channel")
        )
    if meter["quality"].count():
        meter = meter.with_columns(quality=pl.when(pl.col("quality") == "E").then("quality"))
    return meter
