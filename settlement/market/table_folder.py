"""A folder in which each table is one file that bears its name, as a day's folder and reference/ are."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property, partial

from settlement.core.errors import Effect, InputError, Problem
from settlement.core.words import nearest, shown, suggestion
from settlement.market.files import FEEDS, InputFile, is_litter, keys_under, unread
from settlement.market.joining import why_not_read
from settlement.market.merging import merged
from settlement.reading.formats import read_cells
from settlement.reading.formats.cells import squashed
from settlement.reading.layout import Layout
from settlement.reading.parsing import ParsedTable, parse_cells
from settlement.storage.location import Location
from settlement.tables import TABLES
from settlement.tables.schema import Section, Table


def read_table_file(layout: Layout, file: InputFile, day: date | None = None) -> ParsedTable:
    """The table in a file, or in all the files of a zip. With `day`, hours are placed in that trading day."""
    table, parts, passed_over = layout.table, [], []
    layout = layout if layout.timed == bool(day) else replace(layout, timed=bool(day))
    try:
        for member in file.unzipped():
            if member is file or member.is_readable():
                cells_of = partial(read_cells, member.read(), member.name, sheet=table.stem)
                parts.append(parse_cells(layout, cells_of, member.name, day))
            else:
                passed_over.append(member.unread(why_not_read(member.name)))
    except InputError as error:
        return ParsedTable.failed(table, file.name, error.problems)
    if not file.is_zip:
        return parts[0]
    nothing = replace(ParsedTable.absent(table), file=file.name, problems=passed_over)
    return merged(nothing, [parts] if parts else [], day)


class TableFolder:
    """`folder` is empty or ends in `/`. Problems show `shown_as` in its place.

    A zip that bears a table's name holds that table. The files of any other zip count as the folder's own.
    """

    def __init__(
        self,
        location: Location,
        folder: str,
        shown_as: str | None = None,
        layout_of: Callable[[Table], Layout] = Layout,
    ) -> None:
        self.location, self.folder, self._layout_of = location, folder, layout_of
        self.shown_as = folder if shown_as is None else shown_as
        self.names = [name for name in location.children(folder) if not is_litter(name)]

    def files_of(self, table: Table) -> list[InputFile]:
        stem = squashed(table.stem)
        named = [
            file for file, own in self._files.items() if own == stem and (file.is_zip or file.is_readable())
        ]
        zipped = [
            member
            for file, members in self._zipped.items()
            for member in members
            if file not in named and _stem_of(member) == stem and member.is_readable()
        ]
        return named + zipped

    def read(self, table: Table, day: date | None = None) -> ParsedTable:
        """A file with no rows, such as a template, gives way to one that has some."""
        parsed_tables = [read_table_file(self._layout_of(table), file, day) for file in self.files_of(table)]
        filled = [parsed for parsed in parsed_tables if not parsed.is_blank]
        if len(filled) > 1:
            file, others = str(filled[0].file), " and ".join(str(parsed.file) for parsed in filled[1:])
            twice = Problem("table_given_twice", f"{others} holds the same table: keep one", file)
            return ParsedTable.failed(
                table, file, [twice, *(error for one in filled for error in one.errors)]
            )
        if len(parsed_tables) > 1:
            # A file may seem to have no rows only because they were not read.
            warnings = [warning for parsed in parsed_tables for warning in parsed.warnings]
            chosen = (filled or parsed_tables)[0]
            return replace(chosen, problems=[*chosen.errors, *warnings])
        return parsed_tables[0] if parsed_tables else ParsedTable.absent(table)

    def strays(self, tables: Sequence[Table], missed: Sequence[Table] | None = None) -> list[Problem]:
        """A problem for each file that is none of the `tables`, and for each folder.

        A table among them may hold money. With `missed`, only one that is named like one of those may.
        """
        stems = None if missed is None else [table.stem for table in missed]
        found = []
        for name, files in self._unread(tables):
            own_name = name.removesuffix("/").rpartition("/")[2] + "/" * name.endswith("/")
            counts = stems is None or _is_named_like(own_name, stems)
            may_hold_money = counts and any(file.may_hold_rows() for file in files)
            found.append(unread(name, _why_stray(own_name, tables), may_hold_money=may_hold_money))
        return found

    def _unread(self, tables: Sequence[Table]) -> Iterator[tuple[str, Iterator[InputFile]]]:
        """The name of each file and folder that no table takes, with the files that it stands for."""
        taken = {file for table in tables for file in self.files_of(table)}
        for file in self._files:
            if file not in taken:
                members = self._zipped.get(file, [file]) if tables else [file]
                yield from ((member.name, iter([member])) for member in members if member not in taken)
        for name in self.names:
            if name.endswith("/"):
                yield shown(self.shown_as + name), self._files_under(self.folder + name)

    def _files_under(self, folder: str) -> Iterator[InputFile]:
        for key in keys_under(self.location, folder):
            yield InputFile.at(self.location, key)

    @cached_property
    def _files(self) -> dict[InputFile, str]:
        """Each with its stem."""
        names = (name for name in self.names if not name.endswith("/"))
        files = (InputFile.at(self.location, self.folder + name, self.shown_as + name) for name in names)
        return {file: _stem_of(file) for file in files}

    @cached_property
    def _zipped(self) -> dict[InputFile, list[InputFile]]:
        """The members of each zip that opens, and that is not named for a market's table."""
        stems, found = {squashed(table.stem) for table in TABLES.values()}, {}
        for file, stem in self._files.items():
            if file.is_zip and stem not in stems:
                with suppress(InputError):
                    found[file] = list(file.unzipped())
        return found


def _stem_of(file: InputFile) -> str:
    """The same for `meter.csv`, `Meter.xlsx` and `meter.csv.zip`."""
    stem = file.name.lower().rpartition("/")[2].rpartition(".")[0]
    return squashed(stem.removesuffix(".csv") if file.is_zip else stem)


def _is_named_like(name: str, stems: Sequence[str]) -> bool:
    stem = name.lower().partition(".")[0].removesuffix("/").removeprefix("copy of ")
    return stem.startswith(tuple(stems)) or nearest(stem, stems, 0.8) is not None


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
    return Problem("missing_table", cause, shown(f"{folder}{table.stem}.csv"), effect=Effect.REFUSED)
