"""The columns that a table's file may have, the headers that they go by, and what a header lacks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from settlement.core.errors import Problem
from settlement.core.words import nearest, suggestion
from settlement.reading import headers
from settlement.reading.advice import Adviser
from settlement.reading.formats.cells import Aliased, Cells, Header, squashed, wider_header
from settlement.reading.hours import TIMESTAMPS, time_columns
from settlement.reading.preparing import with_dated_clocks, without_other_meter_types
from settlement.reading.units import ENERGIES, unit_columns
from settlement.reading.values.columns import clean_type, read_column, spelling_of
from settlement.tables.problems import refusal
from settlement.tables.schema import Column, Table

# A user's own headers, each with the column that it stands for.
ColumnNames = Mapping[str, str]

_HOURS = ("hour", "hour_ending")
# A file in a folder may hold a column of such a name for a purpose of its own.
_SPARE = ("day", "minutes", "interval_end", "kwh", "mw", "value")
_DESCRIPTIVE = ("channel", "quality")


@dataclass(frozen=True)
class Layout:
    """How a table's files are read.

    With `timed`, rows are placed in trading days. With no `column_names`, no header can be taught. With
    `local_time`, a timestamp that has no zone is Pacific clock time.
    """

    table: Table
    timed: bool = False
    column_names: ColumnNames | None = None
    local_time: bool = False

    @cached_property
    def columns(self) -> list[Column]:
        """The table's own, and those that may stand in for them."""
        table = self.table
        return [*table.columns, *(time_columns(table) if self.timed else ()), *unit_columns(table)]

    @cached_property
    def wanted(self) -> Aliased:
        types = {column.name: clean_type(column) for column in self.columns}
        taught = {header: name for header, name in (self.column_names or {}).items() if name in types}
        known = {header: column.name for column in self.columns for header in column.also}
        return Aliased(types, known, taught, self.missing, self._guessed)

    def _guessed(self, header: Header) -> dict[str, int]:
        """Timestamps and energy that the file gives only under headers that say what they are."""
        missing, places = self.missing(list(header.places)), dict[str | None, int]()
        if "hour" in missing and TIMESTAMPS[0] in self.wanted:
            # Of a time that is given in several zones, one that says which.
            for name in sorted(header.others, key=lambda name: headers.zone_in(name) is None):
                places.setdefault(headers.edge_in(name), header.names.index(name))
        if "mwh" in missing:
            with_units = [name for name in header.others if headers.unit_in(name) in ("mwh", "kwh", "mw")]
            if len(with_units) == 1 and headers.is_energy(with_units[0]):
                places[headers.unit_in(with_units[0])] = header.names.index(with_units[0])
        return {name: place for name, place in places.items() if name and name in self.wanted}

    def missing(self, names: Sequence[str]) -> list[str]:
        """The needed columns that a file with these lacks."""
        given = set(names)
        if given & {*_HOURS, *TIMESTAMPS}:
            given.add("hour")
        if given & {*TIMESTAMPS}:
            given.add("interval")
        needed = [column.name for column in self.table.columns if not column.optional]
        if unit_columns(self.table) and given & {*ENERGIES}:
            needed += ["uom"] * ("value" in given and "mwh" not in given)
            given.add("mwh")
        return [name for name in needed if name not in given]

    def checked(self, cells: Cells, file: str, also_missing: Sequence[str] = ()) -> tuple[Cells, list[str]]:
        """The cells with their header's problems, and the needed columns that are missing."""
        header = cells.header
        missing = [*self.missing(list(header.places)), *also_missing]
        if missing and (wider := wider_header(header, cells.top, self.wanted)):
            header, missing = wider, self.missing(list(wider.places)) or missing
            # What the reader said of the rows rests on a title that it took for the header.
            cells = replace(cells, problems=())
        adviser = Adviser(self.table, self.columns, header, cells, self.column_names is not None)
        causes = {name: self._lacks(name) + adviser.for_missing(name, len(missing) == 1) for name in missing}
        problems = [
            *(refusal("missing_column", cause, file, header.row, name) for name, cause in causes.items()),
            *self._wrong_units(adviser, file),
            *self._unread_columns(adviser, file, is_whole=not missing),
        ]
        return cells.having(problems), missing

    def _lacks(self, name: str) -> str:
        others = [column.name for column in self.columns if column.name not in self.table.names]
        stand_ins = {"hour": ("hour_ending", *TIMESTAMPS), "day": TIMESTAMPS, "mwh": ENERGIES[1:]}
        instead = ", ".join(other for other in stand_ins.get(name, ()) if other in others)
        return "the header lacks this column" + f", or in its place one of {instead}" * bool(instead)

    def _wrong_units(self, adviser: Adviser, file: str) -> Iterator[Problem]:
        """An error for each header that `column_names` reads as another thing than it says."""
        header, names = adviser.header, list(self.wanted)
        for column in self.columns:
            given = header.name_of(column.name) if column.name in header.places else column.name
            # One of our own names is taught only to mend a file that has it wrong.
            if squashed(given) not in map(squashed, names) and headers.contradicts(given, column, names):
                cause = f"reference/column_names reads it as {column.name}, which is not what it says"
                kind = "mwh" if column.name in ENERGIES and "mwh" in names else column.name
                kind = "hour" if kind in TIMESTAMPS else kind
                cause += adviser.teaching(given, kind, ". In place of that row")
                yield refusal("wrong_unit", cause, file, header.row, given)

    def _unread_columns(self, adviser: Adviser, file: str, *, is_whole: bool) -> Iterator[Problem]:
        """A problem for each column that is not read: an error, if that would change amounts."""
        header = adviser.header
        absent = [c.name for c in self.table.columns if c.optional and c.name not in header.places]
        weighty = {squashed(name): name for name in absent if name not in _DESCRIPTIVE}
        for name in header.others:
            cause = f"{self.table.stem} has no such column"
            if close := nearest(squashed(name), weighty, cutoff=0.85):
                cause += f"; did you mean {weighty[close]}? Rename or remove it"
                cause += adviser.teaching(name, weighty[close], ". To keep its name")
                yield refusal("bad_header", cause, file, header.row, name[:100])
            elif _signs_amounts(adviser.cells, header, name):
                cause = (
                    "it tells debits from credits, and the amounts have no sign:"
                    " sign them, or leave out the rows that do not belong, and then remove this column"
                )
                yield refusal("unsigned_amounts", cause, file, header.row, name[:100])
            elif is_whole:
                cause += ", so it is not read"
                if (close := nearest(name, absent)) and adviser.fits(name, close):
                    cause += suggestion(name, [close])
                    cause += adviser.teaching(name, close, " (to have it read", ")")
                yield Problem("unknown_column", cause, file, header.row, name[:100])

    def prepared(self, cells: Cells, file: str) -> Cells:
        """The cells under a header that has been checked, ready to be placed in days and converted."""
        cells = without_other_meter_types(replace(cells, local_time=self.local_time), file)
        return with_dated_clocks(cells, self.columns, file)

    def without_spare_columns(self, cells: Cells, file: str) -> Cells:
        """A folder's file that is whole by the table's own columns is not refused for what else it holds."""
        header, names = cells.header, self.table.names
        own = [
            name
            for name in header.places
            if name not in header.aliased and (name in names or name not in _SPARE)
        ]
        if not self.table.sections or self.missing(own):
            return cells
        spare = [c.name for c in self.columns if c.name in header.places and self._is_spare(c, own, cells)]
        cause = f"it is not read, as the file's other columns give all that {self.table.stem} needs"
        notes = (
            Problem("column_not_needed", cause, file, header.row, header.name_of(name)) for name in spare
        )
        return replace(cells, frame=cells.frame.drop(spare)).having(notes) if spare else cells

    def _is_spare(self, column: Column, own: Sequence[str], cells: Cells) -> bool:
        name = column.name
        if name == "uom" or (name in own and name not in _DESCRIPTIVE):
            return False
        gives_length = (
            name in self.table.names
            if name == "minutes"
            else name == "interval_end" and not {*_HOURS} & {*own}
        )
        if not (name in _DESCRIPTIVE or gives_length):
            return True
        values, causes = read_column(cells, column, spelling_of(cells, [column]))
        has_bad_cells = causes is not None and causes.count() > 0
        # One misspelt channel is an error, since the others have signs to give.
        return has_bad_cells and not (name == "channel" and values.count())


def _signs_amounts(cells: Cells, header: Header, name: str) -> bool:
    """Whether a column that is not read says which of the file's amounts are debits, and they do not."""
    if "amount" not in cells.frame or not headers.says_sign(name, cells.sample(header, name)):
        return False
    return not cells.frame["amount"].cast(pl.String).str.contains(r"[-(\u2212].*[1-9]").any()
