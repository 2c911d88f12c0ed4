"""Hours and intervals that are given by number, where the numbers may not mean what ours do."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from settlement.core.clock import hours_in
from settlement.core.errors import Effect, Problem
from settlement.reading.formats.cells import Header, squashed
from settlement.tables.day import MARKET_MINUTES
from settlement.tables.problems import problems_in, refused
from settlement.tables.schema import FILE, ROW, Table
from settlement.tariff.eras import Era

_HOUR, _INTERVAL, _MINUTES = pl.col("hour"), pl.col("interval"), pl.col("minutes")
# So many rows in one order, or of one pattern, are no chance.
_ORDERED_ROWS, PATTERN_ROWS = 12, 8


def check_hour_numbers(
    table: Table, frame: pl.DataFrame, header: Header, day: date | None
) -> Iterator[Problem]:
    """On a day when the clocks change, the ISO's hours ending in a column `hour` would shift the day."""
    if "hour" not in frame or {"hour_ending", "interval_start", "interval_end"} & {*frame.columns}:
        return
    dated = "day" in frame and day is None
    for each in frame["day"].unique().drop_nulls().sort() if dated else filter(None, [day]):
        if each == date.max or hours_in(each) == 24:
            continue
        rows = frame.filter(day=each) if dated else frame
        if squashed(header.name_of("hour")) != "hour":
            yield from _check_taught(rows, each)
        elif hours_in(each) == 25:
            yield from _check_order(table, rows)


def _check_taught(rows: pl.DataFrame, day: date) -> Iterator[Problem]:
    # The ISO's short day has no hour ending 3.
    if hours_in(day) == 25 or 3 not in rows["hour"]:
        cause = (
            f"{day} has {hours_in(day)} hours, which this column may number in two ways: if as the ISO does,"
            " make it hour_ending in reference/column_names; if in order from 1, name it hour in the file"
        )
        yield from refused(rows.filter(_HOUR > 2).head(1), "ambiguous_hours", cause, "hour")


def _check_order(table: Table, rows: pl.DataFrame) -> Iterator[Problem]:
    """Looks for rows that are in order only if 25 stands between 2 and 3."""

    def in_order(steps: str) -> pl.Expr:
        return ((pl.min(steps) >= 0) | (pl.max(steps) <= 0)).fill_null(True)

    # A statement has no key, so its ids stand for one.
    key = table.key or [name for name in table.names if table.column(name).dtype == pl.Categorical]
    ids = [pl.col(name).to_physical() for name in (FILE, *key) if name != "hour" and name in rows]
    goes_on = pl.col("_series") == pl.col("_series").shift()
    # The steps are taken down the whole column, which is far quicker than in each series.
    series = (
        rows.lazy()
        .select(FILE, ROW, "hour", _series=pl.struct(ids).hash())
        .sort("_series", maintain_order=True)
        .with_columns(
            _counted=pl.when(goes_on).then(_HOUR.diff()),
            _labelled=pl.when(goes_on).then(pl.when(_HOUR == 25).then(5).otherwise(_HOUR * 2).diff()),
            _row_of_25=pl.when(_HOUR == 25).then(ROW),
        )
        .group_by("_series")
        .agg(
            pl.first(FILE),
            pl.min("_row_of_25").alias(ROW),
            _rows=pl.len(),
            _counted=in_order("_counted"),
            _labelled=in_order("_labelled"),
        )
        .collect()
    )
    series = series.filter(~pl.col("_counted"))
    shifted = series.filter("_labelled", (pl.col("_rows") >= _ORDERED_ROWS) | pl.col("_labelled").all())
    cause = (
        "25 stands between 2 and 3, where the ISO writes the repeated hour, but `hour` counts in order:"
        " name the column hour_ending"
    )
    first = shifted.sort(ROW).head(1).select(FILE, ROW, hour=25)
    yield from problems_in(first, "hours_out_of_order", cause, "hour", Effect.SUSPECT)


def with_whole_hours(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """Empties the interval of an hourly row, for which exports write 0 or 1."""
    if "interval" not in table.names or not table.column("interval").optional:
        return frame
    if "market" in table.names:
        hourly = [market for market, minutes in MARKET_MINUTES.items() if minutes == 60]
        is_whole = pl.col("market").is_in(hourly) & _INTERVAL.is_between(0, 1)
    elif "minutes" in table.names and frame["interval"].min() == 0:
        is_whole = (_INTERVAL == 0) & (_MINUTES == 60).fill_null(_INTERVAL.max().over(table.key[0]) == 0)
    else:
        return frame
    return frame.with_columns(interval=pl.when(is_whole).then(None).otherwise(_INTERVAL))


def with_lengths(meter: pl.DataFrame, era: Era) -> pl.DataFrame:
    """Every row gets its minutes and its interval. An hourly one is interval 1 of 60 minutes."""
    if not meter["interval"].has_nulls() and not meter["minutes"].count():
        return meter.with_columns(minutes=pl.lit(era.interval_minutes, pl.Int32))
    usual = pl.when(_INTERVAL.is_null()).then(60).otherwise(era.interval_minutes).cast(pl.Int32)
    return meter.with_columns(_MINUTES.fill_null(usual), _INTERVAL.fill_null(1))


def with_reading_lengths(table: Table, frame: pl.DataFrame, era: Era) -> tuple[pl.DataFrame, list[Problem]]:
    """Finds meters whose intervals stop short in every hour, so that their readings are longer than ours.

    Taken as the era's interval, they would leave most of each hour to be estimated. Those that never pass 1
    are hourly, and the others are refused.
    """
    meter, unsaid = table.key[0], _MINUTES.is_null() & _INTERVAL.is_not_null()
    counts = [count for count in (1, 2, 3, 4, 6) if count < 60 // era.interval_minutes]
    tops = frame.lazy().filter(unsaid).group_by(meter).agg(_top=_INTERVAL.max()).collect()
    tops = tops.filter(pl.col("_top").is_in(counts))
    if tops.is_empty():
        return frame, []
    rows = frame.filter(unsaid).join(tops, on=meter, maintain_order="left")
    rows = rows.filter(pl.struct("hour", "interval").n_unique().over(meter) >= PATTERN_ROWS)
    first = rows.unique(meter, keep="first", maintain_order=True)
    cause = pl.format(
        f"its intervals stop at {{}} in every hour, but one without a length lasts {era.interval_minutes}"
        " minutes: give the readings' length in a column minutes",
        "_top",
    )
    problems = refused(first.filter(pl.col("_top") > 1), "ambiguous_length", cause, meter)
    hourly = first.filter(_top=1)
    said = (
        "its interval is 1 in every hour, so its readings are read as hourly; a minutes column would say so"
    )
    problems += problems_in(hourly, "read_as_hourly", said, meter)
    is_hourly = unsaid & pl.col(meter).is_in(hourly[meter].implode())
    return frame.with_columns(interval=pl.when(~is_hourly).then(_INTERVAL)), problems
