"""Meter readings: their lengths, and that they neither overlap nor cover only part of an interval."""

import polars as pl

from settlement.inputs.checks.period_input import PeriodInput
from settlement.inputs.schema import ROW
from settlement.tariff.eras import NODAL, Era

_MINUTES, _INTERVAL = pl.col("minutes"), pl.col("interval")
_SHORTEST = 5


def with_lengths(meter: pl.DataFrame, era: Era) -> pl.DataFrame:
    """Every reading gets its minutes and its interval. An hourly one is interval 1 of 60 minutes."""
    if not meter["interval"].has_nulls() and not meter["minutes"].count():
        return meter.with_columns(minutes=pl.lit(era.interval_minutes, pl.Int32))
    usual = pl.when(_INTERVAL.is_null()).then(60).otherwise(era.interval_minutes).cast(pl.Int32)
    return meter.with_columns(_MINUTES.fill_null(usual), _INTERVAL.fill_null(1))


def check_meter(period_input: PeriodInput) -> None:
    given, era = period_input.rows("meter"), period_input.era
    if given.is_empty():
        return
    lengths = (5, 10, 15, 60) if era is NODAL else (5, 10, 60)
    bad = []
    if given["minutes"].count():
        bad.append(given.filter(~_MINUTES.is_in(lengths)))
        cause = f"in the {era} era it must be one of {', '.join(map(str, lengths))}"
        period_input.refuse(bad[-1], "bad value", cause, "minutes")
        bad.append(given.filter(_INTERVAL.is_null() & _MINUTES.is_in(lengths[:-1])))
        cause_of = pl.format("a reading of {} minutes needs its interval", _MINUTES)
        period_input.refuse(bad[-1], "missing value", cause_of, "interval")
    rows = with_lengths(given, era)
    outside = (_INTERVAL < 1) | (_INTERVAL > 60) | (_INTERVAL * _MINUTES > 60)
    bad.append(rows.filter(outside).filter(_MINUTES.is_in(lengths)))
    cause_of = pl.format("an hour has {} readings of {} minutes, counted from 1", 60 // _MINUTES, _MINUTES)
    period_input.refuse(bad[-1], "outside the day", cause_of, "interval")

    refused = pl.concat(bad)
    if refused.height:
        rows = rows.join(refused, on=ROW, how="anti", maintain_order="left")
    if given["minutes"].max() == 60:
        _hourly_twice(period_input, given)
    if rows["minutes"].min() != rows["minutes"].max():
        _overlaps(period_input, rows)
    if era.interval_minutes > _SHORTEST and rows["minutes"].min() == _SHORTEST:
        sound = with_lengths(period_input.complete_groups("meter", "resource"), era)
        _halves(period_input, sound.join(refused, on="resource", how="anti", maintain_order="left"))


def _hourly_twice(period_input: PeriodInput, given: pl.DataFrame) -> None:
    """An hourly reading can be written in two ways, whose keys differ."""
    unnumbered = given.filter(_INTERVAL.is_null()).select("resource", "hour", "flow_type", _other=ROW)
    numbered = given.filter((_INTERVAL == 1) & (_MINUTES == 60))
    twice = numbered.join(unnumbered, on=["resource", "hour", "flow_type"], nulls_equal=True).sort(ROW)
    cause = pl.format("it overlaps the 60-minute reading in row {}, in hour {}", "_other", "hour")
    period_input.refuse(twice, "overlapping readings", cause, "resource")


def _hour_key() -> pl.Expr:
    return pl.col("resource").to_physical().cast(pl.Int64) * 32 + pl.col("hour")


def _overlaps(period_input: PeriodInput, rows: pl.DataFrame) -> None:
    """Readings of one length that overlap have one key, and are refused for that."""
    mixed = rows.filter(_MINUTES.min().over(_hour_key()) != _MINUTES.max().over(_hour_key()))
    if mixed.is_empty():
        return
    steps = _MINUTES // _SHORTEST
    slots = mixed.with_columns(_slot=pl.int_ranges((_INTERVAL - 1) * steps, _INTERVAL * steps)).explode(
        "_slot"
    )
    flow, slot = pl.col("flow_type"), ["resource", "hour", "_slot"]
    # A reading with no flow type is the whole flow, so it meets those of every type.
    slots = slots.with_columns(_flow=pl.when(~flow.is_null().any().over(slot)).then(flow))
    slots = slots.sort(-_MINUTES, ROW).with_columns(
        _longest=_MINUTES.first().over(*slot, "_flow"), _other=pl.col(ROW).first().over(*slot, "_flow")
    )
    covered = slots.filter(pl.col("_longest") != _MINUTES).unique(ROW, keep="first", maintain_order=True)
    cause = pl.format("it overlaps the {}-minute reading in row {}, in hour {}", "_longest", "_other", "hour")
    period_input.refuse(covered.sort(ROW), "overlapping readings", cause, "resource")


def _halves(period_input: PeriodInput, rows: pl.DataFrame) -> None:
    """A 10-minute interval needs both of its 5-minute readings."""
    rows = rows.filter(_MINUTES == _SHORTEST).with_columns(_pair=_hour_key() * 8 + (_INTERVAL + 1) // 2)
    alone = rows.filter(_INTERVAL.min().over("_pair") == _INTERVAL.max().over("_pair"))
    cause = pl.format(
        "settlement interval {} of hour {} is only partly metered: {} has no 5-minute reading {}",
        (_INTERVAL + 1) // 2,
        "hour",
        "resource",
        _INTERVAL - 1 + 2 * (_INTERVAL % 2),
    )
    period_input.refuse(alone, "partly metered", cause, "interval")
