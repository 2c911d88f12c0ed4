"""Sums over the lines of many charges."""

from collections.abc import Iterable

import polars as pl

from settlement.charges.charge import Charge
from settlement.charges.terms import EvaluatedRows, Evaluation, Excerpt, Expression
from settlement.charges.terms.values import Value
from settlement.core.fixed import Fixed


class Billed(Expression):
    """The billed lines, of those of `charges` that apply, that have the key of the row in hand."""

    def __init__(self, words: str, charges: Iterable[Charge]) -> None:
        self.words = words
        self.totals = {charge: charge.total() for charge in charges}

    def _applying(self, evaluated: EvaluatedRows) -> list[Expression]:
        return [total for charge, total in self.totals.items() if charge.applies(evaluated.evaluation)]

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return sum((evaluated.number(total) for total in self._applying(evaluated)), Fixed.of(0))

    def formula(self, evaluation: Evaluation | None = None) -> str:
        return f"sum({self.words})"

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        return [Excerpt(total, evaluated, rows) for total in self._applying(evaluated)]
