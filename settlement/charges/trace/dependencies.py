"""What a formula can read in a period's era and scope, found without computing it."""

from settlement.charges.terms import (
    Distinct,
    Evaluation,
    Exists,
    Expression,
    InputTable,
    Key,
    Parameter,
    Rows,
    Term,
)
from settlement.charges.terms.aggregates import Aggregate
from settlement.charges.terms.expression import Switch
from settlement.charges.terms.rows import Subset
from settlement.charges.terms.tables import InputColumn
from settlement.charges.terms.term import Defined
from settlement.charges.totals import Billed
from settlement.charges.volume import Volume

# Tables that the engine makes from an input table of another name.
_MADE_FROM = {"tenures": "resources", "contract_terms": "contracts"}


class Dependencies:
    """The tables, columns and parameters that formulas read. `into_days` follows a month's volumes too."""

    def __init__(self, evaluation: Evaluation, *expressions: Expression, into_days: bool = False) -> None:
        self._into_days = into_days
        self._evaluation = evaluation
        self._seen: set[Expression | Rows] = set()
        # Those whose values are read, and with them those that only say which rows there are.
        self.read: set[str] = set()
        self.tables: set[str] = set()
        self.columns: set[str] = set()
        self.parameters: set[str] = set()
        self.volumes: list[Volume] = []
        self.estimable: list[Term] = []
        self._add(*expressions)

    def _add(self, *items: Expression | Rows) -> None:
        for item in items:
            if item not in self._seen:
                self._seen.add(item)
                self._add(*(self._of_rows(item) if isinstance(item, Rows) else self._of_expression(item)))

    def _of_expression(self, expression: Expression) -> list[Expression | Rows]:
        if isinstance(expression, Switch):
            return [expression.case(self._evaluation)]
        if isinstance(expression, Billed):
            return [
                charge.billed_total
                for charge in expression.charges(self._evaluation)
                # A month's evaluation does not know which tables its days have.
                if self._evaluation.period.is_month or charge.applies(self._evaluation)
            ]
        if isinstance(expression, Volume):
            self.volumes.append(expression)
            if self._into_days and self._evaluation.era in expression.eras:
                return [expression.term]
        elif isinstance(expression, InputColumn):
            self.read.add(input_of(expression.rows))
            self.columns.add(expression.column)
        elif isinstance(expression, Parameter):
            self.parameters.add(expression.name)
        elif isinstance(expression, Key):
            self.columns.add(expression.name)
        elif isinstance(expression, Term) and expression.estimated is not None:
            self.estimable.append(expression)
        if isinstance(expression, Aggregate):
            return [*expression.operands, expression.over]
        if isinstance(expression, Exists):
            return [expression.rows, *(key for _, key in expression.keys)]
        return [*expression.operands, *([expression.rows] if isinstance(expression, Defined) else [])]

    def _of_rows(self, rows: Rows) -> list[Expression | Rows]:
        self.columns.update(rows.keys)
        if isinstance(rows, InputTable):
            self.tables.add(input_of(rows))
        found: list[Expression | Rows] = list(rows.parents)
        if isinstance(rows, Distinct):
            self.columns.update(rows.carried)
            for source, keys in rows.sources:
                found += [source, *(key for _, key in keys)]
        return [*found, rows.condition] if isinstance(rows, Subset) else found


def input_of(table: InputTable) -> str:
    return _MADE_FROM.get(table.name, table.name)
