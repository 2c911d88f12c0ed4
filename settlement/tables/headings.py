"""The headers that users' files gave our columns, so that a problem names the column that the user sees."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from settlement.core.errors import Problem


class Heading(NamedTuple):
    """With `converted`, our column's values were worked out from the file's, as `mwh` is from `MW`."""

    header: str
    converted: bool = False


# By file, then by our column. A column that has our own name is left out.
Headings = Mapping[str, Mapping[str, Heading]]


def with_users_columns(problems: Iterable[Problem], headings: Headings) -> list[Problem]:
    return [_reworded(problem, headings.get(problem.file or "", {})) for problem in problems]


def _reworded(problem: Problem, headings: Mapping[str, Heading]) -> Problem:
    heading = headings.get(problem.column or "")
    if heading is None:
        return problem
    if heading.converted and problem.value is not None:
        cause = f"it gives {problem.column} {problem.value}: {problem.cause}"
        return replace(problem, column=heading.header, value=None, cause=cause)
    return replace(problem, column=heading.header)
