"""Sums over the lines of many charges."""

from collections.abc import Iterable

import polars as pl

from settlement.charges.charge import Charge, Family
from settlement.charges.terms import EvaluatedRows, Evaluation, Excerpt, Expression
from settlement.charges.terms.values import Value
from settlement.core.fixed import Fixed


class Billed(Expression):
    """The billed lines of the families that have the key of the row in hand."""

    def __init__(self, words: str, *families: Family) -> None:
        self.words = words
        self.families = families

    def charges(self, evaluation: Evaluation) -> list[Charge]:
        return [charge for family in self.families for charge in family.in_force(evaluation)]

    def _totals(self, evaluation: Evaluation) -> list[Expression]:
        return [charge.billed_total for family in self.families for charge in family.applying(evaluation)]

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        return sum((evaluated.number(total) for total in self._totals(evaluated.evaluation)), Fixed.of(0))

    def formula(self, evaluation: Evaluation | None = None) -> str:
        return f"sum({self.words})"

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        return [Excerpt(total, evaluated, rows) for total in self._totals(evaluated.evaluation)]
