"""A table as a file holds it, and how its header is found."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import polars as pl

from settlement.core.errors import Effect, InputError, Problem
from settlement.reading import limits
from settlement.tables.problems import past_limit
from settlement.tables.schema import ROW

# The columns that a reader looks for, each with the type of its values.
Wanted = Mapping[str, pl.DataType]
# A row's number and its cells.
Record = tuple[int, Sequence[str | None]]

# How far down a header is looked for.
TITLE_ROWS = 50
_NUMBER = re.compile(r"['($ +-]*\d[\d., ]*[)$%-]?\s*")


@lru_cache(maxsize=1024)
def squashed(name: str | None) -> str:
    """The same for `pmax_mw`, `Pmax MW` and `PMAX (MW)`."""
    return re.sub(r"[\W_]+", "", (name or "").casefold())


class Aliased(dict[str, pl.DataType]):
    """Wanted columns that go by other headers too.

    A column's own name comes before one of `known`. A header in `taught` loses any other meaning.
    `missing` gives the needed columns that some lack, and `guessed` the places of more in such a header.
    """

    def __init__(
        self,
        types: Wanted,
        known: Mapping[str, str],
        taught: Mapping[str, str],
        missing: Callable[[Sequence[str]], list[str]],
        guessed: Callable[["Header"], dict[str, int]],
    ) -> None:
        super().__init__(types)
        self.missing, self.guessed = missing, guessed
        self.known = {squashed(header): name for header, name in known.items()}
        self.taught = {squashed(header): name for header, name in taught.items()}


@dataclass(frozen=True)
class Header:
    """A file's header. `places` gives the position of each wanted column that is there.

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
        if places and isinstance(wanted, Aliased):
            places |= wanted.guessed(cls(row, names, places))
        return cls(row, names, places, [name for name in places if name not in named], twice)

    @property
    def width(self) -> int:
        """The columns up to the last that has a name."""
        return max(at for at, name in enumerate(self.names, 1) if name)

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
    """A table as its file holds it, with the problems found so far.

    `frame` has `_row` and the wanted columns that were found, as text or as the file typed them. `top` has
    the file's first rows, among which the header was looked for. With `local_time`, a timestamp that has no
    zone, in its cell or its header, is Pacific clock time.
    """

    header: Header
    frame: pl.DataFrame
    separator: str | None = None
    problems: Sequence[Problem] = ()
    top: Sequence[Record] = ()
    local_time: bool = False
    # False where the format rules it out, which spares a search of every number.
    may_hold_commas: bool = True

    def having(self, problems: Iterable[Problem]) -> "Cells":
        """The same, with more problems."""
        return replace(self, problems=[*self.problems, *problems])

    def sample(self, header: Header, name: str) -> list[str]:
        """The first filled cells under a name in the header, whether or not that column is read."""
        place = header.names.index(name)
        below = (cells for row, cells in self.top if row > (header.row or 0))
        return [text for cells in below if (text := _cell(cells, place))]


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


def under_header(cells: Cells, file: str, wanted: Wanted) -> Cells:
    """Reports data above the header, and drops the header where files that were joined repeat it."""
    header = cells.header
    above = [record for record in cells.top if record[0] < (header.row or 0)]
    below = [texts for row, texts in cells.top if row > (header.row or 0) and any(texts)]
    for row, texts in above:
        if _is_data(texts, below, header, wanted):
            cause = f"it looks like data, but stands above the header in row {header.row}, so it is not read"
            cells = cells.having([Problem("row_not_read", cause, file, row, effect=Effect.DROPPED)])
    last = max(header.places, key=header.places.__getitem__, default=None)
    if last is None or not _has_ending(cells.frame[last], header.names[header.places[last]]):
        return cells

    def repeats(texts: Sequence[str | None]) -> pl.Expr:
        return pl.all_horizontal(
            pl.col(name).cast(pl.String).str.strip_chars(' "\ufeff').fill_null("") == _cell(texts, place)
            for name, place in header.places.items()
        )

    again = cells.frame.filter(repeats(header.names))[ROW].implode()
    titles = ((pl.col(ROW) + (header.row or 0) - row).is_in(again) & repeats(texts) for row, texts in above)
    return replace(cells, frame=cells.frame.filter(~pl.any_horizontal(pl.col(ROW).is_in(again), *titles)))


def _has_ending(cells: pl.Series, text: str) -> bool:
    return not cells.dtype.is_numeric() and cells.cast(pl.String).str.ends_with(text).any()


def _is_data(
    texts: Sequence[str | None], below: Sequence[Sequence[str | None]], header: Header, wanted: Wanted
) -> bool:
    """Sorting a sheet with its header leaves rows above it. They have the shape of data, unlike a title."""
    filled = {name: text for name, place in header.places.items() if (text := _cell(texts, place))}
    if isinstance(wanted, Aliased) and wanted.missing(list(filled)):
        return False
    always = [name for name, place in header.places.items() if all(_cell(row, place) for row in below)]
    if len(filled) < 2 or len(filled) * 2 <= len(always):
        return False
    numbers = [bool(_NUMBER.fullmatch(text)) for name, text in filled.items() if wanted[name].is_numeric()]
    return sum(numbers) * 2 > len(numbers) if numbers else any(map(_NUMBER.fullmatch, filled.values()))


def _cell(texts: Sequence[str | None], place: int) -> str:
    return (texts[place] or "").strip() if place < len(texts) else ""


def check_size(rows: int, columns: int, file: str) -> None:
    if rows > limits.ROWS:
        raise past_limit(file, "rows", limits.ROWS)
    if rows * columns > limits.CELLS:
        raise past_limit(file, "cells", limits.CELLS)
