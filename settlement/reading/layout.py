"""The columns that a table's file may have, the headers that they go by, and what a header lacks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from settlement.core.errors import Problem
from settlement.core.words import nearest, suggestion
from settlement.reading.formats.cells import Aliased, Cells, Header, squashed, wider_header
from settlement.reading.hours import TIMESTAMPS, time_columns
from settlement.reading.units import ENERGIES, unit_columns
from settlement.reading.values.columns import clean_type, read_column, spelling_of
from settlement.tables.problems import Findings
from settlement.tables.schema import Column, Table

# A user's own headers, each with the column that it stands for.
ColumnNames = Mapping[str, str]

_HOURS = ("hour", "hour_ending")
# A file in a folder may hold a column of such a name for a purpose of its own.
_SPARE = ("day", "minutes", "interval_end", "kwh", "mw", "value")
_DESCRIPTIVE = ("channel", "quality")


@dataclass(frozen=True)
class Layout:
    """With `timed`, rows are placed in trading days. With no `column_names`, no header can be taught."""

    table: Table
    timed: bool = False
    column_names: ColumnNames | None = None

    @cached_property
    def columns(self) -> list[Column]:
        """The table's own, and those that may stand in for them."""
        table = self.table
        return [*table.columns, *(time_columns(table) if self.timed else ()), *unit_columns(table)]

    @cached_property
    def wanted(self) -> Aliased:
        types = {column.name: clean_type(column) for column in self.columns}
        taught = {header: name for header, name in (self.column_names or {}).items() if name in types}
        return Aliased(types, {header: c.name for c in self.columns for header in c.also}, taught)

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

    def check(
        self, cells: Cells, file: str, findings: Findings, also_missing: Sequence[str] = ()
    ) -> list[str]:
        """Reports the file's problems and its header's. Gives the needed columns that are missing."""
        header = cells.header
        missing = [*self.missing(list(header.places)), *also_missing]
        if missing and (wider := wider_header(header, cells.top, self.wanted)):
            # What the reader said of the rows rests on a title that it took for the header.
            header, missing = wider, self.missing(list(wider.places)) or missing
        else:
            findings.take(cells.findings)
        for name in missing:
            findings.errors.append(
                Problem("missing_column", self._lacks(header, name), file, header.row, name)
            )
        absent = [c.name for c in self.table.columns if c.optional and c.name not in header.places]
        # To ignore a misspelt optional column would change amounts.
        weighty = {squashed(name): name for name in absent if name not in _DESCRIPTIVE}
        for name in header.others:
            cause = f"{self.table.stem} has no such column"
            if close := nearest(squashed(name), weighty, cutoff=0.85):
                cause += f"; did you mean {weighty[close]}? Rename or remove it"
                cause += self._teaching(name, weighty[close], ". To keep its name")
                findings.errors.append(Problem("bad_header", cause, file, header.row, name[:100]))
            elif not missing:
                cause += f", so it is not read{suggestion(name, absent)}"
                cause += self._teaching(name, nearest(name, absent) or "COLUMN", " (to have it read", ")")
                findings.warnings.append(Problem("unknown_column", cause, file, header.row, name[:100]))
        return missing

    def _lacks(self, header: Header, name: str) -> str:
        others = [column.name for column in self.columns if column.name not in self.table.names]
        stand_ins = {"hour": ("hour_ending", *TIMESTAMPS), "day": TIMESTAMPS, "mwh": ENERGIES[1:]}.get(
            name, ()
        )
        instead = ", ".join(other for other in stand_ins if other in others)
        cause = "the header lacks this column" + f", or in its place one of {instead}" * bool(instead)
        if close := nearest(name, header.others):
            return f"{cause}; is it {close!r}?" + self._teaching(close, name, " If so")
        cause += f"; it has {', '.join(filter(None, header.names))[:200]!r}"
        if len(header.others) == 1:
            return cause + self._teaching(header.others[0], name, f". If it is {header.others[0][:100]!r}")
        return cause + self._teaching("HEADER", name, ". If it is one of those") * bool(header.others)

    def _teaching(self, header: str, column: str, opening: str, closing: str = "") -> str:
        if self.column_names is None:
            return ""
        cell = '"{}"'.format(header[:100].replace('"', '""')) if set(header) & set(',"') else header[:100]
        return (
            f"{opening}, add the row `{self.table.stem},{cell},{column}` to reference/column_names{closing}"
        )

    def without_spare_columns(self, cells: Cells, file: str, findings: Findings) -> Cells:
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
        for name in spare:
            cause = f"it is not read, as the file's other columns give all that {self.table.stem} needs"
            findings.warnings.append(Problem("unknown_column", cause, file, header.row, header.name_of(name)))
        return replace(cells, frame=cells.frame.drop(spare)) if spare else cells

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
