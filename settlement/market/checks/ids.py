"""Ids that another table must list."""

from collections.abc import Iterator

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.core.words import suggestion
from settlement.reading.parsing import ParsedTable
from settlement.reading.values.converted import distinct
from settlement.tables.problems import refused

_SUGGESTED = 20


def unknown_rows(frame: pl.DataFrame, column: str, known: pl.Series) -> pl.DataFrame:
    if frame.is_empty() or distinct(frame[column]) <= distinct(known):
        return frame.clear()
    return frame.filter(~pl.col(column).is_in(known.implode()))


def check_known(frame: pl.DataFrame, column: str, known: pl.Series, cause: str) -> Iterator[Problem]:
    rows = unknown_rows(frame, column, known)
    if rows.height:
        names = sorted(distinct(known))
        hints = {name: id_hint(name, names) for name in rows[column].unique(maintain_order=True)[:_SUGGESTED]}
        hint = pl.col(column).cast(pl.String).replace_strict(hints, default="")
        yield from refused(rows, "unknown_id", pl.lit(cause) + hint, column)


def id_hint(name: str, known: list[str]) -> str:
    for other in known:
        if name.isdigit() and other.lstrip("0") == name.lstrip("0"):
            return f"; did you mean {other}? A spreadsheet drops leading zeros unless the column is text"
    return suggestion(name, known)


def check_ids(
    parsed: ParsedTable,
    column: str,
    listing: ParsedTable,
    at_any_date: ParsedTable | None = None,
) -> Iterator[Problem]:
    """`listing` has the ids in its first key column. An id whose own row is bad still counts as listed."""
    name, key = listing.table.stem, listing.table.key[0]
    known = listing.every_row[key]
    rows = unknown_rows(parsed.every_row, column, known)
    if rows.is_empty() or not listing.whole:
        return
    if at_any_date is not None:
        if at_any_date.is_blank:
            cause = f"{name} is missing or has no rows, and {parsed.file} needs it for its column {column}"
            yield Problem(
                "missing_table", cause, listing.file or f"reference/{name}.csv", effect=Effect.REFUSED
            )
        lapsed = pl.col(column).is_in(at_any_date.every_row[key].implode())
        yield from refused(
            rows.filter(lapsed), "unknown_id", f"its rows in {name} are for other dates", column
        )
        rows = rows.filter(~lapsed)
    yield from check_known(rows, column, known, f"it is not in {name}")
