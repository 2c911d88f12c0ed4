"""What a day hands to its month. A month's formula names a volume, and a trace follows it into the day."""

from collections.abc import Iterable, Sequence

import polars as pl

from settlement.charges.lines import frames_by_day, rows_with_value
from settlement.charges.terms import (
    EvaluatedRows,
    Evaluation,
    Excerpt,
    Expression,
    InputTable,
    Key,
    Sum,
    Term,
)
from settlement.charges.terms.expression import Constant
from settlement.charges.terms.tables import InputColumn
from settlement.tables.result import VOLUMES
from settlement.tariff.eras import ERAS, Era

# The stored column of each key that a volume's rows can have.
_COLUMNS = {"party": "party", "resource": "resource", "zone": "location", "hour": "hour"}


class Volume(InputColumn):
    """The value of `term` on each day of the month, where it is not zero. Its name is a stored format."""

    def __init__(self, term: Term, eras: Sequence[Era] = ERAS) -> None:
        self.term = term
        self.eras = eras
        self._keys = list(dict.fromkeys(["party", *term.rows.keys]))
        super().__init__(InputTable(f"daily_{term.name}", " ".join(["day", *self._keys])), "value")
        self.name = self.rows.name

    def by_day(self, evaluation: Evaluation) -> list[pl.DataFrame]:
        evaluated = evaluation.on(self.term.rows)
        columns: dict[str, Expression] = {_COLUMNS[key]: Key(key) for key in self._keys}
        columns |= {"day": Key("day"), "volume": Constant(self.term.name), "value": self.term}
        return frames_by_day(VOLUMES, evaluated, rows_with_value(self.term, evaluated), columns)

    def table(self, volumes: pl.DataFrame) -> pl.DataFrame:
        rows = volumes.filter(pl.col("volume") == self.term.name)
        keys = {key: pl.col(_COLUMNS[key]) for key in self._keys}
        return rows.select("day", "value", **keys).cast({pl.String: pl.Categorical})

    def total(self, where: Expression | None = None, **keys: Expression) -> Expression:
        return Sum(self, self.rows, where, **keys)

    def parts(self, evaluated: EvaluatedRows, rows: pl.Series) -> Iterable[Excerpt]:
        day_of = evaluated.evaluation.day_of
        if evaluated.rows is not self.rows or day_of is None:
            return super().parts(evaluated, rows)
        parts = []
        for (day,), wanted in evaluated.frame[rows].sort("day").group_by("day", maintain_order=True):
            home = day_of(day).on(self.term.rows)
            parts.append(Excerpt(self.term, home, home.index.find([wanted[key] for key in home.rows.keys])))
        return parts
