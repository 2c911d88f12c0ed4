"""A column's values, and a way to work them out once for each different cell."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import polars as pl

from settlement.core.columns import DIFFERENT_NAMES, inverse

# Up to this many cells, Python is done before polars has started.
_SHORT = 2500


class Converted(NamedTuple):
    """A column's values.

    A bad cell has a null value and a cause. `causes` is None when every cell is good.
    """

    values: pl.Series
    causes: pl.Series | None = None

    def refusing(self, bad: pl.Series, cause: str) -> "Converted":
        if not bad.any():
            return self
        where = bad.arg_true()
        causes = (
            pl.repeat(None, len(bad), dtype=pl.String, eager=True) if self.causes is None else self.causes
        )
        kept = pl.select(pl.when(~bad.fill_null(False)).then(self.values)).to_series()
        return Converted(kept.alias(self.values.name), causes.clone().scatter(where, cause))


def distinct(cells: pl.Series) -> set[str]:
    """The different texts."""
    return set(_without_most_repeats(cells).to_list()) - {None}


def all_match(cells: pl.Series, pattern: str) -> bool:
    """Whether each text is wholly of a pattern that Python and polars read alike."""
    if len(texts := _without_most_repeats(cells)) > _SHORT:
        return texts.cast(pl.String).str.contains(f"^(?:{pattern})$").all()
    return all(map(re.compile(pattern).fullmatch, distinct(texts)))


def _without_most_repeats(cells: pl.Series) -> pl.Series:
    if len(cells) <= _SHORT:
        return cells
    is_named = cells.dtype == pl.Categorical
    return cells.to_frame().select_seq(DIFFERENT_NAMES).to_series() if is_named else cells.unique()


def each_different(cells: pl.Series, convert: Callable[[str], Any], dtype: pl.DataType) -> Converted:
    """Converts each different cell once. `convert` raises ValueError with the cause."""
    if cells.dtype.is_temporal() and len(cells) > _SHORT and cells.count():
        moments = cells.unique().drop_nulls()
        found = each_different(as_text(moments), convert, dtype)
        places = _places(cells.to_physical(), moments.to_physical())
        return Converted(
            found.values.gather(places), None if found.causes is None else found.causes.gather(places)
        )
    if cells.dtype not in (pl.String, pl.Categorical):
        cells = as_text(cells)
    texts = list(distinct(cells))
    values, causes = [], {}
    for text in texts:
        try:
            values.append(convert(text))
        except ValueError as error:
            values.append(None)
            causes[text] = str(error)
    if values == texts:
        return Converted(cells.cast(dtype))
    if len(cells) <= _SHORT and not causes:
        by_text = dict(zip(texts, values, strict=True))
        return Converted(pl.Series(cells.name, list(map(by_text.get, cells.to_list())), dtype))
    places = _places(cells, pl.Series(texts, dtype=cells.dtype))
    converted = pl.Series(cells.name, values, dtype=dtype).gather(places)
    if not causes:
        return Converted(converted)
    return Converted(converted, pl.Series(list(map(causes.get, texts)), dtype=pl.String).gather(places))


def _places(cells: pl.Series, different: pl.Series) -> pl.Series:
    """The position of each cell among the different ones."""
    if cells.dtype == pl.Categorical:
        codes = different.to_physical()
        return inverse(codes, max(codes) + 1).gather(cells.to_physical())
    return cells.replace_strict(different, range(len(different)), return_dtype=pl.UInt32)


def as_text(cells: pl.Series) -> pl.Series:
    """A Parquet file's typed cells, as a CSV file would spell them."""
    if isinstance(cells.dtype, pl.Datetime):
        return cells.dt.to_string("%Y-%m-%dT%H:%M:%S%.f" + "%:z" * bool(cells.dtype.time_zone))
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text
