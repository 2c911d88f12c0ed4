"""Warnings and errors that only the calculation can give."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from settlement.charges.terms import Evaluation, Excerpt, Expression, InputTable, Rows
from settlement.charges.terms.rows import Subset
from settlement.charges.terms.values import column_of
from settlement.core.errors import SHOWN_OF_EACH_KIND, Effect, InputError, Problem
from settlement.tariff.eras import ERAS, Era


class Check:
    """Warns of each row where `condition` holds. `text` may name the rows' keys and any of `values`.

    Of notes and errors only the first few are spelled out: those with the largest `stake`, if that is among
    the values. The others are all given, since each may be accepted for its own resource.
    """

    def __init__(
        self,
        code: str,
        rows: Rows,
        condition: Expression,
        text: str,
        eras: Sequence[Era] = ERAS,
        *,
        effect: Effect = Effect.NOTE,
        **values: Expression,
    ) -> None:
        self.code = code
        self.rows = rows
        self.condition = condition
        self.text = text
        self.eras = eras
        self.effect = effect
        self.values = values

    def warnings_by_day(self, evaluation: Evaluation) -> list[list[Problem]]:
        """A day that has any words them on its own, so that they do not depend on its company."""
        if (rows := self._failing(evaluation)) is None:
            return [[] for _ in evaluation.days]
        failing = zip(evaluation.days, evaluation.on(self.rows).days_among(rows), strict=True)
        return [self.warnings(day) if fails else [] for day, fails in failing]

    def warnings(self, evaluation: Evaluation) -> list[Problem]:
        if (rows := self._failing(evaluation)) is None:
            return []
        evaluated = evaluation.on(self.rows)
        keys = ["day", *self.rows.keys]
        whole = self.rows.parents[0] if isinstance(self.rows, Subset) else self.rows
        names = [*keys, *(["_file", "_row"] if isinstance(whole, InputTable) else [])]
        found = pl.DataFrame(
            {name: evaluated.column(name).gather(rows) for name in names}
            | {name: Excerpt(value, evaluated, rows).values() for name, value in self.values.items()}
        ).sort(list(dict.fromkeys(keys)))
        if "stake" in found.columns:
            found = found.sort("stake", descending=True, nulls_last=True, maintain_order=True)
        shown = SHOWN_OF_EACH_KIND if self.effect in (Effect.NOTE, Effect.REFUSED) else found.height
        problems = [self._problem(row) for row in found.head(shown).to_dicts()]
        if (rest := found.slice(shown)).height:
            stake = f", with ${rest['stake'].sum():,} at stake" if "stake" in found.columns else ""
            cause = f"{evaluation.period}: {rest.height} more like these{stake}"
            problems.append(Problem(self.code, cause, effect=self.effect))
        if self.effect is Effect.REFUSED:
            raise InputError(problems)
        return problems

    def _failing(self, evaluation: Evaluation) -> pl.Series | None:
        if evaluation.era not in self.eras or not (evaluated := evaluation.on(self.rows)).height:
            return None
        holds = column_of(evaluated.full(self.condition))
        return holds.arg_true() if holds.any() else None

    def _problem(self, row: Mapping[str, Any]) -> Problem:
        cause = f"{row['day']}: {self.text.format(**row)}"
        place = row.get("_file"), row.get("_row")
        return Problem(self.code, cause, *place, effect=self.effect, resource=row.get("resource"))
