"""Meter rows: their lengths, and that they neither overlap nor cover only part of an interval."""

from collections.abc import Iterator

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.market.checks.period_input import PeriodInput
from settlement.market.meter_rows import SHORTEST_MINUTES, in_slots, is_reverse
from settlement.reading.numbering import with_lengths
from settlement.tables.problems import other_row, problems_in, refused
from settlement.tables.schema import FILE, ROW
from settlement.tariff.eras import NODAL

_MINUTES, _INTERVAL = pl.col("minutes"), pl.col("interval")
_CHANNEL = pl.col("channel")


def check_meter(period_input: PeriodInput) -> Iterator[Problem]:
    given, era = period_input.rows("meter"), period_input.era
    if given.is_empty():
        return
    lengths = (5, 10, 15, 60) if era is NODAL else (5, 10, 60)
    bad = []
    if given["minutes"].count():
        bad.append(given.filter(~_MINUTES.is_in(lengths)))
        cause = f"in the {era} era it must be one of {', '.join(map(str, lengths))}"
        yield from refused(bad[-1], "bad_value", cause, "minutes")
        bad.append(given.filter(_INTERVAL.is_null() & _MINUTES.is_in(lengths[:-1])))
        cause_of = pl.format("a reading of {} minutes needs its interval", _MINUTES)
        yield from refused(bad[-1], "missing_value", cause_of, "interval")
    rows = with_lengths(given, era)
    outside = (_INTERVAL < 1) | (_INTERVAL > 60) | (_INTERVAL * _MINUTES > 60)
    bad.append(rows.filter(outside).filter(_MINUTES.is_in(lengths)))
    cause_of = pl.format("an hour has {} readings of {} minutes, counted from 1", 60 // _MINUTES, _MINUTES)
    yield from refused(bad[-1], "outside_the_day", cause_of, "interval")

    unsound = pl.concat(bad)
    if unsound.height:
        rows = rows.join(unsound, on=[FILE, ROW], how="anti", maintain_order="left")
    has_channels = rows["channel"].count() > 0
    if has_channels:
        yield from _negative_channels(period_input, rows)
    if has_channels and rows["channel"].has_nulls():
        yield from _whole_and_channel(rows)
    if rows["minutes"].min() != rows["minutes"].max():
        for channel in ("GEN", "LOAD") if has_channels else ():
            yield from _overlaps(rows.filter(_CHANNEL.is_null() | (channel == _CHANNEL)))
        if not has_channels:
            yield from _overlaps(rows)
    if rows["flow_type"].count():
        yield from _directions_as_flow_types(period_input, rows)
    if era.interval_minutes > SHORTEST_MINUTES and rows["minutes"].min() == SHORTEST_MINUTES:
        sound = with_lengths(period_input.complete_groups("meter", "resource"), era)
        yield from _halves(sound.join(unsound, on="resource", how="anti", maintain_order="left"))


def _negative_channels(period_input: PeriodInput, rows: pl.DataFrame) -> Iterator[Problem]:
    """Some exports sign a battery's charging too, which would turn it into output."""
    signed = rows.filter(is_reverse(_CHANNEL, period_input.rows("resources")), pl.col("mwh") < 0)
    cause = pl.format(
        "the channel {} of {} is subtracted, so a negative value is added: give it without its sign",
        _CHANNEL,
        "resource",
    )
    yield from problems_in(
        signed.unique("resource", keep="first", maintain_order=True),
        "signed_channel",
        cause,
        "mwh",
        Effect.SUSPECT,
    )


def _whole_and_channel(rows: pl.DataFrame) -> Iterator[Problem]:
    """A row with no channel is the net of both, so neither may stand beside it."""
    key = ["resource", "hour", "minutes", "interval", "flow_type"]
    net = rows.filter(_CHANNEL.is_null()).select(*key, _other_file=FILE, _other_row=ROW)
    both = rows.drop_nulls("channel").join(net, on=key, nulls_equal=True, maintain_order="left")
    cause = pl.format("it overlaps the reading with no channel in {}, in hour {}", other_row(), "hour")
    yield from refused(both, "overlapping_readings", cause, "channel")


def _directions_as_flow_types(period_input: PeriodInput, rows: pl.DataFrame) -> Iterator[Problem]:
    word = pl.col("flow_type").cast(pl.String).str.to_uppercase()
    added = rows.filter(
        is_reverse(word, period_input.rows("resources")), pl.col("mwh") > 0, _CHANNEL.is_null()
    )
    cause = pl.format(
        "flow types are added, though this one runs against the direction of {}:"
        " to subtract it, name the column channel",
        "resource",
    )
    yield from problems_in(
        added.unique("resource", keep="first", maintain_order=True),
        "channel_as_flow_type",
        cause,
        "flow_type",
        Effect.SUSPECT,
    )


def _hour_key() -> pl.Expr:
    return pl.col("resource").to_physical().cast(pl.Int64) * 32 + pl.col("hour")


def _overlaps(rows: pl.DataFrame) -> Iterator[Problem]:
    """Rows of one length that overlap have one key, and are refused for that."""
    mixed = rows.filter(_MINUTES.min().over(_hour_key()) != _MINUTES.max().over(_hour_key()))
    if mixed.is_empty():
        return
    slots = in_slots(mixed)
    flow, slot = pl.col("flow_type"), ["resource", "hour", "_slot"]
    # A row with no flow type is the whole flow, so it meets those of every type.
    slots = slots.with_columns(_flow=pl.when(~flow.is_null().any().over(slot)).then(flow))
    slots = slots.sort(-_MINUTES, ROW).with_columns(
        _longest=_MINUTES.first().over(*slot, "_flow"),
        _other_file=pl.col(FILE).first().over(*slot, "_flow"),
        _other_row=pl.col(ROW).first().over(*slot, "_flow"),
    )
    covered = slots.filter(pl.col("_longest") != _MINUTES).unique(
        [FILE, ROW], keep="first", maintain_order=True
    )
    cause = pl.format("it overlaps the {}-minute reading in {}, in hour {}", "_longest", other_row(), "hour")
    yield from refused(covered.sort(ROW), "overlapping_readings", cause, "resource")


def _halves(rows: pl.DataFrame) -> Iterator[Problem]:
    """A 10-minute interval needs both of its 5-minute rows."""
    rows = rows.filter(_MINUTES == SHORTEST_MINUTES).with_columns(
        _pair=_hour_key() * 8 + (_INTERVAL + 1) // 2
    )
    alone = rows.filter(_INTERVAL.min().over("_pair") == _INTERVAL.max().over("_pair"))
    cause = pl.format(
        "settlement interval {} of hour {} is only partly metered: {} has no 5-minute reading {}",
        (_INTERVAL + 1) // 2,
        "hour",
        "resource",
        _INTERVAL - 1 + 2 * (_INTERVAL % 2),
    )
    yield from refused(alone, "partly_metered", cause, "interval")
