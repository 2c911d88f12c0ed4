"""Finds the lines that a user means, and explains one of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl

from settlement.charges import day, month
from settlement.charges.charge import Charge
from settlement.charges.contracts import contracts_in
from settlement.charges.lines import line_rows, lines_of
from settlement.charges.terms import Evaluation, Excerpt
from settlement.charges.terms.values import Scalar, column_of
from settlement.charges.trace.sources import Files
from settlement.charges.trace.steps import TraceStep, value_in
from settlement.charges.trace.tree import Tracer
from settlement.core.columns import row_numbers
from settlement.core.errors import Problem, SettlementError
from settlement.core.words import suggestion
from settlement.tables.result import LINE_KEY, LINES
from settlement.tables.selection import Selection, charges_meant, key_text
from settlement.tariff.catalogue import ChargeType, is_billed
from settlement.tariff.rules import Rules


@dataclass(frozen=True)
class Share:
    pool: Scalar
    total_weight: Scalar
    basis: Scalar


@dataclass(frozen=True)
class Explanation:
    line: Mapping[str, Any]
    charge: ChargeType
    tree: TraceStep
    share: Share | None
    rules: Rules


@dataclass(frozen=True)
class Explained:
    """The lines that a selection matches, with the explanation if there is only one."""

    lines: pl.DataFrame
    explanation: Explanation | None = None
    warnings: tuple[Problem, ...] = ()


class Explainer:
    """Explains the lines of one day or month. It keeps what it computed, so a second line costs little."""

    def __init__(
        self,
        evaluation: Evaluation,
        files_of_day: Callable[[date], Files],
        corrections: Mapping[tuple[str, int], str],
    ) -> None:
        """`corrections` has words for each price that the ISO has changed, by its file and row."""
        self._corrections = corrections
        self._evaluation = evaluation
        self._files_of_day = files_of_day
        self._catalogue = evaluation.snapshot.catalogue
        snapshot = evaluation.snapshot
        billed = month.CHARGES if evaluation.period.is_month else day.charges_of(snapshot)
        self._definitions = [*billed, *contracts_in(snapshot)]

    def explain(self, selection: Selection, unfold: int | None = None) -> Explained:
        """Finds the selected lines, and explains a sole one.

        A whole key whose amount is zero has no line, and is explained all the same.
        """
        names = (
            charges_meant(selection.charge, self._catalogue) if selection.charge else list(self._catalogue)
        )
        charges = self._applying(names)
        wanted = replace(selection, charge=None).given
        found = [
            (charge, self._matching(charge, wanted, line_rows(charge, self._evaluation)))
            for charge in charges
        ]
        if not any(len(rows) for _, rows in found):
            found = [(charge, self._matching(charge, wanted, self._all_rows(charge))) for charge in charges]
            if sum(len(rows) for _, rows in found) != 1:
                raise SettlementError(self._why_no_line(charges, selection))
        found = [(charge, rows) for charge, rows in found if len(rows)]
        lines = pl.concat([lines_of(charge, self._evaluation, rows) for charge, rows in found])
        # A party's `billed` line has no resource to tell it from those of its resources.
        if (
            "party" in wanted
            and len(found) > lines["charge"].n_unique() == 1
            and is_billed(lines["charge"][0])
        ):
            found, lines = found[1:], lines.filter(pl.col("resource").is_null())
        if lines.height > 1:
            return Explained(lines)
        return Explained(lines, self._explanation(*found[0], lines.row(0, named=True), unfold))

    def _explanation(
        self, charge: Charge, row: pl.Series, line: Mapping[str, Any], unfold: int | None
    ) -> Explanation:
        evaluated = self._evaluation.on(charge.rows)
        key = {name: line[name] for name in LINE_KEY if line[name] is not None}
        if self._evaluation.period.is_month and "day" not in charge.rows.keys:
            del key["day"]
        tree = Tracer(self._files_of_day, unfold).step(Excerpt(charge.amount, evaluated, row), key)
        tree.value = line["amount"]
        for _, step in tree.walk() if self._corrections else ():
            self._note_corrections(step)
        share = None
        if pool := charge.pool:
            terms = (pool.amount, pool.total_weight, pool.basis)
            share = Share(*(value_in(Excerpt(term, evaluated, row)) for term in terms))
        return Explanation(line, self._catalogue[charge.name], tree, share, self._evaluation.rules)

    def _note_corrections(self, step: TraceStep) -> None:
        places = ((source.file, row) for source in step.sources for row in source.rows)
        if said := [self._corrections[place] for place in places if place in self._corrections]:
            words = said[0] if len(said) == 1 else f"the ISO corrected {len(said)} of these prices"
            step.note = "; ".join(filter(None, (step.note, words)))

    def _all_rows(self, charge: Charge) -> pl.Series:
        return row_numbers(self._evaluation.on(charge.rows).height)

    def _matching(self, charge: Charge, wanted: Mapping[str, Any], rows: pl.Series) -> pl.Series:
        evaluated, keys = self._evaluation.on(charge.rows), charge.line_keys
        for name, value in wanted.items():
            if name not in keys:
                return rows.clear()
            rows = rows.filter(column_of(evaluated.full(keys[name])).gather(rows) == value)
        return rows

    def _applying(self, names: Sequence[str]) -> list[Charge]:
        evaluation, period = self._evaluation, self._evaluation.period
        named = [charge for charge in self._definitions if charge.name in names]
        if charges := [charge for charge in named if charge.applies(evaluation)]:
            return charges
        what = names[0] if len(names) == 1 else self._catalogue[names[0]].family
        if not named and period.is_month:
            raise SettlementError(f"{what} is settled by the day: name a day of {period} as the period")
        if not named:
            raise SettlementError(f"{what} is settled by the month: name {period.month} as the period")
        in_era = [charge for charge in named if charge.is_in_force(evaluation)]
        if not in_era:
            reason = f"it is not a charge of the {evaluation.era} era"
        elif left_out := in_era[0].left_out(evaluation):
            reason = left_out
        elif in_era[0].pool and not evaluation.parameters.whole_market:
            reason = "`allocations` has no pool for it"
        elif needs := in_era[0].needs:
            reason = f"there are no rows of {' or '.join(f'`{table.name}`' for table in needs)}"
        else:
            reason = "`parameters` sets no rate for it"
        raise SettlementError(f"{what} has no lines in {period}: {reason}")

    def _why_no_line(self, charges: Sequence[Charge], selection: Selection) -> str:
        """Names the first part of the key that leaves no line."""
        evaluation, so_far = self._evaluation, {}
        found = [lines_of(charge, evaluation, line_rows(charge, evaluation)) for charge in charges]
        lines = pl.concat([LINES.to_frame(), *found])
        opening = f"{selection.charge or 'the market'} has no line in {evaluation.period}"
        for name, value in replace(selection, charge=None).given.items():
            so_far[name], there = value, lines[name].drop_nulls().unique().sort().cast(pl.String).to_list()
            if lines.height and str(value) not in there:
                if not there:
                    return f"{opening} for {name} {value}: its lines have no {name}, so leave --{name} out"
                some = ", ".join(there[:25]) + (", ..." if len(there) > 25 else "")
                hint = suggestion(value, there) if isinstance(value, str) else ""
                return f"{opening} for {key_text(so_far)}: there are lines for {name} {some}{hint}"
            lines = lines.filter(pl.col(name) == pl.lit(value))
        return f"{opening}: every amount is zero"
