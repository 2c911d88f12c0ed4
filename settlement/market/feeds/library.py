"""All of a market's feeds, and the parts of each day that they hold."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cache
from threading import Lock, RLock

from settlement.core.errors import Problem
from settlement.core.words import shown, suggestion
from settlement.market.feeds import FEEDS
from settlement.market.feeds.awards import AWARDS
from settlement.market.feeds.sources import FeedFile, FeedSource
from settlement.market.files import SUFFIXES, is_litter
from settlement.market.shelf import Shelf
from settlement.reading.formats.cells import squashed
from settlement.reading.layout import ColumnNames, Layout
from settlement.reading.parsing import ParsedTable
from settlement.storage.location import Location
from settlement.tables import tables_in
from settlement.tables.schema import Section, Table

ROWS_IN_MEMORY = 6_000_000
FED_TABLES = {table.name: table for table in (*tables_in(Section.DAY), AWARDS)}

_SUFFIXES = (*SUFFIXES, ".tsv", ".txt", ".xml", ".zip")
_BY_FOLDER = {squashed(table.stem): table for table in FED_TABLES.values()}


class Feeds:
    """`keys` are those under feeds/. `frames` stand in place of all the files of their tables."""

    def __init__(
        self,
        location: Location,
        keys: list[str],
        column_names: Callable[[str], ColumnNames],
        frames: Mapping[str, object],
    ) -> None:
        @cache
        def layout_named(name: str) -> Layout:
            return Layout(FED_TABLES[name], True, column_names(FED_TABLES[name].stem))

        def layout_of(table: Table) -> Layout:
            return layout_named(table.name)

        shelf = Shelf(ROWS_IN_MEMORY)
        self.strays: list[Problem] = []
        self.tables: set[str] = set()
        self._files: list[FeedFile] = []
        for key in keys:
            table = self._table_of(key)
            if table and table.name not in frames:
                self._files.append(FeedFile(location, key, layout_of(table), layout_of, shelf))
                self.tables.add(table.name)
        self._frames = {
            name: FeedSource(layout_named(name), layout_of, shelf) for name in FED_TABLES if name in frames
        }
        for name, source in self._frames.items():
            source.take_frame(frames[name], frame_name(name))
        self._in_use, self._parsing = Lock(), RLock()
        self._first_asked: date | None = None

    def parts_of(self, day: date) -> dict[str, list[ParsedTable]]:
        """By table, in the order of their files' names."""
        parts = defaultdict(list)
        with self._in_use:
            self._load(day)
            for source in (*self._files, *self._frames.values()):
                for part in source.parts_of(day):
                    if not (part.table.name in self._frames and isinstance(source, FeedFile)):
                        parts[part.table.name].append(part)
        return parts

    def _load(self, day: date) -> None:
        self._first_asked = self._first_asked or day
        # A command that asks for a second day will ask for more, so files are then skimmed by the month.
        whole_month = day != self._first_asked
        if unread := [file for file in self._files if file.is_unread_for(day)]:
            with ThreadPoolExecutor(2) as readers:
                list(readers.map(lambda file: file.load(day, whole_month, self._parsing), unread))

    def _table_of(self, key: str) -> Table | None:
        """None for a file that is no feed's, with a warning unless it is litter."""
        folder, *below = names = key.removeprefix(FEEDS).split("/")
        if any(map(is_litter, names)) or not names[-1]:
            return None
        table = _BY_FOLDER.get(squashed(folder))
        stems = [each.stem for each in FED_TABLES.values()]
        if not below:
            cause = f"it is not read: feeds go in folders named after their tables, such as {FEEDS}meter/"
        elif table is None:
            key = f"{FEEDS}{folder}/"
            cause = f"it is no day table, so its files are not read{suggestion(folder, stems)}"
        elif not key.lower().endswith(_SUFFIXES):
            cause = f"it is not read: a feed's files end in one of {', '.join(_SUFFIXES)}"
        else:
            return table
        self.strays.append(Problem("unknown_file", cause, shown(key)))
        return None


def frame_name(table: str) -> str:
    """What problems and explanations show in place of a file."""
    return f"the frame {table}"
