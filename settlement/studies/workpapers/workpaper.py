"""A job's working, step by step.

A step is computed from the same formula that the workpaper prints, so the two cannot disagree.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import polars as pl

from settlement.core.errors import Effect, InputError, Problem
from settlement.core.rounding import c, cents, dollars, p, q, rounded, split

Row = Mapping[str, Any]
Tables = Mapping[str, pl.DataFrame]
Operand = Decimal | int | Sequence[Decimal]

_OPERATORS: dict[type[ast.operator], Callable[[Fraction, Fraction], Fraction]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {f.__name__: f for f in (q, p, c, min, max, abs, sum)}
_NAME = re.compile(r"[a-z_]\w*")
_MOST_PLACES = 30
MOST_EXHIBIT_ROWS = 50_000


@dataclass(frozen=True)
class WorkpaperStep:
    """One figure or decision. `working` is the formula with its values filled in."""

    name: str
    formula: str
    working: str
    result: Decimal | str
    section: str


@dataclass(frozen=True)
class Exhibit:
    """One step taken for many rows. `note` says how its columns are worked out."""

    title: str
    note: str
    section: str
    rows: pl.DataFrame


@dataclass
class WorkpaperPart:
    heading: str
    steps: list[WorkpaperStep] = field(default_factory=list)
    exhibits: list[Exhibit] = field(default_factory=list)


class Workpaper:
    """Collects a job's steps, warnings and errors. A section marked (R) rests on one of our readings."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.parts: list[WorkpaperPart] = []
        self.inputs: Tables = {}
        self.warnings: list[Problem] = []
        self._errors: list[Problem] = []

    def begin(self, heading: str) -> None:
        self.parts.append(WorkpaperPart(heading))

    def step(self, name: str, formula: str, section: str, /, **values: Operand) -> Decimal:
        """Works out `formula` exactly. One that divides must round, with q, p or c."""
        tree = ast.parse(formula, mode="eval").body
        result = _as_decimal(Fraction(_evaluate(tree, values)), _places(tree, values))
        working = _NAME.sub(lambda word: _shown(values[word[0]]) if word[0] in values else word[0], formula)
        self.parts[-1].steps.append(WorkpaperStep(name, formula, working, result, section))
        return result

    def split(
        self, name: str, section: str, total: Decimal, weights: Mapping[str, Decimal]
    ) -> dict[str, Decimal]:
        """Shares `total` in whole cents, with a step for each key that has a positive weight."""
        shares = dict.fromkeys(weights, dollars(0))
        whole = sum((weight for weight in weights.values() if weight > 0), Decimal(0))
        for key, share in split(cents(total), weights).items():
            shares[key] = dollars(share)
            working = f"split({_shown(total)} * {_shown(weights[key])} / {_shown(whole)})"
            formula = "split(total * weight / all_weights)"
            self.parts[-1].steps.append(
                WorkpaperStep(f"{name}: {key}", formula, working, shares[key], section)
            )
        return shares

    def finding(self, name: str, test: str, working: str, answer: str, section: str) -> None:
        """Records a step whose result is a decision."""
        self.parts[-1].steps.append(WorkpaperStep(name, test, working, answer, section))

    def test(self, name: str, test: str, working: str, holds: bool, section: str) -> bool:
        self.finding(name, test, working, "yes" if holds else "no", section)
        return holds

    def exhibit(self, title: str, note: str, section: str, rows: pl.DataFrame) -> None:
        if rows.height > MOST_EXHIBIT_ROWS:
            self.warn("workpaper_cut_short", f"{title} shows only its first {MOST_EXHIBIT_ROWS:,} rows")
        if rows.height:
            self.parts[-1].exhibits.append(Exhibit(title, note, section, rows.head(MOST_EXHIBIT_ROWS)))

    def warn(
        self,
        code: str,
        cause: str,
        row: Row | None = None,
        column: str | None = None,
        effect: Effect = Effect.NOTE,
    ) -> None:
        self.warnings.append(replace(_problem(code, cause, row, column), effect=effect))

    def refuse(self, code: str, cause: str, row: Row | None = None, column: str | None = None) -> None:
        """Notes an error and carries on, so that `stop_if_refused` reports them all together."""
        self._errors.append(_problem(code, cause, row, column))

    def refuse_rows(self, code: str, cause: str, rows: pl.DataFrame, column: str) -> None:
        for row in rows.iter_rows(named=True):
            self.refuse(code, cause, row, column)

    def stop_if_refused(self) -> None:
        if self._errors:
            raise InputError(self._errors)


@dataclass(frozen=True)
class JobResult:
    """What a job returns: its tables by name, and how it got them."""

    tables: Tables
    workpaper: Workpaper


def _problem(code: str, cause: str, row: Row | None, column: str | None) -> Problem:
    row = row or {}
    value = row.get(column) if column else None
    return Problem(
        code, cause, row.get("_file"), row.get("_row"), column, None if value is None else str(value)
    )


def _evaluate(node: ast.expr, values: Mapping[str, Operand]) -> Any:
    """Works out a formula. Gives a Fraction, a Decimal straight from rounding, or Fractions to be summed."""
    match node:
        case ast.Constant(int(number)):
            return Fraction(number)
        case ast.Name(name):
            value = values[name]
            return [*map(Fraction, value)] if isinstance(value, Sequence) else Fraction(value)
        case ast.UnaryOp(ast.USub(), operand):
            return -Fraction(_evaluate(operand, values))
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](
                Fraction(_evaluate(left, values)), Fraction(_evaluate(right, values))
            )
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*(_evaluate(argument, values) for argument in arguments))
    raise ValueError(f"{ast.unparse(node)} is not arithmetic")


def _places(node: ast.AST, values: Mapping[str, Operand]) -> int:
    """The most decimals of any term, so that dollars still look like dollars."""
    numbers: Operand = []
    match node:
        case ast.Call(ast.Name("q" | "p" | "c")):
            numbers = _evaluate(node, values)
        case ast.Name(name):
            numbers = values.get(name, [])
        case _:
            return max((_places(child, values) for child in ast.iter_child_nodes(node)), default=0)
    numbers = numbers if isinstance(numbers, Sequence) else [Decimal(numbers)]
    return max([0, *(-int(Decimal(number).as_tuple().exponent) for number in numbers)])


def _as_decimal(exact: Fraction, fewest_places: int) -> Decimal:
    for places in range(fewest_places, _MOST_PLACES):
        if rounded(exact, places) == exact:
            return rounded(exact, places)
    raise ValueError(f"{exact} has no last decimal: the formula must round")


def _shown(value: Operand) -> str:
    if isinstance(value, Sequence):
        return "; ".join(map(_shown, value))
    return f"({plain(value)})" if value < 0 else plain(value)


def plain(number: Decimal | int) -> str:
    """The number with thousands separators, and no trailing zeros but those of money's two decimals."""
    text = f"{Decimal(number):,f}"
    decimals = text.partition(".")[2]
    return text.rstrip("0").rstrip(".") if len(decimals) > 2 else text
