"""A feed's file, or a frame in its place: parsed at most once, and only if a day needs it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from threading import RLock

from settlement.core.errors import InputError
from settlement.core.period import Period
from settlement.core.words import shown
from settlement.market.feeds.awards import AWARDS, by_product
from settlement.market.feeds.awards_xml import read_awards_xml
from settlement.market.feeds.pieces import LARGE_BYTES, Piece, pieces_of
from settlement.market.feeds.skimming import may_hold
from settlement.market.feeds.splitting import SplitFile, split
from settlement.market.files import fetch, fetch_if_within, is_litter
from settlement.market.shelf import Shelf
from settlement.reading.formats.archive import members
from settlement.reading.formats.cells import Cells
from settlement.reading.formats.frames import frame_cells
from settlement.reading.formats.xml import is_xml
from settlement.reading.layout import Layout
from settlement.reading.parsing import ParsedTable, parse_rows
from settlement.storage.location import Location
from settlement.tables import TABLES
from settlement.tables.problems import Findings, unreadable
from settlement.tables.schema import Table

_ONE_DAY = timedelta(days=1)


class FeedSource:
    """`layout` is that of its own table, and `layout_of` gives that of a table that its rows go to."""

    def __init__(self, layout: Layout, layout_of: Callable[[Table], Layout], shelf: Shelf) -> None:
        self._layout, self._layout_of, self._shelf = layout, layout_of, shelf
        self._split_files: list[SplitFile] = []

    def take_frame(self, frame: object, name: str) -> None:
        self._take(name, lambda: frame_cells(frame, name, self._layout.wanted))

    def parts_of(self, day: date) -> Iterator[ParsedTable]:
        """The day's rows in each table, with their problems."""
        is_awards = self._layout.table is AWARDS
        for split_file in self._split_files:
            file, cells = split_file.file, split_file.cells_of(day)
            if cells is None and not (split_file.spoils(day) and self._might_hide(day)):
                continue
            notes = Findings()
            notes.take(split_file.findings)
            if cells is not None:
                for table, rows in (
                    by_product(cells, file, notes) if is_awards else [(self._layout.table, cells)]
                ):
                    yield parse_rows(
                        self._layout_of(table), rows, file, day, Findings(), spelling=split_file.spelling
                    )
            if notes.errors or notes.warnings:
                nothing = ParsedTable.absent(TABLES["schedules"] if is_awards else self._layout.table)
                yield replace(
                    nothing, file=file, errors=notes.errors, warnings=notes.warnings, whole=not notes.errors
                )

    def _might_hide(self, day: date) -> bool:
        """Whether rows that could not be read or placed may be this day's."""
        return True

    def _take(self, file: str, cells_of: Callable[[], Cells]) -> None:
        try:
            self._split_files.append(split(self._layout, cells_of(), file, self._shelf))
        except InputError as error:
            self._fail(file, error)

    def _fail(self, file: str, error: InputError) -> None:
        self._split_files.append(SplitFile(file, Findings(list(error.problems))))


class FeedFile(FeedSource):
    def __init__(
        self, location: Location, key: str, layout: Layout, layout_of: Callable[[Table], Layout], shelf: Shelf
    ) -> None:
        super().__init__(layout, layout_of, shelf)
        self._location, self._key, self._file = location, key, shown(key)
        self._pieces_parsed: set[int] = set()
        self._is_parsed = False
        self._days_loaded: set[date] = set()

    def is_unread_for(self, day: date) -> bool:
        return not self._is_parsed and day not in self._days_loaded

    def load(self, day: date, whole_month: bool, parsing: RLock) -> None:
        """Parses what may hold the day. The lock keeps one parse, and one very large file, in memory.

        With `whole_month` it notes the month's other days that this serves, so as not to be read for each.
        """
        days = Period.of_month(day).days
        # The files of the months before and after touch this one's first and last days.
        spans = [span for span in (days, days[:2], days[2:-2], days[-2:]) if day in span]
        load = partial(self._load, spans=spans if whole_month else [[day]], parsing=parsing)
        try:
            if (data := fetch_if_within(self._location, self._key, self._file, LARGE_BYTES)) is not None:
                load(data)
            else:
                with parsing:
                    load(fetch(self._location, self._key, self._file))
        except InputError as error:
            self._fail(self._file, error)
            self._is_parsed = True

    def _load(self, data: bytes, spans: Sequence[Sequence[date]], parsing: RLock) -> None:
        """Passes over each piece that lacks one of `spans`. The longest comes first, and all hold the day."""
        served, is_whole = set(spans[0]), True
        for number, piece in enumerate(pieces_of(data, self._file, self._layout.wanted)):
            if number in self._pieces_parsed:
                continue
            if lacked := next((span for span in spans if not self._may_hold(piece.data, span)), None):
                served, is_whole = served & set(lacked), False
                continue
            with parsing:
                self._parse(piece)
            self._pieces_parsed.add(number)
        self._is_parsed = is_whole
        self._days_loaded |= served

    def _may_hold(self, data: bytes, days: Sequence[date]) -> bool:
        # A row's timestamp may be in any zone.
        return may_hold(data, self._layout.wanted, [days[0] - _ONE_DAY, *days, days[-1] + _ONE_DAY])

    def _parse(self, piece: Piece) -> None:
        if not self._key.lower().endswith(".zip"):
            self._take(self._file, partial(self._cells, piece, self._file))
            return
        for name, member in members(piece.data, self._file):
            if not any(map(is_litter, name.split("/"))):
                file = f"{self._file}/{shown(name)}"
                for each in pieces_of(member, file, self._layout.wanted):
                    self._take(file, partial(self._cells, each, file))

    def _cells(self, piece: Piece, file: str) -> Cells:
        if not is_xml(piece.data):
            return piece.cells(file, self._layout.wanted, self._layout.table.stem)
        if self._layout.table is not AWARDS:
            raise unreadable(file, "XML is read only under feeds/awards/, as the ISO's MarketAwards")
        return read_awards_xml(piece.data, file)

    def _might_hide(self, day: date) -> bool:
        try:
            return may_hold(fetch(self._location, self._key, self._file), self._layout.wanted, [day])
        except InputError:
            return True
