"""Problems from the rows of a frame, each at its own file and row."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from settlement.core.errors import Effect, InputError, Problem
from settlement.tables.schema import FILE, ROW

# Of one check. A wrong column would otherwise make an object for each of a million rows.
MOST_LISTED = 1000
# Makes a problem that is an error.
refusal = partial(Problem, effect=Effect.REFUSED)


def problems_in(
    rows: pl.DataFrame,
    code: str,
    cause: str | pl.Expr,
    column: str | None = None,
    effect: Effect = Effect.NOTE,
) -> list[Problem]:
    """One problem for each row. The value shown is that of `column`."""
    if rows.is_empty():
        return []
    value = plain_text(column, rows.schema[column]) if column and column in rows.columns else pl.lit(None)
    listed = rows.head(MOST_LISTED).select(
        FILE,
        ROW,
        cause=pl.lit(cause) if isinstance(cause, str) else cause,
        value=value,
        resource=pl.col("resource").cast(pl.String) if "resource" in rows.columns else pl.lit(None),
    )
    found = [
        Problem(code, words, file, row, column, shown, effect, resource)
        for file, row, words, shown, resource in listed.rows()
    ]
    if rows.height > MOST_LISTED:
        more = f"{rows.height - MOST_LISTED:,} more rows have this problem"
        found.append(Problem(code, more, found[-1].file, column=column, effect=effect))
    return found


def refused(rows: pl.DataFrame, code: str, cause: str | pl.Expr, column: str | None = None) -> list[Problem]:
    """An error for each row."""
    return problems_in(rows, code, cause, column, Effect.REFUSED)


def as_errors(problems: Iterable[Problem]) -> list[Problem]:
    return [replace(problem, effect=Effect.REFUSED) for problem in problems]


def plain_text(column: str, dtype: pl.DataType) -> pl.Expr:
    """A column's values as text, and numbers without trailing zeros."""
    text = pl.col(column).cast(pl.String)
    return text.str.replace(r"(\.\d*?)0*$", "$1").str.strip_suffix(".") if dtype.is_decimal() else text


def other_row() -> pl.Expr:
    """Words for the row at `_other_file` and `_other_row`, with its file if that is another."""
    file, row = pl.col("_other_file"), pl.format("row {}", "_other_row")
    return pl.when(file == pl.col(FILE)).then(row).otherwise(pl.format("{}, {}", file, row))


def errors_in(problems: Iterable[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.effect is Effect.REFUSED]


def raise_errors(problems: Iterable[Problem]) -> None:
    if errors := errors_in(problems):
        raise InputError(dict.fromkeys(errors))


class WithProblems:
    """What was read, with all that is wrong with it, so that a user gets every error at once."""

    problems: Sequence[Problem]

    @property
    def errors(self) -> list[Problem]:
        return errors_in(self.problems)

    @property
    def warnings(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.effect is not Effect.REFUSED]


def unreadable(file: str, cause: str, row: int | None = None) -> InputError:
    return InputError([Problem("unreadable_file", cause, file, row)])


def past_limit(file: str, what: str, most: int, row: int | None = None) -> InputError:
    return InputError([Problem("past_a_limit", f"it has more than the limit of {most:,} {what}", file, row)])
