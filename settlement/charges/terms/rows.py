"""The sets of rows on which terms are defined, and how one is made from another."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import cast

import polars as pl

from settlement.charges.terms import links
from settlement.charges.terms.evaluation import Built, EvaluatedRows, Evaluation, KeyValues
from settlement.charges.terms.expression import Expression, Keys, Operand, expression_of, keys_of
from settlement.charges.terms.values import column_of
from settlement.core.columns import NO_ROW, ROW, as_type, row_numbers
from settlement.core.index import Index


class Rows:
    """A set of rows, which `keys` tell apart. A column that they lack is found in one of `parents`."""

    # The rows already stand in the order of their lines, which saves sorting a million of them.
    in_line_order = False
    # For rows made from one parent, the keys that they do not take from it.
    own_keys: tuple[str, ...] | None = None

    def __init__(self, name: str, keys: Iterable[str], parents: Iterable[Rows] = ()) -> None:
        self.name = name
        self.keys = tuple(keys)
        self.parents = tuple(parents)

    def build(self, evaluation: Evaluation) -> Built:
        raise NotImplementedError

    def link_from(self, source: EvaluatedRows, keys: KeyValues) -> pl.Series:
        """For each row of `source`, the row here that has its key, or null."""
        known = links.without_search(source, self, keys)
        return self._find(source, keys) if known is None else known

    def _find(self, source: EvaluatedRows, keys: KeyValues) -> pl.Series:
        return links.search(source, source.evaluation.on(self), keys)

    def __str__(self) -> str:
        return self.name

    def where(self, condition: Expression) -> Rows:
        """The rows on which the condition holds. A missing one drops its row, so none may need a price."""
        return Subset(self, condition)

    def repeat(self, name: str, key: str, times: Operand) -> Rows:
        """Each row `times` times, with `key` counting from 1."""
        return Repeated(name, self, key, expression_of(times))

    def join(self, name: str, other: Rows) -> Rows:
        """Each pair of rows that agree on the keys that they share."""
        return Joined(name, self, other)

    def giving(self, **keys: Operand) -> Source:
        """These rows as a source of `Distinct`, with keys that they do not have by name."""
        return self, keys_of(keys)


Source = tuple[Rows, Keys]


class Whole(Rows):
    """The one row of the day or month."""

    def build(self, evaluation: Evaluation) -> Built:
        days = pl.DataFrame({"day": [day.period.first for day in evaluation.days]})
        places = row_numbers(days.height).cast(pl.Int32)
        return days.hstack([places.alias(key) for key in evaluation.first_keys]), {}


class Distinct(Rows):
    """Each key that any source has, in order. `carry` names columns that follow from the key."""

    def __init__(
        self, name: str, keys: str, *sources: Rows | Source, carry: str = "", parents: Sequence[Rows] = ()
    ) -> None:
        super().__init__(name, keys.split(), parents)
        self.sources = [source.giving() if isinstance(source, Rows) else source for source in sources]
        self.carried = carry.split()

    def build(self, evaluation: Evaluation) -> Built:
        own_keys = [*evaluation.first_keys, *self.keys]
        names = [*own_keys, *self.carried]
        frames = [
            pl.DataFrame(dict(zip(names, evaluation.on(rows).columns(names, keys), strict=True)))
            for rows, keys in self.sources
        ]
        stacked = pl.concat([frame for frame in frames if frame.height] or frames[:1], how="vertical_relaxed")
        rows = Index([stacked[key] for key in own_keys]).distinct()
        return stacked[rows].rechunk(), {}


class Subset(Rows):
    def __init__(self, parent: Rows, condition: Expression) -> None:
        super().__init__(parent.name, parent.keys, [parent])
        self.condition = condition
        self.own_keys = ()
        self.in_line_order = parent.in_line_order

    def __str__(self) -> str:
        return f"{self.parents[0]} where {self.condition.formula()}"

    def build(self, evaluation: Evaluation) -> Built:
        parent = evaluation.on(self.parents[0])
        kept = column_of(parent.full(self.condition)).arg_true() if parent.height else row_numbers(0)
        return pl.DataFrame(height=len(kept)), {parent.rows: kept}

    def _find(self, source: EvaluatedRows, keys: KeyValues) -> pl.Series:
        return source.evaluation.on(self).positions[source.link(self.parents[0], keys)]


class Repeated(Rows):
    def __init__(self, name: str, parent: Rows, key: str, times: Expression) -> None:
        super().__init__(name, [*parent.keys, key], [parent])
        self.times = times
        self.own_keys = (key,)
        self.in_line_order = parent.in_line_order

    def uniform_times(self, evaluation: Evaluation) -> int | None:
        """How often each row is repeated, if that is one number for them all."""
        times = column_of(evaluation.on(self.parents[0]).value(self.times))
        return int(times[0]) if len(times) == 1 else None

    def build(self, evaluation: Evaluation) -> Built:
        parent = evaluation.on(self.parents[0])
        if times := self.uniform_times(evaluation):
            rows = row_numbers(parent.height * times)
            origin = rows // times
            count = as_type(rows - origin * times + 1, pl.Int32)
        else:
            counts = pl.int_ranges(1, column_of(parent.full(self.times)) + 1, dtype=pl.Int32, eager=True)
            pairs = pl.DataFrame({"origin": row_numbers(parent.height), "count": counts}).explode("count")
            origin, count = pairs["origin"].cast(ROW), pairs["count"]
        return count.to_frame(self.keys[-1]), {parent.rows: origin}

    def _find(self, source: EvaluatedRows, keys: KeyValues) -> pl.Series:
        if not (times := self.uniform_times(source.evaluation)):
            return super()._find(source, keys)
        counter = self.keys[-1]
        count = links.key_column(source, counter, keys)
        if count.null_count() == len(count):
            return NO_ROW.new_from_index(0, source.height)
        offset = as_type(count - 1, ROW)
        if cast(int, count.min()) < 1 or cast(int, count.max()) > times:
            offset = offset.zip_with((count >= 1) & (count <= times), NO_ROW)
        parent = source.link(self.parents[0], tuple(key for key in keys if key[0] != counter))
        return parent * times + offset


class Joined(Rows):
    def __init__(self, name: str, left: Rows, right: Rows) -> None:
        super().__init__(name, dict.fromkeys([*left.keys, *right.keys]), [left, right])

    def build(self, evaluation: Evaluation) -> Built:
        left, right = map(evaluation.on, self.parents)
        if shared := [key for key in left.keys if key in right.keys]:
            numbered = [
                side.frame_of(shared).with_row_index(name)
                for side, name in ((left, "_left"), (right, "_right"))
            ]
            pairs = numbered[0].join(numbered[1], on=shared, maintain_order="left_right")
            of_left, of_right = pairs["_left"], pairs["_right"]
        else:
            pair = row_numbers(left.height * right.height)
            of_left = pair // max(right.height, 1)
            of_right = pair - of_left * right.height
        keys = [
            (left.column(key)[of_left] if key in left.keys else right.column(key)[of_right]).alias(key)
            for key in (*evaluation.first_keys, *self.keys)
        ]
        return pl.DataFrame(keys), {left.rows: of_left, right.rows: of_right}
