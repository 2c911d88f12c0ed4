"""Warnings and errors that only the calculation can give."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import polars as pl

from settlement.charges.terms import Evaluation, Excerpt, Expression, InputTable, Rows
from settlement.charges.terms.rows import Subset
from settlement.charges.terms.values import column_of
from settlement.core.errors import SHOWN_OF_EACH_KIND, Effect, InputError, Problem
from settlement.core.period import Period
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

    def warnings(self, evaluation: Evaluation) -> list[Problem]:
        """Of one day or month."""
        (found,) = self.warnings_by_day(evaluation)
        return found

    def warnings_by_day(self, evaluation: Evaluation) -> list[list[Problem]]:
        if (rows := self._failing(evaluation)) is None:
            return [[] for _ in evaluation.days]
        evaluated = evaluation.on(self.rows)
        keys = ["day", *self.rows.keys]
        whole = self.rows.parents[0] if isinstance(self.rows, Subset) else self.rows
        names = [*keys, *(["_file", "_row"] if isinstance(whole, InputTable) else [])]
        found = pl.DataFrame(
            {name: evaluated.column(name).gather(rows) for name in names}
            | {name: Excerpt(value, evaluated, rows).values() for name, value in self.values.items()}
        )
        return [
            self._problems(found[span].sort(list(dict.fromkeys(keys))), day.period)
            for day, span in zip(evaluation.days, evaluated.spans_of_days(rows), strict=True)
        ]

    def _problems(self, found: pl.DataFrame, period: Period) -> list[Problem]:
        if found.is_empty():
            return []
        if "stake" in found.columns:
            found = found.sort("stake", descending=True, nulls_last=True, maintain_order=True)
        shown = SHOWN_OF_EACH_KIND if self.effect in (Effect.NOTE, Effect.REFUSED) else found.height
        problems = [self._problem(row) for row in found.head(shown).to_dicts()]
        if (rest := found.slice(shown)).height:
            stake = f", with ${rest['stake'].sum():,.2f} at stake" if "stake" in found.columns else ""
            cause = f"{period}: {rest.height} more like these{stake}"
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
        # Without trailing zeros, since a column's scale depends on the other rows that it holds.
        numbers = {
            name: Decimal(f"{each.normalize():f}") for name, each in row.items() if isinstance(each, Decimal)
        }
        cause = f"{row['day']}: {self.text.format_map({**row, **numbers})}"
        place = row.get("_file"), row.get("_row")
        return Problem(self.code, cause, *place, effect=self.effect, resource=row.get("resource"))
