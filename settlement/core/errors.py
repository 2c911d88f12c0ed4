"""What goes wrong, in words that a user can act on."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

_Item = TypeVar("_Item")
_Made = TypeVar("_Made")

SHOWN_OF_EACH_KIND = 20
_LONGEST_VALUE = 80


@dataclass(frozen=True)
class Problem:
    """One error or warning. `kind` is a short heading that like problems share."""

    kind: str
    cause: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        value = self.value
        if value is not None and len(value) > _LONGEST_VALUE:
            value = value[:_LONGEST_VALUE] + "..."
        parts = (
            self.file,
            None if self.row is None else f"row {self.row}",
            None if self.column is None else f"column {self.column}",
            None if value is None else f"value {value!r}",
        )
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.cause}" if place else self.cause


def report(problems: Iterable[Problem], most: int | None = SHOWN_OF_EACH_KIND) -> str:
    """Problems grouped by kind. `most` applies to each file, so that one bad file hides no other."""
    kinds: dict[str, dict[str | None, list[Problem]]] = {}
    for problem in dict.fromkeys(problems):
        kinds.setdefault(problem.kind, {}).setdefault(problem.file, []).append(problem)
    text = []
    for kind, files in kinds.items():
        text.append(f"{kind} ({sum(map(len, files.values()))}):")
        for found in files.values():
            text += [f"  {problem}" for problem in found[:most]]
            if most is not None and len(found) > most:
                text.append(f"  ... and {len(found) - most} more")
    return "\n".join(text)


class SettlementError(Exception):
    """A refusal. Its text is all that the user needs, so no traceback is shown."""


class SettlementWarning(UserWarning):
    """What the command line prints as a warning, and Python issues as one."""


def issue_warnings(problems: Iterable[Problem]) -> None:
    """One for each kind of problem, at the line that called this function's caller."""
    kinds: dict[str, list[Problem]] = {}
    for problem in problems:
        kinds.setdefault(problem.kind, []).append(problem)
    for of_kind in kinds.values():
        warnings.warn(report(of_kind), SettlementWarning, stacklevel=3)


class InputError(SettlementError):
    """Bad input, with every problem found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return f"the input is refused\n{report(self.problems)}"


class UnavailableError(SettlementError):
    """A server or a disk failed. The same step may succeed later, so the DAGs retry it."""


def each_of(items: Iterable[_Item], make: Callable[[_Item], _Made]) -> list[_Made]:
    """Goes on past bad input, and then raises one InputError with the problems of every item."""
    made: list[_Made] = []
    problems: list[Problem] = []
    for item in items:
        try:
            made.append(make(item))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))
    return made
