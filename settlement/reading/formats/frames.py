"""A polars or pandas frame in place of a file. Its rows are counted from 1."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

import polars as pl

from settlement.reading.formats.cells import TITLE_ROWS, Cells, Header, Wanted, check_size
from settlement.tables.problems import unreadable
from settlement.tables.schema import ROW


def frame_cells(frame: Any, file: str, wanted: Wanted) -> Cells:
    """Takes the wanted columns of a frame.

    Raises InputError for what is no frame. A pandas index counts as columns if it has names.
    """
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    is_polars = isinstance(frame, pl.DataFrame)
    if not (is_polars or (hasattr(frame, "iloc") and hasattr(frame, "columns"))):
        raise unreadable(file, f"it is a {type(frame).__name__}, not a polars or pandas DataFrame")
    if not is_polars and any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = Header.of(None, [str(name) for name in frame.columns], wanted)
    header.check(file)
    check_size(len(frame), len(header.places), file)
    columns = [
        (frame[:, place] if is_polars else _from_pandas(frame.iloc[:, place])).alias(name)
        for name, place in header.places.items()
    ]
    head = frame.head(TITLE_ROWS)
    first = {
        place: list(head[:, place] if is_polars else head.iloc[:, place])
        for place, dtype in enumerate(head.dtypes)
        if not is_polars or dtype in (pl.String, pl.Categorical, pl.Enum)
    }
    return typed_cells(header, pl.DataFrame(columns), first, file)


def typed_cells(
    header: Header, frame: pl.DataFrame, first: Mapping[int, Sequence[object]], file: str
) -> Cells:
    """Makes cells of columns that have their own types. `first` has the first cells of text, by place."""
    for column in frame:
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration, pl.Time, pl.Object):
            name = header.name_of(column.name)
            raise unreadable(file, f"its column {name} has the type {column.dtype}, not text or numbers")
    rows = zip_longest(*(first.get(place, ()) for place in range(len(header.names))))
    top = [(at, [cell if isinstance(cell, str) else None for cell in row]) for at, row in enumerate(rows, 1)]
    return Cells(
        header, frame.with_columns(pl.int_range(1, pl.len() + 1, dtype=pl.Int32).alias(ROW)), top=top
    )


def _from_pandas(column: Any) -> pl.Series:
    try:
        # A column of objects may mix types, and Arrow would convert some of them.
        if column.dtype != object:
            return pl.Series(column, nan_to_null=True)
    except (ValueError, TypeError, pl.exceptions.PolarsError):
        pass
    cells = zip(column, column.isna(), strict=True)
    return pl.Series([None if is_missing else str(cell) for cell, is_missing in cells], dtype=pl.String)
