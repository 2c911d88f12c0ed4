"""Rewrites a sample market's day folders as a participant's month-long feeds.

It is run as a script, since the benchmark's own process must not import polars.
"""

import shutil
import sys
from datetime import date
from pathlib import Path

import polars as pl

from settlement.core.clock import day_start
from settlement.core.period import Period

_MARKETS = {"DA": ("DAM", 60), "FMM": ("RTPD", 15), "RT": ("RTD", 5)}
_MWH = pl.col("mwh").cast(pl.Decimal(38, 6))


def timestamp(day: date, minutes: pl.Expr, intervals_on: int) -> pl.Expr:
    interval = pl.col("interval").cast(pl.Int64).fill_null(1) - 1 + intervals_on
    since = (pl.col("hour").cast(pl.Int64) - 1) * 60 + interval * minutes
    return (pl.lit(day_start(day)) + pl.duration(minutes=since)).dt.to_string("%Y-%m-%dT%H:%M:%S%:z")


def as_meter_feed(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    minutes: pl.Expr = pl.when(pl.col("interval").is_null()).then(60).otherwise(5)
    if "minutes" in rows:
        minutes = pl.col("minutes").cast(pl.Int64).fill_null(minutes)
    return rows.select(
        RES_ID="resource",
        INTERVAL_END_TIME=timestamp(day, minutes, 1),
        VALUE=_MWH,
        UOM=pl.lit("M"),
        INTERVAL_LENGTH=minutes,
        MSMT_QUALITY=pl.lit("A"),
    )


def _awards(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    word, minutes = (
        pl.col("market").replace_strict({k: v[at] for k, v in _MARKETS.items()}) for at in (0, 1)
    )
    return rows.select(
        pl.col("resource").alias("Resource"),
        word.alias("Market"),
        pl.lit("EN").alias("Product"),
        timestamp(day, minutes, 0).alias("Interval Start GMT"),
        timestamp(day, minutes, 1).alias("Interval End GMT"),
        (_MWH * (60 // minutes)).alias("MW"),
    )


def write_feeds(market: Path, month: Path, year: Path) -> None:
    """Meter data and schedules go to feeds, and the other tables stay in the days' folders.

    The year's other months repeat the month's values, on days of their own.
    """
    for target in (month, year):
        shutil.copytree(market, target, ignore=shutil.ignore_patterns("meter.csv", "schedules.csv"))
    folders = sorted(market.glob("days/*"))
    first = date.fromisoformat(folders[0].name)
    for table, feed, convert in (("meter", "meter", as_meter_feed), ("schedules", "awards", _awards)):
        days = [pl.read_csv(folder / f"{table}.csv", infer_schema=False) for folder in folders]
        for target in (month, year):
            (target / "feeds" / feed).mkdir(parents=True)
        for number in range(1, 13):
            period = Period.of_month(first.replace(month=number))
            key = f"feeds/{feed}/{period}.csv"
            pl.concat(convert(rows, day) for rows, day in zip(days, period.days, strict=False)).write_csv(
                year / key
            )
            if number == first.month:
                shutil.copyfile(year / key, month / key)


if __name__ == "__main__":
    write_feeds(*map(Path, sys.argv[1:]))
