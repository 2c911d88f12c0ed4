"""The EIA's hourly, 15-minute and 5-minute prices of the ISO's zones, which are its trading hubs."""

import polars as pl

from settlement.market.price_files.quotes import PRICE, Download
from settlement.market.price_files.reports import OtherReportError
from settlement.reading.formats.cells import Wanted
from settlement.reading.values.notation import Notation
from settlement.reading.values.times import read_instants
from settlement.tables.day import MARKET_MINUTES
from settlement.tables.problems import refusal

END = "UTC Timestamp (Interval Ending)"
_LOCAL = (
    "Local Timestamp Pacific Time (Interval Beginning)",
    "Local Timestamp Pacific Time (Interval Ending)",
)
_HUBS = {"NP-15": "TH_NP15_GEN-APND", "SP-15": "TH_SP15_GEN-APND", "ZP-26": "TH_ZP26_GEN-APND"}
_PARTS = {"LMP": "lmp", "(Energy)": "energy", "(Congestion)": "congestion", "(Loss)": "loss"}
_PRICES = {f"{zone} {name}": (hub, part) for zone, hub in _HUBS.items() for name, part in _PARTS.items()}
COLUMNS: Wanted = {**dict.fromkeys((END, *_LOCAL), pl.String()), **dict.fromkeys(_PRICES, PRICE.dtype)}

_MARKETS = {MARKET_MINUTES[market]: market for market in ("DA", "FMM", "RT")}
_SAMPLE_ROWS = 9


def read_eia(rows: pl.DataFrame, notation: Notation, download: Download) -> None:
    prices = [name for name in _PRICES if name in rows]
    if not prices:
        raise OtherReportError("it has no prices for the zones NP-15, SP-15 and ZP-26")
    rows = rows.with_columns(end=download.instants(rows, END)).drop_nulls("end")
    if rows.is_empty():
        return
    minutes = _length(rows)
    if minutes not in _MARKETS:
        cause = "its intervals are not of 60, 15 or 5 minutes, so its market is unknown"
        download.problems.append(refusal("unreadable_file", cause, download.file))
        return
    rows = rows.with_columns(start=pl.col("end") - minutes, market=pl.lit(_MARKETS[minutes]))
    for name in prices:
        hub, part = _PRICES[name]
        download.add(rows, name, notation, node=pl.lit(hub), part=pl.lit(part))


def _length(rows: pl.DataFrame) -> object:
    """The usual length, since the local times of a row at a clock change are an hour out."""
    if all(name in rows for name in _LOCAL):
        first, last = (read_instants(rows[name].head(_SAMPLE_ROWS), utc=True).values for name in _LOCAL)
        if usual := [length for length in last - first if length in _MARKETS]:
            return usual[0]
    return rows["end"].unique().sort().diff().min()
