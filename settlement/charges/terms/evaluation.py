"""Computes terms when they are first asked for, and remembers them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, Protocol, Self, TypeVar

import polars as pl

from settlement.charges.terms.memo import Memo
from settlement.charges.terms.values import Value, column_of, reshaped
from settlement.core.columns import ROW, broadcast, filled, inverse, row_numbers
from settlement.core.fixed import Fixed
from settlement.core.index import Index
from settlement.tables.snapshot import Snapshot

# The key that says which of several days a row is of, by the day's place among them.
PLACE = "_place"
_Answer = TypeVar("_Answer", bound=Hashable)


class Computable(Hashable, Protocol):
    """All that an evaluation knows of an `Expression`."""

    @property
    def home(self) -> RowSet | None:
        """The rows on which its value is remembered. Looking it up again is cheaper than fresh memory."""

    @property
    def identity(self) -> Hashable:
        """The same for two expressions that are sure to have the same value."""

    def evaluate(self, evaluated: EvaluatedRows) -> Value: ...


class RowSet(Hashable, Protocol):
    """All that an evaluation knows of `Rows`."""

    name: str
    keys: tuple[str, ...]
    own_keys: tuple[str, ...] | None
    in_line_order: bool

    @property
    def parents(self) -> Sequence[RowSet]: ...

    def build(self, evaluation: Evaluation) -> Built: ...

    def link_from(self, source: EvaluatedRows, keys: KeyValues) -> pl.Series: ...


# A frame with the columns that the rows do not inherit, and for each parent, the row that each came from.
Built = tuple[pl.DataFrame, dict[RowSet, pl.Series]]
KeyValues = Sequence[tuple[str, Computable]]


class Evaluation:
    """The terms of one day or month.

    `derived` makes the tables that no file holds, such as the day's clock hours. `day_of` gives a
    month the evaluation of one of its days, so that a trace can follow a volume down into it.
    """

    # What comes before the keys of every set of rows.
    first_keys: tuple[str, ...] = ()

    def __init__(
        self,
        snapshot: Snapshot,
        derived: Mapping[str, Callable[[Snapshot], pl.DataFrame]],
        *,
        estimate: bool = False,
        day_of: Callable[[date], Evaluation] | None = None,
    ) -> None:
        self.snapshot = snapshot
        self.period = snapshot.period
        self.era = snapshot.era
        self.parameters = snapshot.parameters
        self.rules = snapshot.rules
        self.estimate = estimate
        self.day_of = day_of
        # A trace asks for the same intermediate values again and again; settling asks once.
        self.tracing = False
        # The day's lines before `billed`, once they are there, so that they are not made twice.
        self.settled_lines: pl.DataFrame | None = None
        self._derived = derived
        self._evaluated: Memo[RowSet, EvaluatedRows] = Memo()

    @property
    def days(self) -> Sequence[Evaluation]:
        """The evaluation of each period that it computes, on its own."""
        return [self]

    def agreed(self, ask: Callable[[Evaluation], _Answer]) -> _Answer:
        """The answer that each of `days` gives. Raises UnlikeDays if they differ."""
        answers = [ask(day) for day in self.days]
        if len(set(answers)) > 1:
            raise UnlikeDays(answers)
        return answers[0]

    def table(self, name: str) -> pl.DataFrame:
        return self._derived[name](self.snapshot) if name in self._derived else self.snapshot.table(name)

    def has(self, *tables: str) -> bool:
        """Whether any of these input tables has a row."""
        return any(name in self.snapshot.tables and self.snapshot.tables[name].height for name in tables)

    def on(self, rows: RowSet) -> EvaluatedRows:
        return self._evaluated.get(rows, lambda: EvaluatedRows(self, rows))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # The evaluated rows point back here, and the collector does not see how much their columns hold.
        self._evaluated.made.clear()


class JointEvaluation(Evaluation):
    """The terms of several days at once. A step on a small column costs about what it does on a large one.

    Each table is those of the days, one after another, and every set of rows has PLACE as its first key. So
    no formula sees another day's rows, and every set stands in the order of the days. Whatever is asked of
    the day itself, such as its era, must be the same for them all.
    """

    first_keys = (PLACE,)

    def __init__(self, days: Sequence[Evaluation]) -> None:
        self._days = days
        self._evaluated = Memo()
        self.tracing = False

    def __getattr__(self, name: str) -> Any:
        return self.agreed(lambda day: getattr(day, name))

    @property
    def days(self) -> Sequence[Evaluation]:
        return self._days

    def table(self, name: str) -> pl.DataFrame:
        tables = [day.table(name) for day in self._days]
        places = pl.concat([filled(place, pl.Int32, table.height) for place, table in enumerate(tables)])
        stacked = pl.concat([table for table in tables if table.height] or tables[:1], how="vertical_relaxed")
        return stacked.hstack([places.alias(PLACE)]).rechunk()

    def has(self, *tables: str) -> bool:
        return self.agreed(lambda day: day.has(*tables))

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        for day in self._days:
            day.__exit__()


class UnlikeDays(Exception):
    """The days cannot be computed at once. Those with equal `answers` may be."""

    def __init__(self, answers: Sequence[Hashable]) -> None:
        self.answers = answers


class EvaluatedRows:
    """One set of rows within an evaluation, with the values that were computed on them."""

    def __init__(self, evaluation: Evaluation, rows: RowSet) -> None:
        self.evaluation = evaluation
        self.rows = rows
        self.keys = (*evaluation.first_keys, *rows.keys)
        self.frame, self.origins = rows.build(evaluation)
        self.height = self.frame.height
        self._own_columns = self.frame.to_dict()
        self._columns: Memo[str, pl.Series] = Memo()
        self._values: Memo[Computable, Value] = Memo()
        self._links: Memo[Hashable, pl.Series] = Memo()
        self._index: Memo[None, Index] = Memo()

    def value(self, expression: Computable) -> Value:
        if self.evaluation.tracing or expression.home is self.rows or expression in self._values.made:
            return self._values.get(expression, lambda: expression.evaluate(self))
        value = expression.evaluate(self)
        # Flags take little memory, and many formulas share them.
        if isinstance(value, pl.Series) and value.dtype == pl.Boolean:
            self._values.made[expression] = value
        return value

    def full(self, expression: Computable) -> Value:
        """The expression's value, with a constant repeated on every row."""
        value = self.value(expression)
        if len(value) == self.height:
            return value
        return reshaped(value, lambda column: broadcast(column, self.height))

    def number(self, expression: Computable) -> Fixed:
        return Fixed.of(self.full(expression))

    def assume(self, term: Computable, value: Fixed) -> None:
        """Takes a term's value from elsewhere, in place of computing it."""
        self._values.made[term] = value

    def has_column(self, name: str) -> bool:
        parents = (self.evaluation.on(parent) for parent in self.rows.parents)
        return name in self._own_columns or any(parent.has_column(name) for parent in parents)

    def column(self, name: str) -> pl.Series:
        if name in self._own_columns:
            return self._own_columns[name]
        return self._columns.get(name, lambda: self._inherited(name))

    def _inherited(self, name: str) -> pl.Series:
        for parent in map(self.evaluation.on, self.rows.parents):
            if parent.has_column(name):
                return parent.column(name)[self.link(parent.rows)]
        if name == "day":
            days = pl.Series(name, [day.period.first for day in self.evaluation.days])
            return days[self.column(PLACE)] if len(days) > 1 else broadcast(days, self.height)
        raise KeyError(f"{self.rows.name} has no {name}")

    def column_as(self, name: str, dtype: pl.DataType, rows: pl.Series) -> pl.Series:
        """Some rows of a column, converted on the smallest set that has it: making text is slow."""
        if self.rows.own_keys is not None and name not in self.rows.own_keys:
            ((parent, origin),) = self.origins.items()
            return self.evaluation.on(parent).column_as(name, dtype, origin[rows])
        column = self.column(name)
        return column.cast(dtype)[rows] if len(rows) > len(column) else column[rows].cast(dtype)

    def columns(self, names: Iterable[str], keys: KeyValues = ()) -> list[pl.Series]:
        given = dict(keys)
        return [column_of(self.full(given[name])) if name in given else self.column(name) for name in names]

    def frame_of(self, names: Iterable[str]) -> pl.DataFrame:
        return pl.DataFrame([self.column(name).alias(name) for name in names])

    def spans_of_days(self, rows: pl.Series) -> list[slice]:
        """Where each day's are among these rows, which must stand in the order of their days."""
        if (count := len(self.evaluation.days)) == 1:
            return [slice(0, len(rows))]
        starts = self.column(PLACE)[rows].cast(ROW).search_sorted(row_numbers(count + 1), side="left")
        return [slice(*span) for span in pairwise(starts.to_list())]

    def days_among(self, rows: pl.Series) -> list[bool]:
        """For each day, whether any of these rows is its."""
        return [span.start < span.stop for span in self.spans_of_days(rows)]

    @property
    def index(self) -> Index:
        return self._index.get(None, lambda: Index(self.columns(self.keys)))

    @property
    def positions(self) -> pl.Series:
        """For a subset: the row here of each of its parent's."""
        ((parent, kept),) = self.origins.items()
        return self._links.get("positions", lambda: inverse(kept, self.evaluation.on(parent).height))

    def link(self, target: RowSet, keys: KeyValues = ()) -> pl.Series:
        """For each row here, the row of `target` that has its key, or null."""
        known = (target, *((name, key.identity) for name, key in keys))
        return self._links.get(known, lambda: target.link_from(self, keys))
