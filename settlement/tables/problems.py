"""Problems from the rows of a frame, each at its own file and row."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.tables.schema import FILE, ROW

# Of one check. A wrong column would otherwise make an object for each of a million rows.
MOST_LISTED = 1000


def problems_in(
    rows: pl.DataFrame, kind: str, cause: str | pl.Expr, column: str | None = None
) -> list[Problem]:
    """One problem for each row. The value shown is that of `column`."""
    if rows.is_empty():
        return []
    value = plain_text(column, rows.schema[column]) if column and column in rows.columns else pl.lit(None)
    listed = rows.head(MOST_LISTED).select(
        FILE, ROW, cause=pl.lit(cause) if isinstance(cause, str) else cause, value=value
    )
    found = [Problem(kind, words, file, row, column, shown) for file, row, words, shown in listed.rows()]
    if rows.height > MOST_LISTED:
        more = f"{rows.height - MOST_LISTED:,} more rows have this problem"
        found.append(Problem(kind, more, found[-1].file, column=column))
    return found


def plain_text(column: str, dtype: pl.DataType) -> pl.Expr:
    """A column's values as text, and numbers without trailing zeros."""
    text = pl.col(column).cast(pl.String)
    return text.str.replace(r"(\.\d*?)0*$", "$1").str.strip_suffix(".") if dtype.is_decimal() else text


def other_row() -> pl.Expr:
    """Words for the row at `_other_file` and `_other_row`, with its file if that is another."""
    file, row = pl.col("_other_file"), pl.format("row {}", "_other_row")
    return pl.when(file == pl.col(FILE)).then(row).otherwise(pl.format("{}, {}", file, row))


class _Found(Protocol):
    @property
    def errors(self) -> Sequence[Problem]: ...
    @property
    def warnings(self) -> Sequence[Problem]: ...


@dataclass
class Findings:
    """What the checks have found so far. None of them raises, so that a user gets every error at once."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def refuse(self, rows: pl.DataFrame, kind: str, cause: str | pl.Expr, column: str | None = None) -> None:
        self.errors += problems_in(rows, kind, cause, column)

    def warn(self, rows: pl.DataFrame, kind: str, cause: str | pl.Expr, column: str | None = None) -> None:
        self.warnings += problems_in(rows, kind, cause, column)

    def take(self, other: _Found) -> None:
        self.errors += other.errors
        self.warnings += other.warnings

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(dict.fromkeys(self.errors))


def unreadable(file: str, cause: str, row: int | None = None) -> InputError:
    return InputError([Problem("unreadable file", cause, file, row)])


def past_limit(file: str, what: str, most: int, row: int | None = None) -> InputError:
    return InputError([Problem("past a limit", f"it has more than the limit of {most:,} {what}", file, row)])
