"""Finds each table of a market: in its folder, in the feeds, or in a frame that stands in for its files."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from functools import cached_property
from tempfile import TemporaryDirectory

import polars as pl

from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.core.words import nearest, shown, suggestion
from settlement.market.as_of import AsOf, Rank
from settlement.market.column_names import checked_names, names_for
from settlement.market.feeds.feed_folder import FED_TABLES, Feeds, frame_name
from settlement.market.files import FEEDS, PAYMENTS, PRICE_FILES, STATEMENTS, InputFile, keys_under, unread
from settlement.market.fingerprints import WatchedLocation
from settlement.market.merging import merged
from settlement.market.price_files.price_folder import PriceFiles
from settlement.market.reference import respelt
from settlement.market.statements.rows import FILED_STATEMENT
from settlement.market.statements.statement_folder import StatementFiles
from settlement.market.table_folder import TableFolder
from settlement.reading.formats.cells import squashed
from settlement.reading.layout import ColumnNames, Layout
from settlement.reading.parsing import ParsedTable, read_frame
from settlement.storage.location import Location, open_location
from settlement.tables import TABLES, tables_in
from settlement.tables.calendar import calendar_of
from settlement.tables.problems import refused
from settlement.tables.reference import COLUMN_NAMES
from settlement.tables.schema import Column, Kind, Section, Table
from settlement.tariff.payments_calendar import PaymentsCalendar

_FOLDERS = (*(f"{section}/" for section in Section), PRICE_FILES, FEEDS, STATEMENTS, PAYMENTS)
_TABLE_FILES = (".csv", ".parquet", ".xlsx", ".xls", ".xml", ".zip")
_MONTH = Column("month", Kind.TEXT, "The month of a frame's row, such as 2005-06", key=True)


class MarketTables:
    """Reference tables and feeds are read once. With no `url`, the market is its frames alone."""

    def __init__(
        self,
        url: str | os.PathLike[str] | None,
        frames: Mapping[str, object],
        location: Location | None = None,
    ) -> None:
        known = [
            *FED_TABLES,
            FILED_STATEMENT.name,
            *(name for name, table in TABLES.items() if table.sections),
        ]
        for name in frames:
            if name not in known:
                raise SettlementError(f"a market has no table {name}{suggestion(name, known)}")
        self.url = "" if url is None else os.fspath(url)
        self._nowhere = TemporaryDirectory(prefix="settlement-") if url is None else None
        self.unwatched = location or open_location(self._nowhere.name if self._nowhere else self.url)
        self.watched = WatchedLocation(self.unwatched)
        self.location = self.watched.as_location()
        self._frames = frames
        self._layouts: dict[str, Layout] = {}
        self.price_files = PriceFiles(self.location)
        self.statement_files = StatementFiles(self.location, self.layout, frames.get(FILED_STATEMENT.name))
        self._references: dict[str, ParsedTable] = {}

    def reference(self, name: str) -> ParsedTable:
        """For all dates."""
        if name not in self._references:
            table = TABLES[name]
            if name in self._frames:
                parsed = replace(self._frame(table), table=table)
            else:
                parsed = self._reference_folder.read(table)
            self._references[name] = checked_names(parsed) if table is COLUMN_NAMES else respelt(parsed)
        return self._references[name]

    def fingerprint(self, period: Period, *, statements: bool) -> object:
        """Of all the files that bear on the period, read or not. A market with frames has none."""
        files = None if self._frames else self.watched.fingerprint(period, statements=statements)
        return files and (files, self._market_strays)

    def column_names(self, table: str) -> ColumnNames:
        return names_for(self.reference(COLUMN_NAMES.name), table)

    def layout(self, table: Table) -> Layout:
        """How this market's files of a table are read."""
        if table.name not in self._layouts:
            names = None if table is COLUMN_NAMES else self.column_names(table.stem)
            is_timed = FED_TABLES.get(table.name) is table
            self._layouts[table.name] = Layout(table, is_timed, names, is_timed and self._has_local_time)
        return self._layouts[table.name]

    def ranks(self, day: date, as_of: AsOf) -> Rank:
        return as_of.ranks(day, lambda: self.calendar)

    def folder_of(self, period: Period) -> TableFolder:
        section = Section.MONTH if period.is_month else Section.DAY
        return TableFolder(self.location, f"{section}/{period}/", layout_of=self.layout)

    def of_month(self, month: Period, tables: Sequence[Table], folder: TableFolder) -> list[ParsedTable]:
        return [
            self._month_frame(table, month)
            if table.name in self._frames and table.name not in FED_TABLES
            else folder.read(table)
            for table in tables
        ]

    def of_day(
        self, day: date, tables: Sequence[Table], folder: TableFolder, as_of: AsOf
    ) -> list[ParsedTable]:
        """Each table from the feeds and the day's `folder` together."""
        fed = self.feeds.of_day(day, [table.name for table in tables], self.ranks(day, as_of))

        def read(table: Table) -> ParsedTable:
            own = ParsedTable.absent(table) if table.name in self._frames else folder.read(table, day)
            return merged(own, fed.get(table.name, ()), day)

        # One table is checked, or fetched, while another is parsed.
        with ThreadPoolExecutor(2) as readers:
            return list(readers.map(read, tables))

    @cached_property
    def feeds(self) -> Feeds:
        keys = keys_under(self.location, FEEDS) if FEEDS in self._root.names else []
        return Feeds(self.location, keys, self.layout, self._frames)

    def strays(self, period: Period, folder: TableFolder) -> list[Problem]:
        """A problem for each file that may have been meant for the period, and that nothing reads."""
        day_tables, month_tables = tables_in(Section.DAY), tables_in(Section.MONTH)
        if period.is_month:
            return [*self._market_strays, *folder.strays(month_tables)]
        in_month = []
        if f"{Section.MONTH}/" in self._root.names:
            # A month's own table bears on none of its days.
            missed = [
                table for table in FED_TABLES.values() if table.stem not in {t.stem for t in month_tables}
            ]
            in_month = self.folder_of(period.month).strays(month_tables, missed)
        return [*self._market_strays, *self.feeds.strays, *in_month, *folder.strays(day_tables)]

    def why_empty(self, day: date, folder: TableFolder) -> str:
        has_feeds = bool(self.feeds.tables) or bool(self._frames.keys() & FED_TABLES.keys())
        unfed = ", and no feed or frame has a row of it" if self._frames else ", and no feed has a row of it"
        if folder.names:
            return "no table in its folder has a row" + unfed * has_feeds
        spellings = {f"{day:%Y%m%d}", f"{day.year}{day.month}{day.day}", f"{day:%m%d%Y}"}
        for name in map(shown, self.location.children(f"{Section.DAY}/")):
            if squashed(name) in spellings and name != f"{day}/":
                return f"the folder {name} must be named {day}"
        return "its folder is missing or empty" + unfed * has_feeds

    @cached_property
    def _root(self) -> TableFolder:
        root = TableFolder(self.location, "")
        if self._nowhere:
            return root
        if not root.names:
            raise SettlementError(f"there is no market at {self.url}: `settlement init` makes one")
        if not set(root.names) & set(_FOLDERS):
            inside = f"; did you mean {self.url.rstrip('/')}/market?" if "market/" in root.names else ""
            raise SettlementError(f"{self.url} is not a market: it has no reference/ or days/ folder{inside}")
        return root

    @cached_property
    def _reference_folder(self) -> TableFolder:
        return TableFolder(self._root.location, f"{Section.REFERENCE}/", layout_of=self.layout)

    @cached_property
    def _has_local_time(self) -> bool:
        """It holds for all dates, since a timestamp must be read before its date is known."""
        return ("local_timestamps", "true") in self.reference("parameters").frame["name", "value"].rows()

    @cached_property
    def calendar(self) -> PaymentsCalendar:
        # Its tables' errors are reported with the period's others.
        return calendar_of(lambda name: self.reference(name).frame)

    @cached_property
    def _market_strays(self) -> list[Problem]:
        """Tables outside the folder of a period, and folders whose names nearly are a market's."""
        found = list(self._misnamed_folders())
        loose = self._root.strays([], missed=[])
        found += [stray for stray in loose if str(stray.file).lower().endswith(_TABLE_FILES)]
        for section in (f"{Section.DAY}/", f"{Section.MONTH}/"):
            if section in self._root.names:
                folder = TableFolder(self.location, section)
                # A period's folder begins with its year, and a template's with YYYY.
                folder.names = [n for n in folder.names if not (n.endswith("/") and n[0] in "12Y")]
                found += folder.strays([], missed=[*FED_TABLES.values(), *tables_in(Section.MONTH)])
        tables = tables_in(Section.REFERENCE)
        return [*found, *self._reference_folder.strays(tables, missed=tables)]

    def _misnamed_folders(self) -> Iterator[Problem]:
        """Such as `feed/`, and `meter/` outside feeds/."""
        feeds = {squashed(table.stem): f"{FEEDS}{table.stem}/" for table in FED_TABLES.values()}
        for name in (name for name in self._root.names if name.endswith("/") and name not in _FOLDERS):
            if meant := feeds.get(squashed(name)) or nearest(name, _FOLDERS, 0.75):
                files = (InputFile.at(self.location, key) for key in keys_under(self.location, name))
                # Payments bear on no line, and are loaded from the folder that the user names.
                holds_money = meant != PAYMENTS and any(file.may_hold_rows() for file in files)
                yield unread(
                    shown(name), f"it is not read; did you mean {meant}?", may_hold_money=holds_money
                )

    def _frame(self, table: Table, *more: Column) -> ParsedTable:
        layout = replace(
            self.layout(table), table=replace(table, columns=(*table.columns, *more)), timed=False
        )
        return read_frame(layout, self._frames[table.name], frame_name(table.name))

    def _month_frame(self, table: Table, month: Period) -> ParsedTable:
        parsed = self._frame(table, _MONTH)
        misspelt = parsed.frame.filter(~pl.col("month").str.contains(r"^\d{4}-\d\d(-01|$)"))
        problems = [
            *parsed.problems,
            *refused(misspelt, "bad_value", "it is not a month such as 2005-06", "month"),
        ]
        rows, rejected = (
            frame.filter(pl.col("month").str.starts_with(str(month))).drop("month")
            for frame in (parsed.frame, parsed.rejected)
        )
        return replace(parsed, table=table, frame=rows, rejected=rejected, problems=problems)
