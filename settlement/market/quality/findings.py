"""Puts a failed expectation in a user's terms: the file, row, column and value, and what was expected."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import polars as pl

from settlement.core.errors import Problem, code_of
from settlement.market.quality.datasets import Dataset
from settlement.market.quality.suites import Rule
from settlement.tables.schema import FILE, ROW

# A file in the wrong unit fails on every row, and each run stores its report.
MOST_LISTED = 100


@dataclass(frozen=True)
class Failure:
    """The positions of the rows that fail; or, for an expectation of a whole column, what was observed."""

    rows: Sequence[int]
    observed: object


def problems_of(rule: Rule, failure: Failure, dataset: Dataset, frame: pl.DataFrame) -> tuple[Problem, ...]:
    if not failure.rows:
        files = frame[FILE].unique()
        column = rule.columns[0] if rule.columns and rule.columns[0] in dataset.in_file else None
        cause = f"found {_shown(failure.observed)[:200]} in {dataset.name}; {_expected(rule)}"
        return (_problem(rule, cause, file=files[0] if len(files) == 1 else None, column=column),)
    rows = frame[list(failure.rows[:MOST_LISTED])]
    return tuple(_at_row(rule, dataset, row) for row in rows.iter_rows(named=True))


def _at_row(rule: Rule, dataset: Dataset, row: dict[str, Any]) -> Problem:
    first = rule.columns[0]
    source = dataset.derived[first].source if first in dataset.derived else first
    column = source if source in dataset.in_file else None
    key = [f"{name} {row[name]}" for name in dataset.key if row[name] is not None]
    others = [f"{name} is {_shown(row[name])}" for name in rule.columns if name != column]
    cause = f"{'; '.join([*others, _expected(rule)])} ({', '.join(key)})"
    value = None if column is None or row[column] is None else _shown(row[column])
    return _problem(
        rule, cause, file=row[FILE], row=row[ROW], column=column, value=value, resource=row.get("resource")
    )


def _problem(rule: Rule, cause: str, **place: Any) -> Problem:
    """What a problem's name has in brackets is a hint, which follows the cause."""
    hint = rule.problem.partition("(")[2].removesuffix(")")
    return Problem(code_of(rule.problem), f"{cause}: {hint}" if hint else cause, effect=rule.effect, **place)


def _expected(rule: Rule) -> str:
    """A range is read from the arguments, as a user who edits a limit may leave its description alone."""
    kind, arguments = rule.kind, rule.arguments
    if not kind.endswith("_to_be_between"):
        return f"expected: {rule.description}"
    limits = [
        f"{strict if arguments.get(f'strict_{side}') else inclusive} {arguments[f'{side}_value']}"
        for side, inclusive, strict in (("min", "at least", "above"), ("max", "at most", "below"))
        if arguments.get(f"{side}_value") is not None
    ]
    measure = kind.removeprefix("expect_").removesuffix("_to_be_between").partition("_")[2].replace("_", " ")
    return f"expected {'' if measure == 'values' else f'the {measure} to be '}{' and '.join(limits)}"


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    if isinstance(value, float):
        value = Decimal(f"{value:.6f}")
    if isinstance(value, Decimal):
        text = f"{value:f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    return "empty" if value is None else str(value)
