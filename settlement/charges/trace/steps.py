"""The tree that an explanation is made of."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum

from settlement.charges.terms import Excerpt
from settlement.charges.terms.values import Scalar
from settlement.core.rounding import MONEY_PLACES

# The key of the steps above one.
Context = Mapping[str, Scalar]


class TraceKind(StrEnum):
    TERM = "term"
    INPUT = "input"
    PARAMETER = "parameter"
    # A row that was looked for, and is not there.
    ABSENT = "absent"
    # Rows of a sum that are counted, and not followed.
    FOLDED = "folded"


@dataclass(frozen=True)
class SourceRows:
    """Some rows of a file, as the user's editor counts them. None are given if they are too many."""

    file: str
    rows: Sequence[int] = ()


@dataclass
class TraceStep:
    kind: TraceKind
    name: str
    value: Scalar = None
    # Only what differs from the steps above.
    key: Mapping[str, Scalar] = field(default_factory=dict)
    # The branch that was taken, the same with its values, and why that branch.
    formula: str = ""
    worked: str = ""
    since: Sequence[str] = ()
    note: str = ""
    section: str = ""
    description: str = ""
    reading: str | None = None
    estimated: bool = False
    # Its rows were not followed, and the day has estimates in terms that they read.
    maybe_estimated: bool = False
    sources: Sequence[SourceRows] = ()
    steps: list[TraceStep] = field(default_factory=list)

    def walk(self, depth: int = 0) -> Iterator[tuple[int, TraceStep]]:
        yield depth, self
        for step in self.steps:
            yield from step.walk(depth + 1)


def value_in(part: Excerpt) -> Scalar:
    """The value of a part that has one row."""
    value: Scalar = part.values()[0]
    return value


def value_text(value: Scalar) -> str:
    if isinstance(value, Decimal):
        text = f"{value:f}"
        is_dollars = value.as_tuple().exponent == -MONEY_PLACES
        return text if is_dollars or "." not in text else text.rstrip("0").removesuffix(".")
    if isinstance(value, bool):
        return str(value).lower()
    return "empty" if value is None else str(value)
