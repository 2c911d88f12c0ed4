"""A table as a file holds it, and how its header is found."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.reading import limits
from settlement.tables.problems import Findings, past_limit

# The columns that a reader looks for, each with the type that it has in a clean file.
Wanted = Mapping[str, pl.DataType]
# A row's number and its cells.
Record = tuple[int, Sequence[str | None]]

# How far down a header is looked for.
TITLE_ROWS = 50


@lru_cache(maxsize=1024)
def squashed(name: str | None) -> str:
    """The same for `pmax_mw`, `Pmax MW` and `PMAX (MW)`."""
    return re.sub(r"[\W_]+", "", (name or "").casefold())


class Aliased(dict[str, pl.DataType]):
    """Wanted columns that go by other headers too.

    A column's own name comes before one of `known`. A header in `taught` loses any other meaning.
    """

    def __init__(self, types: Wanted, known: Mapping[str, str], taught: Mapping[str, str]) -> None:
        super().__init__(types)
        self.known = {squashed(header): name for header, name in known.items()}
        self.taught = {squashed(header): name for header, name in taught.items()}


@dataclass(frozen=True)
class Header:
    """`places` gives the position of each wanted column that is there.

    `aliased` are those of them that were found by a known alias. `twice` are headers that repeat a column.
    """

    row: int | None
    names: Sequence[str]
    places: Mapping[str, int]
    aliased: Sequence[str] = ()
    twice: Sequence[str] = ()

    @classmethod
    def of(cls, row: int | None, cells: Sequence[str | None], wanted: Wanted) -> "Header":
        known, taught = (wanted.known, wanted.taught) if isinstance(wanted, Aliased) else ({}, {})
        own = {squashed(name): name for name in wanted} | taught
        names = [(cell or "").strip() for cell in cells[: limits.COLUMNS + 1]]
        keys = [squashed(name) for name in names]
        named = {own[key] for key in keys if key in own}
        meanings = {key: name for key, name in known.items() if name not in named} | own
        places = {meanings[key]: place for place, key in enumerate(keys) if key in meanings}
        twice = [names[at] for at, key in enumerate(keys) if key in meanings and places[meanings[key]] != at]
        return cls(row, names, places, [name for name in places if name not in named], twice)

    @property
    def others(self) -> list[str]:
        return [name for at, name in enumerate(self.names) if name and at not in self.places.values()]

    def name_of(self, column: str) -> str:
        """As the file spells it."""
        return self.names[self.places[column]][:100]

    def check(self, file: str) -> None:
        if len(self.names) > limits.COLUMNS:
            raise past_limit(file, "columns", limits.COLUMNS, self.row)
        if self.twice:
            cause = "the header has this column twice"
            raise InputError(Problem("bad_header", cause, file, self.row, name) for name in self.twice)


@dataclass(frozen=True)
class Cells:
    """`frame` has `_row` and the wanted columns that were found, as text or as the file typed them.

    `top` has the file's first rows, among which the header was looked for.
    """

    header: Header
    frame: pl.DataFrame
    separator: str | None = None
    findings: Findings = field(default_factory=Findings)
    top: Sequence[Record] = ()


def find_header(records: Iterable[Record], wanted: Wanted) -> Header | None:
    """The row that names most of the wanted columns; what stands above it is a title."""
    best = None
    for row, cells in records:
        header = Header.of(row, cells, wanted)
        if any(header.names) and (best is None or len(header.places) > len(best.places)):
            best = header
            if len(header.places) > 1 and not header.others:
                break
    return best


def wider_header(header: Header, records: Iterable[Record], wanted: Wanted) -> Header | None:
    """A later row of names that is much wider than `header`, which was then a line of a title."""
    width = sum(map(bool, header.names))
    for row, cells in records:
        filled = [cell.strip() for cell in cells if cell and cell.strip()]
        if row > (header.row or 0) and len(filled) > width + 1:
            return Header.of(row, cells, wanted) if all(cell[0].isalpha() for cell in filled) else None
    return None


def data_above(header: Header, records: Iterable[Record], file: str) -> list[Problem]:
    """Sorting a sheet with its header leaves rows above it, which must not pass for a title."""
    found = []
    for row, cells in records:
        if row >= (header.row or 0):
            break
        filled = [cell for cell in cells if cell and cell.strip()]
        if len(filled) > max(1, len(header.names) // 2) and any(
            re.fullmatch(r"-?\d+([.,]\d+)?", cell.strip()) for cell in filled
        ):
            cause = f"it looks like data, but stands above the header in row {header.row}, so it is not read"
            found.append(Problem("row_not_read", cause, file, row))
    return found


def check_size(rows: int, columns: int, file: str) -> None:
    if rows > limits.ROWS:
        raise past_limit(file, "rows", limits.ROWS)
    if rows * columns > limits.CELLS:
        raise past_limit(file, "cells", limits.CELLS)
