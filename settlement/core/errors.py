"""What goes wrong, in words that a user can act on."""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Made = TypeVar("_Made")

SHOWN_OF_EACH_KIND = 20
_LONGEST_VALUE = 80


class Effect(StrEnum):
    """What a problem does to a result. `acceptance.py` says what each purpose does with each."""

    REFUSED = "refused"
    # Input that may hold money was not read.
    DROPPED = "dropped"
    # A wrong unit, sign or set-up is the likelier cause.
    SUSPECT = "suspect"
    # A value was estimated, or taken from another.
    STAND_IN = "stand_in"
    # A step that cannot be undone, and that looks as if it was not meant.
    SLIP = "slip"
    # Unusual but believable, or bearing on no amount.
    NOTE = "note"


@dataclass(frozen=True)
class Problem:
    """One error or warning. Like problems share a `code`, which is stable: users accept problems by it."""

    code: str
    cause: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None
    effect: Effect = Effect.NOTE
    # The resource that it is about, by which the table `accepted` can accept it.
    resource: str | None = None

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Problem":
        """Reads a problem that a run stored. Before 0.3.0 it had a `kind` in words, and no effect."""
        if "kind" in fields:
            fields = {**fields, "code": code_of(fields["kind"])}
            del fields["kind"]
            if fields["code"] in ("estimated_meter_data", "estimated_price", "no_lap_price"):
                fields["effect"] = Effect.STAND_IN
        return cls(**{**fields, "effect": Effect(fields.get("effect", Effect.NOTE))})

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


def code_of(words: str) -> str:
    """The code of a problem that is named in words: "Negative load (a sign?)" gives `negative_load`."""
    return re.sub(r"\W+", "_", words.partition("(")[0].lower()).strip("_")


def report(problems: Iterable[Problem], most: int | None = SHOWN_OF_EACH_KIND) -> str:
    """Problems grouped by code. `most` applies to each file, so that one bad file hides no other."""
    codes: dict[str, dict[str | None, list[Problem]]] = {}
    for problem in dict.fromkeys(problems):
        codes.setdefault(problem.code, {}).setdefault(problem.file, []).append(problem)
    text = []
    for code, files in codes.items():
        text.append(f"{code} ({sum(map(len, files.values()))}):")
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
    """One for each code, at the line that called this function's caller."""
    codes: dict[str, list[Problem]] = {}
    for problem in problems:
        codes.setdefault(problem.code, []).append(problem)
    for of_code in codes.values():
        warnings.warn(report(of_code), SettlementWarning, stacklevel=3)


class InputError(SettlementError):
    """Bad input, with every problem found."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(
            replace(problem, effect=Effect.REFUSED) if problem.effect is Effect.NOTE else problem
            for problem in problems
        )
        super().__init__(self.problems)

    def __str__(self) -> str:
        return self.text()

    @property
    def acceptable(self) -> list[str]:
        """The codes that `--accept` would let through."""
        return list(dict.fromkeys(each.code for each in self.problems if each.effect is not Effect.REFUSED))

    def text(self, most: int | None = SHOWN_OF_EACH_KIND) -> str:
        is_slip = all(problem.effect is Effect.SLIP for problem in self.problems)
        heading = "this looks like a slip" if is_slip else "the input is refused"
        flags = " ".join(f"--accept {code}" for code in self.acceptable)
        advice = f"\nIf you have checked this and it is right, add: {flags}" if flags else ""
        if any(problem.effect is Effect.STAND_IN for problem in self.problems):
            advice += "\n--allow-estimates accepts every stand-in"
        return f"{heading}\n{report(self.problems, most)}{advice}"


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
