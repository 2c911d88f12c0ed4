"""What a formula can name: terms, keys, parameters and facts of the calendar."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import polars as pl

from settlement.charges.terms.evaluation import EvaluatedRows, Evaluation
from settlement.charges.terms.expression import (
    Excerpt,
    Expression,
    Keys,
    Operand,
    expression_of,
    keys_of,
    keys_text,
)
from settlement.charges.terms.rows import Rows
from settlement.charges.terms.values import Scalar, Value, constant_of, reshaped, value_of
from settlement.core.fixed import Fixed


class Named(Expression):
    name: str

    def formula(self, evaluation: Evaluation | None = None) -> str:
        return self.name


class Key(Named):
    """A key of whichever rows the formula is on, or of the resource that they belong to."""

    def __init__(self, name: str) -> None:
        self.name = name

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return value_of(evaluated.column(self.name))


class Fact(Named):
    """One value that the period or the run decides, such as the hours in the day."""

    def __init__(self, name: str, find: Callable[[Evaluation], Scalar]) -> None:
        self.name = name
        self.find = find

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return constant_of(evaluated.evaluation.agreed(self.find))


class Parameter(Fact):
    def __init__(self, name: str) -> None:
        super().__init__(name, lambda evaluation: evaluation.parameters.values.get(name))


class Defined(Named):
    """Has a value on each of its own rows. Other rows find theirs by key, as in a many-to-one join."""

    rows: Rows

    @property
    def home(self) -> Rows:
        return self.rows

    def compute(self, home: EvaluatedRows) -> Value:
        raise NotImplementedError

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return self.compute(evaluated) if evaluated.rows is self.rows else self.at().evaluate(evaluated)

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        return (
            super().parts(evaluated, rows)
            if evaluated.rows is self.rows
            else [Excerpt(self.at(), evaluated, rows)]
        )

    def at(self, **keys: Operand) -> Lookup:
        """The value in the row with these keys; the others are taken by name. Missing with no such row."""
        return Lookup(self, keys_of(keys))


class Term(Defined):
    """A named formula on a set of rows, with its tariff section.

    `reading` gives our reason where the tariff is misprinted, ambiguous or silent.
    `estimated` is true on the rows whose value stands in for missing data.
    """

    def __init__(
        self,
        name: str,
        rows: Rows,
        expression: Operand,
        section: str,
        description: str,
        *,
        reading: str | None = None,
        estimated: Expression | None = None,
    ) -> None:
        self.name = name
        self.rows = rows
        self.expression = expression_of(expression)
        self.operands = (self.expression,)
        self.section = section
        self.description = description
        self.reading = reading
        self.estimated = estimated

    def compute(self, home: EvaluatedRows) -> Value:
        value = home.full(self.expression)
        return value.narrowed() if isinstance(value, Fixed) else value


class Lookup(Expression):
    def __init__(self, found: Defined, keys: Keys) -> None:
        self.found = found
        self.keys = keys
        self.operands = (found, *(value for _, value in keys))

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        link = evaluated.link(self.found.rows, self.keys)
        home = evaluated.evaluation.on(self.found.rows)
        return reshaped(home.value(self.found), lambda column: column[link])

    def formula(self, evaluation: Evaluation | None = None) -> str:
        return f"{self.found.name}[{keys_text(self.keys, evaluation)}]" if self.keys else self.found.name

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        found = (
            evaluated.link(self.found.rows, self.keys).gather(rows).drop_nulls().unique(maintain_order=True)
        )
        return [Excerpt(self.found, evaluated.evaluation.on(self.found.rows), found)]


class Exists(Expression):
    """Whether other rows hold one with this row's key."""

    def __init__(self, rows: Rows, **keys: Operand) -> None:
        self.rows = rows
        self.keys = keys_of(keys)

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return evaluated.link(self.rows, self.keys).is_not_null()

    def formula(self, evaluation: Evaluation | None = None) -> str:
        keys = f"[{keys_text(self.keys, evaluation)}]" if self.keys else ""
        return f"{self.rows.name}{keys} has a row"
