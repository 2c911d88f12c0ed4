"""All of a market's feeds, and what they hold of a day."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from settlement.core.errors import Effect, InputError, Problem
from settlement.core.words import shown, suggestion
from settlement.market.as_of import Rank
from settlement.market.by_day import ByDay, Parser, read_by_day
from settlement.market.feeds.awards import AWARDS, FROM_AWARDS, by_product
from settlement.market.feeds.splitting import FEED_SUFFIXES, FeedNotes, split, split_file
from settlement.market.files import FEEDS, InputFile, is_document, unread
from settlement.market.joining import JoinedCells, Origin, why_not_read
from settlement.reading.formats.cells import squashed
from settlement.reading.formats.frames import frame_cells
from settlement.reading.layout import Layout
from settlement.reading.parsing import ParsedTable, parse_rows
from settlement.storage.location import Location
from settlement.tables import tables_in
from settlement.tables.problems import errors_in
from settlement.tables.schema import Section, Table

FED_TABLES = {table.name: table for table in (*tables_in(Section.DAY), AWARDS)}
_BY_FOLDER = {squashed(table.stem): table for table in FED_TABLES.values()}
# Of a version's folder, as in feeds/meter/T+70B/.
_DEPTH = 2


class Feeds:
    """A market's feeds.

    `keys` are the files under feeds/. `frames` stand in place of all the files of their tables.
    """

    def __init__(
        self,
        location: Location,
        keys: Sequence[str],
        layout_of: Callable[[Table], Layout],
        frames: Mapping[str, object],
    ) -> None:
        self._location, self._layout_of = location, layout_of
        self._frames = {name: frame for name, frame in frames.items() if name in FED_TABLES}
        self._keys: dict[str, list[str]] = defaultdict(list)
        self._files: dict[str, list[ByDay[FeedNotes]]] = {}
        misplaced = []
        for key in keys:
            folder, slash, _ = key.removeprefix(FEEDS).partition("/")
            table = _BY_FOLDER.get(squashed(folder)) if slash else None
            if table is None or is_document(key):
                misplaced.append(key)
            elif table.name not in frames:
                self._keys[table.name].append(key)
        # The feeds that have a file, and a problem for each file that is no feed's.
        self.tables, self.strays = set(self._keys), list(_strays(location, misplaced))

    def of_day(self, day: date, tables: Collection[str], rank: Rank) -> dict[str, list[list[ParsedTable]]]:
        """For each of the tables that has any, the day's parts of each rank, the highest first."""
        ranks: dict[str, dict[int, list[ParsedTable]]] = defaultdict(lambda: defaultdict(list))
        for feed in FED_TABLES:
            if feed in tables or (feed == AWARDS.name and not set(FROM_AWARDS).isdisjoint(tables)):
                for number, part in self._parts(feed, day, rank):
                    name = part.table.name
                    if name in tables and (name not in self._frames or feed in self._frames):
                        ranks[name][number].append(part)
        return {name: [each[number] for number in sorted(each, reverse=True)] for name, each in ranks.items()}

    def days_of(self, *feeds: str) -> set[date]:
        return {day for feed in feeds for file in self._files_of(feed) for day in file.days}

    def _parts(self, feed: str, day: date, rank: Rank) -> Iterator[tuple[int, ParsedTable]]:
        """The day's rows of each of a feed's files that counts, and the problems that bear on the day."""
        table, files = FED_TABLES[feed], self._files_of(feed)
        is_lacking = not any(day in file.days for file in files)
        for file in files:
            name, problems = file.notes.origin.file, _bearing_on(day, file, is_lacking)
            if not (day in file.days or problems):
                continue
            try:
                number = rank(name, _DEPTH)
            except InputError as error:
                number, problems = 0, [*errors_in(problems), *(error.problems if day in file.days else ())]
            if number is not None:
                parts = self._typed(table, file, day) if day in file.days else []
                yield from ((number, part) for part in (*_as_parts(table, name, problems), *parts))

    def _typed(self, table: Table, file: ByDay[FeedNotes], day: date) -> list[ParsedTable]:
        """The day's rows, in each table that they go to."""
        notes, name = file.notes, file.notes.origin.file
        assert notes.cells
        cells = replace(notes.cells, frame=file.days[day]())
        tables, problems = (
            by_product(cells, name, notes.spelling) if table is AWARDS else ([(table, cells)], [])
        )
        parts = [
            parse_rows(self._layout_of(each), rows, name, day, spelling=notes.spelling)
            for each, rows in tables
        ]
        return list(map(notes.origin.cited, parts + _as_parts(table, name, problems)))

    def _files_of(self, feed: str) -> list[ByDay[FeedNotes]]:
        if feed not in self._frames and feed not in self.tables:
            return []
        if feed not in self._files:
            layout = self._layout_of(FED_TABLES[feed])
            if feed in self._frames:
                self._files[feed] = [split(layout, _frame_cells(layout, self._frames[feed]))]
            else:
                parser = Parser(partial(split_file, layout), FeedNotes, layout)
                self._files[feed] = read_by_day(self._location, self._keys[feed], parser)
        return self._files[feed]


def _as_parts(table: Table, file: str, problems: Sequence[Problem]) -> list[ParsedTable]:
    """A part with no rows that carries the problems, if there are any."""
    nothing = ParsedTable.absent(FED_TABLES[FROM_AWARDS[0]] if table is AWARDS else table)
    return [replace(nothing, file=file, problems=problems, whole=not errors_in(problems))] if problems else []


def _bearing_on(day: date, file: ByDay[FeedNotes], is_lacking: bool) -> list[Problem]:
    """The problems of a file as a whole that bear on a day. With `is_lacking`, no file has a row of it."""
    notes = file.notes
    errors = notes.errors if notes.refused_days is None or day in notes.refused_days else []
    if day in file.days or errors or not (file.days or notes.errors):
        return [*errors, *notes.warnings]
    # What was not read, or was read as another date, may be what the day lacks.
    warnings = [each for each in notes.problems if is_lacking and each.effect is Effect.DROPPED]
    if is_lacking and day in notes.swapped_days:
        cause = (
            f"its feed has no row of {day}, but this file would if its dates had the day first. "
            f"They are read month first: if that is wrong, write them as {day}"
        )
        warnings.append(Problem("day_and_month_swapped", cause, notes.origin.file, effect=Effect.SUSPECT))
    return warnings


def _strays(location: Location, keys: Sequence[str]) -> Iterator[Problem]:
    by_folder = defaultdict(list)
    for key in keys:
        file, (folder, slash, _) = InputFile.at(location, key), key.removeprefix(FEEDS).partition("/")
        if not slash:
            yield file.unread(
                f"it is not read: feeds go in folders named after their tables, such as {FEEDS}meter/"
            )
        elif squashed(folder) in _BY_FOLDER:
            yield file.unread(why_not_read(key, FEED_SUFFIXES))
        else:
            by_folder[shown(folder)].append(file)
    for folder, files in by_folder.items():
        hint = suggestion(folder, [table.stem for table in FED_TABLES.values()])
        cause = f"it is no day table, so its files are not read{hint}"
        yield unread(f"{FEEDS}{folder}/", cause, may_hold_money=any(file.may_hold_rows() for file in files))


def _frame_cells(layout: Layout, frame: object) -> JoinedCells:
    origin = Origin(frame_name(layout.table.name))
    try:
        return JoinedCells(origin, frame_cells(frame, origin.file, layout.wanted))
    except InputError as error:
        return JoinedCells(origin, problems=error.problems)


def frame_name(table: str) -> str:
    """What problems and explanations show in place of a file."""
    return f"the frame {table}"
