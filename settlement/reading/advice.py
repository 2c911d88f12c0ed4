"""What to tell a user about a header that is not ours. Advice is right or absent."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from settlement.core.words import nearest
from settlement.reading.formats.cells import Cells, Header
from settlement.reading.headers import contradicts, edge_in, unit_in
from settlement.reading.values.columns import read_column, spelling_of
from settlement.tables.schema import Column, Table

# Columns that a header does not tell apart, so that the user must choose.
_CHOICES = {
    "mwh": {"mwh": "MWh", "kwh": "kWh", "mw": "average MW"},
    "hour": {
        "hour_ending": "hours as the ISO numbers them",
        "interval_start": "times at which periods begin",
        "interval_end": "times at which they end",
    },
}


@dataclass(frozen=True)
class Adviser:
    """Words the advice on one file's header.

    `columns` are all that its table takes. Only with `can_teach` is there `column_names`.
    """

    table: Table
    columns: Sequence[Column]
    header: Header
    cells: Cells
    can_teach: bool

    def for_missing(self, name: str, is_only: bool) -> str:
        """Words to end the error for a column that the header lacks. `is_only` if it lacks no other."""
        fitting = [other for other in self.header.others if self.fits(other, name)]
        if close := nearest(name, fitting):
            return f"; is it {close!r}?" + self.teaching(close, name, " If so")
        has = f"; it has {', '.join(filter(None, self.header.names))[:200]!r}"
        if len(fitting) == 1 and is_only:
            return has + self.teaching(fitting[0], name, f". If it is {fitting[0][:100]!r}")
        return has + self.teaching("HEADER", name, ". If it is one of those") * bool(fitting)

    def fits(self, header: str, name: str) -> bool:
        """Whether the header's unit and its first cells allow it to be that column, or one in its place."""
        if name == "hour" or not (names := self._meanings(header, name)):
            return name == "hour" and unit_in(header) is None
        column = self._column(names[0])
        frame = pl.DataFrame({column.name: self.cells.sample(self.header, header)}, {column.name: pl.String})
        sample = Cells(Header(None, [header], {column.name: 0}), frame, self.cells.separator)
        values, causes = read_column(sample, column, spelling_of(sample, [column]))
        return causes is None or not causes.count() or values.count() > 0

    def teaching(self, header: str, name: str, opening: str, closing: str = "") -> str:
        """The row of `column_names` that reads the header as that column."""
        meanings = self._meanings(header, name)
        if not (self.can_teach and meanings):
            return ""
        cell = '"{}"'.format(header[:100].replace('"', '""')) if set(header) & set(',"') else header[:100]
        column, choice = meanings[0], ""
        if len(meanings) > 1:
            column = "COLUMN"
            choice = ", where COLUMN is " + ", or ".join(f"{m} for {_CHOICES[name][m]}" for m in meanings)
        row = f"{self.table.stem},{cell},{column}"
        return f"{opening}, add the row `{row}` to reference/column_names{choice}{closing}"

    def _meanings(self, header: str, name: str) -> list[str]:
        """The columns that the header may be, if it holds what `name` does."""
        known = [column.name for column in self.columns]
        names = [each for each in _CHOICES.get(name, ()) if each in known] or [name]
        if (said := edge_in(header) or unit_in(header)) in names:
            return [said]
        return [each for each in names if not contradicts(header, self._column(each), known)]

    def _column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)
