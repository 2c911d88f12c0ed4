"""Finds tables among a folder's files, and reads them."""

from collections.abc import Sequence
from datetime import date

from settlement.core.errors import InputError, Problem
from settlement.core.words import shown, suggestion
from settlement.market.feeds import FEEDS
from settlement.reading import limits
from settlement.reading.formats.cells import squashed
from settlement.reading.layout import ColumnNames
from settlement.reading.parsing import ParsedTable, read_table
from settlement.storage.errors import FileTooLargeError, MissingObjectError
from settlement.storage.location import Location
from settlement.tables import TABLES
from settlement.tables.problems import past_limit, unreadable
from settlement.tables.schema import Section, Table

SUFFIXES = (".csv", ".parquet", ".xlsx")


def is_litter(name: str) -> bool:
    """Notes, markers, and what editors and systems leave behind."""
    return name.lower().startswith((".", "_", "~$", "readme", "thumbs.db", "desktop.ini"))


def fetch(location: Location, key: str, file: str) -> bytes:
    data = fetch_if_within(location, key, file, limits.FILE_BYTES)
    if data is None:
        raise past_limit(file, "bytes", limits.FILE_BYTES)
    return data


def fetch_if_within(location: Location, key: str, file: str, most_bytes: int) -> bytes | None:
    """None for a file that is larger, which is then not read."""
    try:
        return location.read(key, min(most_bytes, limits.FILE_BYTES))
    except FileTooLargeError:
        return None
    except MissingObjectError:
        raise unreadable(file, "there is no such file") from None


def read_object(
    table: Table,
    location: Location,
    key: str,
    file: str,
    day: date | None = None,
    column_names: ColumnNames | None = None,
) -> ParsedTable:
    try:
        data = fetch(location, key, file)
    except InputError as error:
        return ParsedTable.failed(table, file, error.problems)
    return read_table(table, data, file, day=day, column_names=column_names)


class TableFolder:
    """One folder of a location. `folder` is empty or ends in `/`; errors show `shown_as` in its place."""

    def __init__(self, location: Location, folder: str, shown_as: str | None = None) -> None:
        self.location, self.folder = location, folder
        self.shown_as = folder if shown_as is None else shown_as
        self.names = [name for name in location.children(folder) if not is_litter(name)]
        self._by_stem: dict[str, list[str]] = {}
        for name in self.names:
            if name.lower().endswith(SUFFIXES):
                self._by_stem.setdefault(squashed(name.rpartition(".")[0]), []).append(name)

    def files_of(self, table: Table) -> list[str]:
        return self._by_stem.get(squashed(table.stem), [])

    def read(
        self, table: Table, day: date | None = None, column_names: ColumnNames | None = None
    ) -> ParsedTable:
        """A file with no rows, such as a template, gives way to one that has some."""
        parsed_tables = [
            read_object(
                table, self.location, self.folder + name, shown(self.shown_as + name), day, column_names
            )
            for name in self.files_of(table)
        ]
        filled = [parsed for parsed in parsed_tables if not parsed.is_blank]
        if len(filled) > 1:
            file, others = str(filled[0].file), " and ".join(str(parsed.file) for parsed in filled[1:])
            twice = Problem("table_given_twice", f"{others} holds the same table: keep one", file)
            return ParsedTable.failed(
                table, file, [twice, *(error for one in filled for error in one.errors)]
            )
        return next(iter(filled or parsed_tables), None) or ParsedTable.absent(table)

    def strays(self, tables: Sequence[Table]) -> list[Problem]:
        """A warning for each name that is none of the tables."""
        known = {name for table in tables for name in self.files_of(table)}
        return [
            Problem("unknown_file", _why_stray(shown(name), tables), shown(self.shown_as + name))
            for name in self.names
            if name not in known
        ]


def _why_stray(name: str, tables: Sequence[Table]) -> str:
    stem = name.lower().partition(".")[0].removesuffix("/")
    homes = {table.stem: _home_of(table) for table in TABLES.values() if table.sections} | {
        "awards": f"{FEEDS}awards/"
    }
    if stem in {table.stem for table in tables}:
        return f"it is not read: a table is one file, named {stem}.csv, {stem}.parquet or {stem}.xlsx"
    if stem in homes:
        return f"it is not read here: {stem} belongs under {homes[stem]}"
    here = [table.stem for table in tables]
    hint = suggestion(stem, here or homes)
    # Such as meter_2024-03.
    named = max((other for other in homes if stem.startswith(other)), key=len, default=None)
    if named and named not in here:
        hint = f"; if it holds {named}, it belongs under {homes[named]}"
    return f"it is no known table, so it is not read{hint}"


def _home_of(table: Table) -> str:
    section = table.sections[0]
    if section is Section.DAY:
        return f"{section}/YYYY-MM-DD/, or for any number of days under {FEEDS}{table.stem}/"
    return f"{section}/" + "YYYY-MM/" * (section is Section.MONTH)


def missing_table(table: Table, folder: str) -> Problem:
    cause = f"there is no table {table.stem}, as .csv, .parquet or .xlsx"
    return Problem("missing_table", cause, shown(f"{folder}{table.stem}.csv"))
