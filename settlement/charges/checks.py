"""Warnings and errors that only the calculation can give."""

from collections.abc import Sequence

import polars as pl

from settlement.charges.terms import Evaluation, Excerpt, Expression, InputTable, Rows
from settlement.charges.terms.rows import Subset
from settlement.charges.terms.values import column_of
from settlement.core.errors import SHOWN_OF_EACH_KIND, InputError, Problem
from settlement.tariff.eras import ERAS, Era


class Check:
    """Warns of each row where `condition` holds. `text` may name the rows' keys and any of `values`.

    Only the first few are spelled out: those with the largest `stake`, if that is among the values.
    With `refuses`, they are errors.
    """

    def __init__(
        self,
        code: str,
        rows: Rows,
        condition: Expression,
        text: str,
        eras: Sequence[Era] = ERAS,
        *,
        refuses: bool = False,
        **values: Expression,
    ) -> None:
        self.code = code
        self.rows = rows
        self.condition = condition
        self.text = text
        self.eras = eras
        self.refuses = refuses
        self.values = values

    def warnings(self, evaluation: Evaluation) -> list[Problem]:
        if evaluation.era not in self.eras:
            return []
        evaluated = evaluation.on(self.rows)
        if not evaluated.height or (rows := column_of(evaluated.full(self.condition)).arg_true()).is_empty():
            return []
        keys = ["day", *self.rows.keys]
        whole = self.rows.parents[0] if isinstance(self.rows, Subset) else self.rows
        names = [*keys, *(["_file", "_row"] if isinstance(whole, InputTable) else [])]
        found = pl.DataFrame(
            {name: evaluated.column(name).gather(rows) for name in names}
            | {name: Excerpt(value, evaluated, rows).values() for name, value in self.values.items()}
        ).sort(list(dict.fromkeys(keys)))
        if "stake" in found.columns:
            found = found.sort("stake", descending=True, nulls_last=True, maintain_order=True)
        problems = [
            Problem(self.code, f"{row['day']}: {self.text.format(**row)}", row.get("_file"), row.get("_row"))
            for row in found.head(SHOWN_OF_EACH_KIND).to_dicts()
        ]
        if (rest := found.slice(SHOWN_OF_EACH_KIND)).height:
            stake = f", with ${rest['stake'].sum():,} at stake" if "stake" in found.columns else ""
            problems.append(Problem(self.code, f"{evaluation.period}: {rest.height} more like these{stake}"))
        if self.refuses:
            raise InputError(problems)
        return problems
