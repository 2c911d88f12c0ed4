"""From the generator's arrays of whole numbers to tables as a market holds them."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from settlement.sample.numbers import Mask, Numbers

Tables = dict[str, pl.DataFrame]

# The decimal places of the whole numbers in each column: kWh become MWh, and cents dollars.
_PLACES = {
    **dict.fromkeys(["mwh", "existing_mwh", "mw", "self_provided_mw", "loading_mw", "dec_mw"], 3),
    **dict.fromkeys(["pmax_mw", "pmin_mw"], 3),
    **dict.fromkeys(["price", "shadow_price", "bid_price", "cost", "startup_cost", "amount"], 2),
    **dict.fromkeys(["forecast", "final", "share", "weight", "export_share"], 4),
    **dict.fromkeys(["lmp", "energy", "congestion", "loss", "ghg"], 5),
}


def cells(
    key: str,
    ids: Sequence[str],
    where: Mask | bool = True,
    intervals: int | None = None,
    **columns: Numbers | NDArray[np.str_] | str,
) -> pl.DataFrame:
    """A row for each chosen cell of arrays that have a row for each id and a column for each period."""
    arrays = [column for column in columns.values() if not isinstance(column, str)]
    shape = np.broadcast_shapes((len(ids), 1), np.shape(where), *(array.shape for array in arrays))
    row, period = np.nonzero(np.broadcast_to(where, shape))
    times = {"hour": period // (intervals or 1) + 1}
    if intervals:
        times["interval"] = period % intervals + 1
    return pl.DataFrame({key: pl.Series(ids, dtype=pl.String).gather(row), **times}).with_columns(
        pl.lit(column).alias(name)
        if isinstance(column, str)
        else pl.Series(name, np.broadcast_to(column, shape)[row, period])
        for name, column in columns.items()
    )


def stack(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal")


def listed(header: str, rows: Iterable[Sequence[object]]) -> pl.DataFrame:
    return pl.DataFrame(list(rows), schema=header.split(), orient="row", infer_schema_length=None)


def as_csv(frame: pl.DataFrame) -> bytes:
    scaled = frame.with_columns(
        pl.col(name).cast(pl.Decimal(38, places)) * Decimal(1).scaleb(-places)
        for name, places in _PLACES.items()
        if name in frame.columns
    )
    return scaled.write_csv().encode()
