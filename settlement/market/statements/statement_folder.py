"""The files under a market's statements/, and their rows of a period."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.core.period import Period
from settlement.market.by_day import ByDay, Parser, read_by_day, split_by_day
from settlement.market.files import STATEMENTS, InputFile, is_document, keys_under
from settlement.market.joining import JoinedCells, cells_in, why_not_read
from settlement.market.statements.rows import FILED_STATEMENT, checked_statement
from settlement.reading.formats import read_cells
from settlement.reading.layout import Layout
from settlement.reading.parsing import ParsedTable, parse_cells, read_frame
from settlement.storage.location import Location
from settlement.tables.schema import Table


@dataclass(frozen=True)
class StatementNotes:
    problems: Sequence[Problem]
    # Whether its errors may hide rows of any day, and not only of its own.
    refuses_every_day: bool


class StatementFiles:
    """A `frame` takes the place of the files."""

    def __init__(
        self, location: Location, layout_of: Callable[[Table], Layout], frame: object = None
    ) -> None:
        self._location, self._layout_of, self._frame = location, layout_of, frame

    @property
    def days(self) -> list[date]:
        return sorted({day for file in self._files for day in file.days})

    def of_period(self, period: Period) -> ParsedTable:
        """The rows of every version, unmerged, with the problems that bear on the period."""
        frames, problems = [FILED_STATEMENT.empty()], list[Problem]()
        for file in self._files:
            days = [day for day in file.days if period.first <= day <= period.last]
            frames += [file.days[day]() for day in days]
            if days or file.notes.refuses_every_day or not file.days:
                problems += file.notes.problems
            else:
                problems += [each for each in file.notes.problems if each.effect is Effect.DROPPED]
        rows = pl.concat(frames, rechunk=True)
        return ParsedTable(FILED_STATEMENT, None, rows, rows.clear(), problems)

    @cached_property
    def _files(self) -> list[ByDay[StatementNotes]]:
        layout = self._layout_of(FILED_STATEMENT)
        if self._frame is not None:
            return [_by_day(read_frame(layout, self._frame, FILED_STATEMENT.name))]
        keys = keys_under(self._location, STATEMENTS)
        documents = [InputFile.at(self._location, key) for key in keys if is_document(key)]
        passed_over = [file.unread(why_not_read(file.name)) for file in documents]
        parser = Parser(partial(_split, layout), StatementNotes, layout)
        tables = read_by_day(self._location, [key for key in keys if not is_document(key)], parser)
        return [*tables, ByDay(StatementNotes(passed_over, False), {})]


def _split(layout: Layout, file: InputFile) -> Iterator[ByDay[StatementNotes]]:
    for joined in cells_in(file, lambda data, name: read_cells(data, name, layout.wanted, layout.table.stem)):
        yield _typed(layout, joined)


def _typed(layout: Layout, joined: JoinedCells) -> ByDay[StatementNotes]:
    cells, origin = joined.cells, joined.origin
    if cells is None:
        return ByDay(StatementNotes(joined.problems, True), {})
    return _by_day(origin.cited(parse_cells(layout, lambda _: cells, origin.file, None)))


def _by_day(parsed: ParsedTable) -> ByDay[StatementNotes]:
    parsed = checked_statement(parsed)
    days = split_by_day(parsed.frame, parsed.frame["day"])
    is_placed = parsed.whole and set(parsed.rejected["day"].unique()) <= set(days)
    return ByDay(StatementNotes(parsed.problems, not is_placed), days)
