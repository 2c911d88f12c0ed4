"""Finds rows by key. Keys are packed into one integer, which is several times faster than a join."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import cast

import polars as pl

from settlement.core.columns import DIFFERENT_NAMES, ROW, as_type, constant, filled, inverse
from settlement.core.fixed import TooLargeError

LONG_TABLE = 10_000
# Up to this many, Python is done before polars has woken its threads.
_FEW_ROWS = 500
_NO_CODE = pl.Series([None], dtype=pl.Int64)
_SORTED_NAMES = DIFFERENT_NAMES.sort().to_physical()


def _numbers(column: pl.Series) -> pl.Series:
    return column if column.dtype.is_integer() else column.to_physical()


def _in_name_order(column: pl.Series) -> pl.Series:
    """The number of each different name."""
    if len(column) > _FEW_ROWS:
        return column.to_frame().select_seq(_SORTED_NAMES).to_series()
    numbers = dict(zip(column.to_list(), column.to_physical().to_list(), strict=True))
    return pl.Series([numbers[name] for name in sorted(numbers.keys() - {None})], dtype=ROW)


class _Codes:
    """Numbers one column's values from 1 in their sort order, times `stride`. An empty value is 0."""

    def __init__(self, column: pl.Series, stride: int) -> None:
        self._stride = stride
        self._by_name = None
        if column.dtype == pl.Categorical:
            names = _in_name_order(column)
            self._first, self._last = 0, cast(int, names.max() or 0)
            self.count = len(names) + 1
            # The last slot stays empty, for every name that the column does not hold.
            self._by_name = inverse(names, self._last + 2) + 1
        else:
            numbers = _numbers(column)
            self._first, self._last = (cast(int, end or 0) for end in (numbers.min(), numbers.max()))
            self.count = self._last - self._first + 2
        # No step towards a code goes beyond this.
        self.largest = max(self.count * stride, abs(self._first) + 1, abs(self._last) + 1)

    def of(self, column: pl.Series, dtype: type[pl.DataType]) -> pl.Series:
        """Null for a value that the indexed column does not hold."""
        if column.null_count() == len(column):
            return filled(0, dtype, len(column))
        values = _numbers(column)
        beyond = cast(int, values.max()) > self._last
        if self._by_name is not None:
            by_name = as_type(self._by_name, dtype) * self._stride
            codes = by_name[values.clip(upper_bound=self._last + 1) if beyond else values]
        else:
            if beyond or cast(int, values.min()) < self._first:
                values = values.cast(pl.Int64)
                values = values.zip_with((values >= self._first) & (values <= self._last), _NO_CODE)
            codes = as_type(values, dtype)
            if self._first != 1:
                codes = codes - (self._first - 1)
            if self._stride > 1:
                codes = codes * self._stride
        return codes.zip_with(column.is_not_null(), constant(0, dtype)) if column.has_nulls() else codes


class Index:
    """Over key columns of equal length. With no columns, it indexes the one row of a whole day or month."""

    def __init__(self, columns: Sequence[pl.Series]) -> None:
        self._codes: list[_Codes] = []
        self._size = 1
        for column in reversed(columns):
            self._codes.insert(0, _Codes(column, self._size))
            self._size *= self._codes[0].count
        largest = max((codes.largest for codes in self._codes), default=0)
        if largest >= 2**63:
            raise TooLargeError
        self._dtype = pl.Int32 if largest < 2**31 else pl.Int64
        # Sorts as the keys do.
        self.packed = self.pack(dict(enumerate(columns)))

    def pack(self, columns: Mapping[int, pl.Series]) -> pl.Series:
        """Key columns by their position. Parts of a key that are packed apart add up to the whole."""
        codes = sorted((self._codes[at].of(column, self._dtype) for at, column in columns.items()), key=len)
        return sum(codes[1:], codes[0]) if codes else filled(0, self._dtype, 1)

    @cached_property
    def _slots(self) -> pl.Series | None:
        """The row of every possible key, where there are few enough of them."""
        if self._size > 32 * len(self.packed) + 2**18:
            return None
        return inverse(self.packed, self._size)

    def find(self, columns: Sequence[pl.Series]) -> pl.Series:
        """The row with each key, or null."""
        return self.find_packed(self.pack(dict(enumerate(columns))))

    def find_packed(self, wanted: pl.Series) -> pl.Series:
        if self._slots is not None:
            return self._slots[as_type(wanted, ROW)]
        rows = self.packed.to_frame("key").with_row_index("row")
        return wanted.to_frame("key").join(rows, on="key", how="left", maintain_order="left")["row"]

    def has_duplicates(self) -> bool:
        # Most files are in order, which is quicker to see than anything else.
        if (self.packed[1:] > self.packed[:-1]).all():
            return False
        return self.packed.n_unique() < len(self.packed)

    def distinct(self) -> pl.Series:
        """One row for each key, in the keys' order."""
        if self._slots is not None:
            return self._slots.drop_nulls()
        rows = self.packed.arg_unique()
        return rows[self.packed[rows].arg_sort()]


def index_of(columns: Sequence[pl.Series]) -> Index | None:
    """None where polars alone is the better way: a short table, or a key that does not pack."""
    packs = all(column.dtype.is_integer() or column.dtype == pl.Categorical for column in columns)
    if not (columns and packs) or len(columns[0]) < LONG_TABLE:
        return None
    try:
        return Index(columns)
    except TooLargeError:
        return None


def sorted_by(frame: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """Sorts by the key, then by the other columns. An index does it in a tenth of the time."""
    index = index_of([frame[name] for name in key])
    if index and len(rows := index.distinct()) == frame.height:
        return frame[rows]
    return frame.sort([*key, *(name for name in frame.columns if name not in key)])
