"""The reference table `column_names`, which teaches the readers a user's own headers."""

from dataclasses import replace

import polars as pl

from settlement.core.words import suggestion
from settlement.market.feeds.awards import AWARDS
from settlement.reading.formats.cells import squashed
from settlement.reading.layout import ColumnNames, Layout
from settlement.reading.parsing import ParsedTable
from settlement.tables import TABLES
from settlement.tables.problems import refusal
from settlement.tables.schema import FILE, ROW, Section

# The ISO's own files, whose columns the commands that read them know.
_READ_ELSEWHERE = ("statements", "iso_invoice")


def checked_names(parsed: ParsedTable) -> ParsedTable:
    """Checks that each row names a table and a column, and gives its header only one meaning."""
    if parsed.frame.is_empty():
        return parsed
    columns: dict[str, set[str]] = {name: set() for name in _READ_ELSEWHERE}
    for each in (*TABLES.values(), AWARDS):
        if each.sections:
            layout = Layout(each, Section.DAY in each.sections)
            columns.setdefault(each.stem, set()).update(column.name for column in layout.columns)
    problems, meanings = list(parsed.problems), dict[tuple[str, str], str]()
    spelt = pl.col("table", "column").cast(pl.String).str.to_lowercase().str.replace_all(" ", "_")
    frame = parsed.frame.with_columns(spelt.cast(pl.Categorical))
    for table, name, column, file, row in frame["table", "name", "column", FILE, ROW].rows():
        if table not in columns:
            cause = f"there is no such table{suggestion(table, columns)}"
            problems.append(refusal("unknown_id", cause, file, row, "table", table))
        elif columns[table] and column not in columns[table]:
            cause = f"{table} has no such column; it has {', '.join(sorted(columns[table]))}"
            problems.append(refusal("unknown_id", cause, file, row, "column", column))
        elif (first := meanings.setdefault((table, squashed(name)), column)) != column:
            cause = f"an earlier row reads this header as {first}"
            problems.append(refusal("duplicate_key", cause, file, row, "name", name))
    return replace(parsed, frame=frame, problems=problems)


def names_for(parsed: ParsedTable, table: str) -> ColumnNames:
    if parsed.frame.is_empty():
        return {}
    return dict(parsed.frame.filter(pl.col("table") == table)["name", "column"].rows())
