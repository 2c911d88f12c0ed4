"""Input tables and their columns, as formulas see them."""

from __future__ import annotations

from settlement.charges.terms.evaluation import Built, EvaluatedRows, Evaluation
from settlement.charges.terms.rows import Rows
from settlement.charges.terms.term import Defined
from settlement.charges.terms.values import Value, value_of


class InputTable(Rows):
    def __init__(self, name: str, keys: str, *parents: Rows, in_line_order: bool = False) -> None:
        super().__init__(name, keys.split(), parents)
        self.in_line_order = in_line_order
        self._cells: dict[str, InputColumn] = {}

    def build(self, evaluation: Evaluation) -> Built:
        return evaluation.table(self.name), {}

    def __getitem__(self, column: str) -> InputColumn:
        return self._cells.setdefault(column, InputColumn(self, column))


class InputColumn(Defined):
    """A column of a table."""

    rows: InputTable

    def __init__(self, table: InputTable, column: str) -> None:
        self.name = f"{table.name}.{column}"
        self.rows = table
        self.column = column

    def compute(self, home: EvaluatedRows) -> Value:
        return value_of(home.column(self.column))
