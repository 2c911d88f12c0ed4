"""Expressions that take many rows to one value, and the split that goes the other way."""

from collections.abc import Iterable

import polars as pl

from settlement.charges.terms.evaluation import EvaluatedRows, Evaluation
from settlement.charges.terms.expression import (
    Excerpt,
    Expression,
    Operand,
    expression_of,
    keys_of,
    keys_text,
)
from settlement.charges.terms.rows import Repeated, Rows
from settlement.charges.terms.term import Term
from settlement.charges.terms.values import Value, column_of
from settlement.core import fixed
from settlement.core.columns import NO_ROW, filled, inverse, row_numbers
from settlement.core.fixed import Fixed
from settlement.core.index import Index


class Aggregate(Expression):
    """One value from those of `over` that have this row's key. `keys` says how they name it, if otherwise."""

    word: str

    def __init__(self, each: Operand, over: Rows, where: Expression | None = None, **keys: Operand) -> None:
        self.each = expression_of(each)
        self.over = over
        self.where = where
        self.keys = keys_of(keys)
        self.operands = (self.each, *([] if where is None else [where]), *(key for _, key in self.keys))

    def groups(self, evaluated: EvaluatedRows) -> tuple[EvaluatedRows, pl.Series]:
        """The rows aggregated, and the row of `evaluated` to which each belongs."""
        source = evaluated.evaluation.on(self.over)
        link = source.link(evaluated.rows, self.keys)
        if self.where is not None:
            link = link.zip_with(column_of(source.full(self.where)), NO_ROW)
        return source, link

    def condition_text(self, evaluation: Evaluation | None) -> str:
        where = "" if self.where is None else f" where {self.where.formula(evaluation)}"
        return where + (f", by {keys_text(self.keys, evaluation)}" if self.keys else "")

    def formula(self, evaluation: Evaluation | None = None) -> str:
        each = self.each.formula(evaluation)
        over = "" if f"{self.over.name}." in each else f" over {self.over.name}"
        return f"{self.word}({each}{over}{self.condition_text(evaluation)})"

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        source, link = self.groups(evaluated)
        return [Excerpt(self.each, source, link.is_in(rows.implode()).arg_true())]


class Sum(Aggregate):
    word = "sum"

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        if not evaluated.evaluation.on(self.over).height:
            return Fixed.of(0)
        if (total := self._by_runs(evaluated)) is not None:
            return total
        source, link = self.groups(evaluated)
        if link.null_count() == len(link):
            return Fixed.of(0)
        return source.number(self.each).sum_by(link, evaluated.height)

    def _by_runs(self, evaluated: EvaluatedRows) -> Fixed | None:
        """Adds up repeated rows by their place, which is many times quicker than grouping them."""
        evaluation, rows, length = evaluated.evaluation, self.over, 1
        while isinstance(rows, Repeated) and rows.keys[-1] not in evaluated.rows.keys:
            if not (times := rows.uniform_times(evaluation)):
                break
            rows, length = rows.parents[0], length * times
        # Where all resources' hours go into the day's, each resource's rows link as the first one's do.
        places = (
            isinstance(rows, Repeated) and evaluated.keys == rows.own_keys and rows.uniform_times(evaluation)
        )
        if (length == 1 and not places) or self.keys or not evaluated.height:
            return None
        source = evaluation.on(self.over)
        counts = None if self.where is None else column_of(source.full(self.where))
        if counts is not None and not counts.any():
            return Fixed.of(0)
        each = source.number(self.each)
        if counts is not None:
            each = fixed.choose(counts, each, 0)
        if each.units.has_nulls():
            return None
        sums = each.sum_runs(length) if length > 1 else each
        if rows is evaluated.rows:
            return sums
        link = evaluation.on(rows).link(evaluated.rows)
        if places:
            sums, link = sums.sum_across_runs(places), link[:places]
        return sums.sum_by(link, evaluated.height)


class Count(Sum):
    def __init__(self, over: Rows, where: Expression | None = None, **keys: Operand) -> None:
        super().__init__(1, over, where, **keys)

    def formula(self, evaluation: Evaluation | None = None) -> str:
        return f"count({self.over.name}{self.condition_text(evaluation)})"


class Some(Aggregate):
    """Whether there is any such row."""

    def __init__(self, over: Rows, where: Expression | None = None, **keys: Operand) -> None:
        super().__init__(True, over, where, **keys)

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        _, link = self.groups(evaluated)
        return inverse(link.drop_nulls(), evaluated.height).is_not_null()

    def formula(self, evaluation: Evaluation | None = None) -> str:
        return f"any({self.over.name}{self.condition_text(evaluation)})"


class Largest(Aggregate):
    """The largest value, which is missing where there is no row."""

    word = "largest"

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        source, link = self.groups(evaluated)
        each = source.number(self.each)
        rows = pl.DataFrame({"group": link, "units": each.units}).drop_nulls("group")
        found = rows.group_by("group").max()
        empty = filled(None, each.units.dtype, evaluated.height)
        return Fixed(empty.scatter(found["group"], found["units"]), each.scale)


class Split(Expression):
    """This row's whole cents of `pool`. Ties go to the row with the smaller key."""

    def __init__(self, pool: Term, weight: Operand, total_weight: Term) -> None:
        self.pool = pool
        self.weight = expression_of(weight)
        # The total is here for the reader, who checks a share with it.
        self.operands = (pool, self.weight, total_weight)

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        totals = evaluated.evaluation.on(self.pool.rows).number(self.pool)
        takers = [evaluated.column(key) for key in evaluated.rows.keys if key not in self.pool.rows.keys]
        order = row_numbers(evaluated.height) if evaluated.rows.in_line_order else Index(takers).packed
        return fixed.split(totals, evaluated.number(self.weight), evaluated.link(self.pool.rows), order)

    def formula(self, evaluation: Evaluation | None = None) -> str:
        pool, weight, total_weight = (operand.formula(evaluation) for operand in self.operands)
        return f"split({pool}, by {weight} of {total_weight})"
