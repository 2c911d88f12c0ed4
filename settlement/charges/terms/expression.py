"""Expressions: constants, operators and choices, each able to compute, print and trace itself."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import Any

import polars as pl

from settlement.charges.terms.evaluation import EvaluatedRows, Evaluation, RowSet
from settlement.charges.terms.values import Scalar, Value, column_of, constant_of, reshaped
from settlement.core import fixed
from settlement.core.columns import broadcast, filled, pick
from settlement.core.fixed import Fixed

NEGLIGIBLE = Decimal("0.00001")

_CHOICE, _OR, _AND, _COMPARISON, _SUM, _PRODUCT, _ATOM = range(7)


def _choose(condition: pl.Series, then: Value, otherwise: Value) -> Value:
    if isinstance(then, Fixed) and isinstance(otherwise, Fixed):
        return fixed.choose(condition, then, otherwise)
    return pick(condition, column_of(then), column_of(otherwise))


@dataclass(frozen=True, eq=False)
class Excerpt:
    """An expression on some rows: one step of a trace."""

    expression: Expression
    evaluated: EvaluatedRows
    rows: pl.Series

    def values(self) -> pl.Series:
        """The value on each of the rows. Numbers come as Decimal."""
        value = self.evaluated.full(self.expression)
        found = reshaped(value, lambda column: column[self.rows])
        return found.to_decimal() if isinstance(found, Fixed) else found

    def parts(self) -> list[Excerpt]:
        """What these values were computed from. A branch that no row took is left out."""
        return [part for part in self.expression.parts(self.evaluated, self.rows) if len(part.rows)]

    def where(self, keep: pl.Series) -> Excerpt:
        return Excerpt(self.expression, self.evaluated, self.rows.filter(keep))


class Expression:
    operands: tuple[Expression, ...] = ()
    binding = _ATOM

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        raise NotImplementedError

    def formula(self, evaluation: Evaluation | None = None) -> str:
        """The expression as text. Given an evaluation, only what holds in its era, rules and scope."""
        raise NotImplementedError

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        return [Excerpt(operand, evaluated, rows) for operand in self.operands]

    def inside(self, binding: int, evaluation: Evaluation | None) -> str:
        """The formula, in brackets if it binds less tightly than its surroundings."""
        text = self.formula(evaluation)
        return f"({text})" if self.binding < binding else text

    @property
    def identity(self) -> Hashable:
        return self

    @property
    def home(self) -> RowSet | None:
        return None

    def __bool__(self) -> bool:
        raise TypeError("use & and |, not `and` and `or`")

    def __add__(self, other: Operand) -> Expression:
        return Operation("{} + {}", operator.add, self, other, binding=_SUM)

    def __sub__(self, other: Operand) -> Expression:
        return Operation("{} - {}", operator.sub, self, other, binding=_SUM)

    def __rsub__(self, other: Operand) -> Expression:
        return expression_of(other) - self

    def __mul__(self, other: Operand) -> Expression:
        return Operation("{} * {}", operator.mul, self, other, binding=_PRODUCT)

    def __neg__(self) -> Expression:
        return Operation("-{}", operator.neg, self, binding=_PRODUCT)

    def __abs__(self) -> Expression:
        return Operation("abs({})", abs, self)

    def __and__(self, other: Expression) -> Expression:
        return Operation("{} and {}", operator.and_, self, other, binding=_AND)

    def __or__(self, other: Expression) -> Expression:
        return Operation("{} or {}", operator.or_, self, other, binding=_OR)

    def __invert__(self) -> Expression:
        return Operation("not {}", operator.invert, self, binding=_COMPARISON)

    def _compared(self, sign: str, test: Callable[[Any, Any], pl.Series], other: Operand) -> Expression:
        def compare(left: Value, right: Value) -> pl.Series:
            if isinstance(left, Fixed) and isinstance(right, Fixed):
                return left.compare(test, right)
            return test(left, right)

        return Operation(f"{{}} {sign} {{}}", compare, self, other, binding=_COMPARISON)

    def __lt__(self, other: Operand) -> Expression:
        return self._compared("<", operator.lt, other)

    def __le__(self, other: Operand) -> Expression:
        return self._compared("<=", operator.le, other)

    def __gt__(self, other: Operand) -> Expression:
        return self._compared(">", operator.gt, other)

    def __ge__(self, other: Operand) -> Expression:
        return self._compared(">=", operator.ge, other)

    def equals(self, other: Operand) -> Expression:
        return self._compared("=", operator.eq, other)

    def differs_from(self, other: Operand) -> Expression:
        return self._compared("!=", operator.ne, other)

    def is_one_of(self, *names: str) -> Expression:
        """Whether the id is among `names`. It is false, not missing, for an empty one."""

        def test(column: pl.Series) -> pl.Series:
            found = reduce(operator.or_, (column == filled(name, pl.Categorical, 1) for name in names))
            return found & column.is_not_null() if column.has_nulls() else found

        text = f"{{}} is {names[0]}" if len(names) == 1 else f"{{}} in ({', '.join(names)})"
        return Operation(text, test, self, binding=_COMPARISON)

    def is_missing(self) -> Expression:
        return Operation("{} is missing", lambda value: column_of(value).is_null(), self, binding=_COMPARISON)

    def or_else(self, other: Operand) -> Expression:
        return OrElse(self, expression_of(other))


Operand = Expression | Scalar


class Constant(Expression):
    def __init__(self, scalar: Scalar) -> None:
        self.scalar = scalar

    @property
    def identity(self) -> Hashable:
        return self.scalar

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return constant_of(self.scalar)

    def formula(self, evaluation: Evaluation | None = None) -> str:
        if isinstance(self.scalar, bool):
            return str(self.scalar).lower()
        return "empty" if self.scalar is None else str(self.scalar)


def expression_of(operand: Operand) -> Expression:
    return operand if isinstance(operand, Expression) else Constant(operand)


# How one set of rows names the key of another, where the columns' names do not say.
Keys = tuple[tuple[str, Expression], ...]


def keys_of(given: dict[str, Operand]) -> Keys:
    return tuple((name, expression_of(value)) for name, value in given.items())


def keys_text(keys: Keys, evaluation: Evaluation | None) -> str:
    return ", ".join(f"{name}={value.formula(evaluation)}" for name, value in keys)


class Operation(Expression):
    """`compute` applied row by row; `template` prints it."""

    def __init__(
        self, template: str, compute: Callable[..., Value], *operands: Operand, binding: int = _ATOM
    ) -> None:
        self.template = template
        self.compute = compute
        self.operands = tuple(map(expression_of, operands))
        self.binding = binding

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return self.compute(*(evaluated.value(operand) for operand in self.operands))

    def formula(self, evaluation: Evaluation | None = None) -> str:
        first, *others = self.operands
        if self.binding == _ATOM and " / " not in self.template:
            return self.template.format(*(operand.formula(evaluation) for operand in self.operands))
        binding = min(self.binding, _PRODUCT)
        later = (operand.inside(binding + 1, evaluation) for operand in others)
        return self.template.format(first.inside(binding, evaluation), *later)


class Valued(Operation):
    """A quantity times its price. A price may be missing where the quantity is next to nothing."""

    def __init__(self, quantity: Operand, price: Operand) -> None:
        super().__init__("{} * {}", operator.mul, quantity, price, binding=_PRODUCT)

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        quantity = Fixed.of(evaluated.value(self.operands[0]))
        if not quantity.largest():
            return quantity
        product = quantity * Fixed.of(evaluated.value(self.operands[1]))
        if not product.units.has_nulls():
            return product
        negligible = abs(quantity).compare(operator.le, NEGLIGIBLE)
        return fixed.choose(negligible & product.units.is_null(), 0, product)


class OrElse(Expression):
    """The first operand, or the second where that is missing."""

    binding = _CHOICE

    def __init__(self, first: Expression, second: Expression) -> None:
        self.operands = (first, second)

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        first = evaluated.value(self.operands[0])
        if not column_of(first).has_nulls():
            return first
        return _choose(column_of(first).is_not_null(), first, evaluated.value(self.operands[1]))

    def formula(self, evaluation: Evaluation | None = None) -> str:
        return ", else ".join(operand.formula(evaluation) for operand in self.operands)

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        first, second = (Excerpt(operand, evaluated, rows) for operand in self.operands)
        return first, second.where(first.values().is_null())


class When(Expression):
    binding = _CHOICE

    def __init__(self, condition: Expression, then: Operand, otherwise: Operand) -> None:
        self.operands = (condition, expression_of(then), expression_of(otherwise))

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        condition, then, otherwise = self.operands
        holds = column_of(evaluated.value(condition))
        if not holds.has_nulls() and (holds.all() or not holds.any()):
            return evaluated.value(then if holds.any() else otherwise)
        return _choose(holds, evaluated.value(then), evaluated.value(otherwise))

    def formula(self, evaluation: Evaluation | None = None) -> str:
        condition, then, otherwise = self.operands
        return (
            f"if {condition.inside(_OR, evaluation)} then {then.inside(_OR, evaluation)} "
            f"else {otherwise.formula(evaluation)}"
        )

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        condition, then, otherwise = (Excerpt(operand, evaluated, rows) for operand in self.operands)
        holds = broadcast(condition.values(), len(rows))
        return condition, then.where(holds), otherwise.where(~holds)


class Switch(Expression):
    """One formula for each era, set of rules, scope or span of dates. The other cases are never computed."""

    binding = _CHOICE

    def __init__(self, select: Callable[[Evaluation], str], cases: Mapping[str, Operand]) -> None:
        self.select = select
        self.cases = {name: expression_of(case) for name, case in cases.items()}
        self.operands = tuple(self.cases.values())

    def case(self, evaluation: Evaluation) -> Expression:
        return self.cases[evaluation.agreed(self.select)]

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return evaluated.value(self.case(evaluated.evaluation))

    def formula(self, evaluation: Evaluation | None = None) -> str:
        if evaluation is not None:
            return self.case(evaluation).formula(evaluation)
        names: dict[str, list[str]] = {}
        for name, case in self.cases.items():
            names.setdefault(case.formula(), []).append(name)
        return "; ".join(f"{', '.join(sharing)}: {text}" for text, sharing in names.items())

    def inside(self, binding: int, evaluation: Evaluation | None) -> str:
        if evaluation is None:
            return super().inside(binding, evaluation)
        return self.case(evaluation).inside(binding, evaluation)

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        return [Excerpt(self.case(evaluated.evaluation), evaluated, rows)]
