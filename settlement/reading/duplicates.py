"""Rows that share a key, and dated rows whose days overlap."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from settlement.core.errors import Problem
from settlement.core.index import LONG_TABLE, index_of
from settlement.tables.problems import refused
from settlement.tables.schema import ROW, Table

FIRST_DAY = pl.col("valid_from").fill_null(date.min)
LAST_DAY = pl.col("valid_to").fill_null(date.max)
ASK_FOR_IDS = (
    pl.when(pl.col("trade").is_null())
    .then(pl.lit(". If they are two trades, give each its id in a column named trade"))
    .otherwise(pl.lit(""))
)


def repeated_keys(table: Table, frame: pl.DataFrame) -> Iterator[Problem]:
    if table.dated and (frame["valid_from"].count() or frame["valid_to"].count()):
        backwards = pl.col("valid_to") < pl.col("valid_from")
        yield from refused(frame.filter(backwards), "bad_value", "it is before valid_from", "valid_to")
        if table.key:
            yield from _overlaps(table.key, frame.filter(~backwards.fill_null(False)))
    elif table.key and has_duplicates(frame, table.key):
        rows = frame.with_columns(_first=pl.col(ROW).min().over(table.key))
        cause = pl.format("row {} has the same {}", "_first", described(table.key))
        if "trade" in table.key:
            cause += ASK_FOR_IDS
        yield from refused(rows.filter(pl.col(ROW) != pl.col("_first")), "duplicate_key", cause, table.key[0])


def _overlaps(key: Sequence[str], frame: pl.DataFrame) -> Iterator[Problem]:
    latest_end = LAST_DAY.cum_max().over(key)
    rows = frame.sort(FIRST_DAY, ROW).with_columns(_latest_end=latest_end)
    rows = rows.with_columns(_holder=pl.when(LAST_DAY == pl.col("_latest_end")).then(ROW))  # noqa: SIM300
    rows = rows.with_columns(pl.col("_latest_end", "_holder").forward_fill().shift().over(key))
    cause = pl.format("its dates overlap those of row {}, which has the same {}", "_holder", described(key))
    yield from refused(
        rows.filter(pl.col("_latest_end") >= FIRST_DAY).sort(ROW), "duplicate_key", cause, key[0]
    )


def described(key: Sequence[str]) -> pl.Expr:
    """A row's key in words."""
    parts = (pl.lit(f"{name} ") + pl.col(name).cast(pl.String) for name in key)
    return pl.concat_str(*parts, separator=", ", ignore_nulls=True)


def has_duplicates(frame: pl.DataFrame, key: Sequence[str]) -> bool:
    # Only equality matters here, so a name's number serves as well as its place in the alphabet.
    is_long = frame.height >= LONG_TABLE
    index = is_long and index_of([frame[name].to_physical() for name in key if frame[name].count()])
    return index.has_duplicates() if index else frame.select(key).is_duplicated().any()
