"""Repeats a market's one day as months of a participant's files: meter feeds, OASIS's zips and statements.

It is run as a script, since the benchmark's own process must not import polars.
"""

import sys
import zipfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from benchmarks.feeds_writer import as_meter_feed, timestamp
from settlement.core.clock import hours_in
from settlement.core.period import Period

_RUNS = {"DA": ("DAM", 60), "FMM": ("RTPD", 15), "RT": ("RTM", 5)}
_PARTS = {"lmp": "LMP", "energy": "MCE", "congestion": "MCC", "loss": "MCL", "ghg": "MGHG"}


def write_files(market: Path, lines: Path, months: int) -> None:
    (folder,) = market.glob("days/*")
    meter, lmps, statement = (
        pl.read_csv(file, infer_schema=False) for file in (folder / "meter.csv", folder / "lmps.csv", lines)
    )
    (folder / "meter.csv").unlink()
    is_quoted = pl.col("market").is_in(list(_RUNS))
    lmps.filter(~is_quoted).write_csv(folder / "lmps.csv")
    for name in ("feeds/meter", "price_files", "statements/T+9B"):
        (market / name).mkdir(parents=True)
    month = Period.of_month(date.fromisoformat(folder.name))
    for _ in range(months):
        readings = (as_meter_feed(_within(meter, day), day) for day in month.days)
        pl.concat(readings).write_csv(market / f"feeds/meter/{month}.csv")
        stated = (_within(statement, day).with_columns(day=day) for day in month.days)
        pl.concat(stated).write_csv(market / f"statements/T+9B/{month}.csv")
        for day in month.days:
            for name, (run, minutes) in _RUNS.items():
                quotes = _quotes(_within(lmps, day).filter(market=name), day, run, minutes)
                with zipfile.ZipFile(
                    market / f"price_files/{day}_{run}.zip", "w", zipfile.ZIP_DEFLATED
                ) as file:
                    file.writestr("prices.csv", quotes.write_csv())
        month = Period.of_month(month.last + timedelta(days=1))


def _within(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    return rows.filter(pl.col("hour").cast(pl.Int32).fill_null(1) <= hours_in(day))


def _quotes(lmps: pl.DataFrame, day: date, run: str, minutes: int) -> pl.DataFrame:
    return pl.concat(
        lmps.drop_nulls(column).select(
            INTERVALSTARTTIME_GMT=timestamp(day, pl.lit(minutes), 0),
            INTERVALENDTIME_GMT=timestamp(day, pl.lit(minutes), 1),
            NODE="node",
            MARKET_RUN_ID=pl.lit(run),
            LMP_TYPE=pl.lit(part),
            MW=column,
        )
        for column, part in _PARTS.items()
        if column in lmps
    )


if __name__ == "__main__":
    write_files(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
