"""A formula as it went on one row: only the branches that were taken, and why."""

import operator
import re
from copy import copy

from settlement.charges.terms import Evaluation, Excerpt, Expression, Key, Split, Sum
from settlement.charges.terms.aggregates import Aggregate
from settlement.charges.terms.expression import Constant, Operation, OrElse, Switch, When
from settlement.charges.terms.term import Lookup
from settlement.charges.trace.steps import value_in, value_text

_OPPOSITES = {
    " < ": " >= ",
    " <= ": " > ",
    " > ": " <= ",
    " >= ": " < ",
    " = ": " != ",
    " != ": " = ",
    " is ": " is not ",
    " in ": " not in ",
}
# A negative number needs brackets wherever a sum does.
_NEGATIVE_BINDING = (Constant(0) + 0).binding


class WorkedFormula:
    """A formula with its values. `operands` made the value, and `grounds` chose among its branches."""

    def __init__(self, part: Excerpt) -> None:
        self._evaluation = part.evaluated.evaluation
        self.operands: list[Excerpt] = []
        self.grounds: list[Excerpt] = []
        self.since: list[str] = []
        self.formula = self.with_values = ""
        if isinstance(part.expression, Operation) and isinstance(value_in(part), bool):
            self._decide(part)
            return
        named, valued = self._reduce(part, self.operands)
        self.formula = text_of(named, self._evaluation)
        if len(self.operands) > 1:
            self.with_values = valued.formula()

    def _reduce(self, part: Excerpt, leaves: list[Excerpt]) -> tuple[Expression, Expression]:
        """The expression without its choices: once with names, and once with values."""
        expression = part.expression
        inner = [Excerpt(operand, part.evaluated, part.rows) for operand in expression.operands]
        if isinstance(expression, Switch):
            return self._reduce(part.parts()[0], leaves)
        if isinstance(expression, When):
            return self._reduce(inner[1 if self._decide(inner[0]) else 2], leaves)
        if isinstance(expression, OrElse):
            if value_in(inner[0]) is not None:
                return self._reduce(inner[0], leaves)
            self._reduce(inner[0], self.grounds)
            return self._reduce(inner[1], leaves)
        if isinstance(expression, Operation) and expression.compute in (operator.add, operator.sub):
            # A sum of no rows is not worth its words.
            if _is_empty_sum(inner[1]):
                return self._reduce(inner[0], leaves)
            if _is_empty_sum(inner[0]) and expression.compute is operator.add:
                return self._reduce(inner[1], leaves)
        if isinstance(expression, Operation | Split):
            named, valued = copy(expression), copy(expression)
            named.operands, valued.operands = zip(*(self._reduce(one, leaves) for one in inner), strict=True)
            return named, valued
        if isinstance(expression, Constant):
            return expression, expression
        leaves.append(part)
        value = Constant(value_text(value_in(part)))
        if value.formula().startswith("-"):
            value.binding = _NEGATIVE_BINDING
        return plain(expression), value

    def _decide(self, condition: Excerpt) -> bool:
        """Notes the fewest tests that settle the condition."""
        expression, holds = condition.expression, bool(value_in(condition))
        joiner = expression.compute if isinstance(expression, Operation) else None
        if isinstance(expression, Switch) or joiner is operator.invert:
            self._decide(condition.parts()[0])
        elif joiner in (operator.and_, operator.or_):
            tests = condition.parts()
            if holds != (joiner is operator.and_):
                tests = [test for test in tests if bool(value_in(test)) == holds][:1]
            for test in tests:
                self._decide(test)
        else:
            leaves: list[Excerpt] = []
            named, valued = self._reduce(condition, leaves)
            reason = self._asserted(named, holds)
            if len(leaves) > 1:
                reason += f" ({self._asserted(valued, holds)})"
            if reason not in self.since:
                self.since.append(reason)
            self.grounds += leaves
        return holds

    def _asserted(self, test: Expression, holds: bool) -> str:
        if holds:
            return text_of(test, self._evaluation)
        if isinstance(test, Operation):
            for sign, opposite in _OPPOSITES.items():
                if test.template.startswith("{}" + sign):
                    test.template = test.template.replace(sign, opposite, 1)
                    return text_of(test, self._evaluation)
        text = text_of(test, self._evaluation)
        return text.replace(" has a row", " has no row") if text.endswith(" has a row") else f"not {text}"


def text_of(expression: Expression, evaluation: Evaluation) -> str:
    text = re.sub(r"\bnot ([\w.]+) in \(", r"\1 not in (", expression.formula(evaluation))
    text = re.sub(r"\bnot ([\w.]+) is ", r"\1 is not ", text)
    return re.sub(r"\((\w+) over \1\b", r"(\1", text)


def _is_empty_sum(part: Excerpt) -> bool:
    return isinstance(part.expression, Sum) and not part.parts()


def plain(expression: Expression) -> Expression:
    """The expression without the arithmetic that finds its rows, whose keys the steps below show."""
    if isinstance(expression, Lookup):
        return expression.found
    if isinstance(expression, Aggregate):
        expression = copy(expression)
        expression.keys = tuple((name, key) for name, key in expression.keys if isinstance(key, Key))
    return expression
