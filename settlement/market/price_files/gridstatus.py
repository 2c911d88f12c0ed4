"""Frames of LMPs and of ancillary prices, as the gridstatus library returns them and pandas saves them."""

import polars as pl

from settlement.market.price_files.quotes import PRICE, Download, lookup
from settlement.market.price_files.reports import OtherReportError
from settlement.reading.formats.cells import Wanted
from settlement.reading.values.converted import distinct
from settlement.reading.values.notation import Notation
from settlement.reading.values.times import read_instants
from settlement.tables.day import MARKET_MINUTES

# Early versions of the library give only Time, the start. Its hosted service gives the times in UTC.
STARTS = ("interval_start_utc", "Interval Start", "Time")
_ENDS = ("interval_end_utc", "Interval End")
_MARKET, _NODE, _REGION = "Market", "Location", "Region"
_LMP_MARKETS = {"DAY_AHEAD_HOURLY": "DA", "REAL_TIME_15_MIN": "FMM", "REAL_TIME_5_MIN": "RT"}
_AS_MARKETS = {"DAM": "DA", "RTM": "FMM"}
_LMP_PARTS = {"LMP": "lmp", "Energy": "energy", "Congestion": "congestion", "Loss": "loss", "GHG": "ghg"}
_SERVICES = {
    "Spinning Reserves": "spin",
    "Non-Spinning Reserves": "non_spin",
    "Regulation Up": "reg_up",
    "Regulation Down": "reg_down",
}
COLUMNS: Wanted = {
    **dict.fromkeys((*STARTS, *_ENDS, _MARKET, _NODE, _REGION), pl.Categorical()),
    **dict.fromkeys((*_LMP_PARTS, *_SERVICES), PRICE.dtype),
}


def is_gridstatus(rows: pl.DataFrame) -> bool:
    has_lmps = _NODE in rows and "LMP" in rows
    has_services = _REGION in rows and any(name in rows for name in _SERVICES)
    return (has_lmps or has_services) and any(name in rows for name in STARTS)


def read_gridstatus(rows: pl.DataFrame, notation: Notation, download: Download) -> None:
    """Adds the frame's quotes. Raises OtherReportError if any row is of a market that we do not settle."""
    ancillary = "LMP" not in rows or _NODE not in rows
    location, markets, parts = (
        (_REGION, _AS_MARKETS, _SERVICES) if ancillary else (_NODE, _LMP_MARKETS, _LMP_PARTS)
    )
    download.current_rules_only = ancillary
    if _MARKET not in rows:
        raise OtherReportError(f"it has no column {_MARKET}, so its market is unknown")
    rows = rows.with_columns(download.words(rows, name) for name in (location, _MARKET))
    if others := sorted(distinct(rows[_MARKET]) - set(markets)):
        raise OtherReportError(f"its market {others[0]} is none of {', '.join(markets)}")
    start = next(name for name in STARTS if name in rows)
    rows = rows.with_columns(start=_instants(rows, start, download), market=lookup(_MARKET, markets))
    for end in [name for name in _ENDS if name in rows][:1]:
        lengths = rows.with_columns(minutes=_instants(rows, end, download) - pl.col("start"))
        for market, minutes in (
            lengths.select("market", "minutes").drop_nulls().unique().sort(pl.all()).rows()
        ):
            if minutes != MARKET_MINUTES[market]:
                raise OtherReportError(
                    f"it has {market} rows of {minutes} minutes, not {MARKET_MINUTES[market]}"
                )
    for name, part in parts.items():
        if name in rows:
            download.add(rows, name, notation, node=pl.col(location), part=pl.lit(part))


def _instants(rows: pl.DataFrame, column: str, download: Download) -> pl.Series:
    utc = column.endswith("utc")
    first = rows[column].head(1)
    if not utc and read_instants(first).causes is not None and read_instants(first, utc=True).causes is None:
        raise OtherReportError(
            f"its column {download.headers[column]} has lost its UTC offsets: save it as CSV or Parquet"
        )
    return download.instants(rows, column, utc=utc)
