"""A file's cells, for a table. A zip's files that have one header are joined, and read as if they were one.

So a zip of many small files costs little more than one file of their size.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.market.files import SUFFIXES, InputFile
from settlement.reading import limits
from settlement.reading.formats.cells import Cells
from settlement.reading.parsing import ParsedTable
from settlement.tables.schema import FILE, ROW


@dataclass(frozen=True)
class Origin:
    """Where cells came from. Those of several `members` are numbered on from each one's place in `starts`."""

    file: str
    members: Sequence[str] = ()
    starts: Sequence[int] = ()

    def cited(self, parsed: ParsedTable) -> ParsedTable:
        """With each row and problem at its own file and row."""
        if not self.members:
            return parsed
        headings = parsed.headings.get(self.file)
        return replace(
            parsed,
            frame=self.rows(parsed.frame),
            rejected=self.rows(parsed.rejected),
            problems=self.problems(parsed.problems),
            headings=dict.fromkeys(self.members, headings) if headings else {},
        )

    def problems(self, problems: Iterable[Problem]) -> list[Problem]:
        return list(map(self._problem, problems))

    def _problem(self, problem: Problem) -> Problem:
        if not (self.members and problem.file == self.file and problem.row):
            return problem
        at = bisect_left(self.starts, problem.row) - 1
        return replace(problem, file=self.members[at], row=problem.row - self.starts[at])

    def rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        starts = pl.Series(self.starts, dtype=pl.Int32)
        at = starts.search_sorted(rows[ROW], side="left") - 1
        files = pl.Series(FILE, self.members, pl.Categorical())
        return rows.with_columns(files.gather(at), rows[ROW] - starts.gather(at))


@dataclass(frozen=True)
class JoinedCells:
    """With no `cells`, the file is not read, and `problems` say why."""

    origin: Origin
    cells: Cells | None = None
    problems: Sequence[Problem] = ()


def cells_in(
    file: InputFile, read: Callable[[bytes, str], Cells], suffixes: tuple[str, ...] = SUFFIXES
) -> Iterator[JoinedCells]:
    """`read` takes a file's bytes and name. Nothing is raised."""
    alike: dict[object, list[tuple[str, Cells]]] = {}
    try:
        for member in file.unzipped():
            found = _cells_of(member, read, suffixes)
            if isinstance(found, Cells):
                alike.setdefault(shape_of(found), []).append((member.name, found))
            else:
                yield JoinedCells(Origin(member.name), problems=found)
    except InputError as error:
        yield JoinedCells(Origin(file.name), problems=error.problems)
    for members in alike.values():
        if len(members) > 1 and sum(cells.frame.height for _, cells in members) <= limits.ROWS:
            yield joined(file.name, members)
        else:
            yield from (JoinedCells(Origin(name), cells) for name, cells in members)


def shape_of(cells: Cells) -> object:
    """Equal for the files that can be joined."""
    return tuple(cells.header.names), cells.separator, tuple(cells.frame.dtypes)


def _cells_of(
    file: InputFile, read: Callable[[bytes, str], Cells], suffixes: tuple[str, ...]
) -> Cells | Sequence[Problem]:
    try:
        if file.is_readable(suffixes):
            return read(file.read(), file.name)
    except InputError as error:
        return error.problems
    return [file.unread(why_not_read(file.name, suffixes))]


def why_not_read(name: str, suffixes: tuple[str, ...] = SUFFIXES) -> str:
    if name.lower().endswith(".zip"):
        return "it is not read: a zip inside a zip is not opened"
    if name.lower().endswith(suffixes):
        return "it is not read, as it seems to be a note"
    return f"it is not read: a table's file must end in one of {', '.join(suffixes)}, or be a .zip of such"


def joined(file: str, members: Sequence[tuple[str, Cells]]) -> JoinedCells:
    names, parts = zip(*members, strict=True)
    lengths = (cells.frame[ROW][-1] if cells.frame.height else (cells.header.row or 0) + 1 for cells in parts)
    *starts, _ = accumulate(lengths, initial=0)
    problems = [problem for cells in parts for problem in cells.problems]
    numbers = pl.concat(cells.frame[ROW] + start for cells, start in zip(parts, starts, strict=True))
    frame = pl.concat((cells.frame for cells in parts), rechunk=True).with_columns(numbers)
    commas = any(cells.may_hold_commas for cells in parts)
    cells = replace(parts[0], frame=frame, problems=problems, may_hold_commas=commas)
    return JoinedCells(Origin(file, names, starts), cells)
