"""Which rows of a sum are followed, which are only listed, and which are folded away."""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from settlement.charges.terms import Count, Excerpt, Largest, Term
from settlement.charges.terms.aggregates import Aggregate
from settlement.charges.terms.tables import InputColumn
from settlement.charges.trace.steps import Context, TraceKind, TraceStep, value_in
from settlement.charges.volume import Volume
from settlement.core.words import counted
from settlement.tariff.catalogue import CHARGE_NAMES

_MOST_INPUT_ROWS = 12
_MOST_LISTED = 6
_TIMES = {"day", "hour", "interval"}


@dataclass(frozen=True)
class Fold:
    """How a sum's rows are shown. `unfollowed` has the listed ones too, and `rest` stands for the others."""

    followed: list[Excerpt]
    listed: list[Excerpt]
    unfollowed: Excerpt
    rest: TraceStep


def fold_of(part: Excerpt, total: Aggregate, context: Context, unfold: int | None, is_new: bool) -> Fold:
    """Chooses the rows of a sum to follow and to list. `is_new` says that none has been followed yet."""
    (each,) = part.parts()
    if isinstance(total, Count):
        return Fold([], [], each, TraceStep(TraceKind.FOLDED, counted(len(each.rows), "row"), value_in(part)))
    size = pl.col("value") if isinstance(total, Largest) else pl.col("value").abs()
    keys = pl.DataFrame({key: each.evaluated.column(key)[each.rows] for key in each.evaluated.rows.keys})
    rows = keys.with_columns(row=each.rows, value=each.values())
    # The line's own row says more than a larger one.
    own = [pl.col(key) == pl.lit(context.get(key)) for key in keys.columns]
    is_own = pl.all_horizontal(pl.col("value") != 0, *own).fill_null(False)
    order = [size] if isinstance(total, Largest) else [is_own, size]
    rows = rows.sort(order, descending=True, nulls_last=True, maintain_order=True)
    counting = rows.filter(pl.col("value") != 0).height
    is_line = isinstance(total.each, Term) and total.each.name in CHARGE_NAMES
    is_input = isinstance(total.each, InputColumn) and not isinstance(total.each, Volume)

    if rows.height == 1 or (is_input and rows.height <= _MOST_INPUT_ROWS and not isinstance(total, Largest)):
        rows, followed = rows.sort("row"), rows.height
    elif unfold is not None:
        followed = min(unfold, counting)
    else:
        followed = min(counting, int(counting == 1 or (is_new and not is_line)))
    # One hour is much like the next, but it matters which resources and parties make up a sum.
    varies = any(column.n_unique() > 1 for column in keys if column.name not in _TIMES)
    is_listed = varies and not isinstance(total, Largest) and not isinstance(total.each, Volume)
    shown = (
        max(followed, counting if counting <= _MOST_LISTED + 1 else _MOST_LISTED) if is_listed else followed
    )

    def rows_from(first: int, last: int) -> list[Excerpt]:
        return [
            Excerpt(each.expression, each.evaluated, rows["row"].slice(at, 1)) for at in range(first, last)
        ]

    unfollowed = Excerpt(each.expression, each.evaluated, rows["row"].slice(followed))
    rest = _rest(rows["value"].slice(shown), total, "line" if is_line else "row", shown > 0)
    return Fold(rows_from(0, followed), rows_from(followed, shown), unfollowed, rest)


def _rest(values: pl.Series, total: Aggregate, noun: str, some_are_shown: bool) -> TraceStep:
    if values.is_empty():
        return TraceStep(TraceKind.FOLDED, "")
    name = counted(len(values), f"more {noun}" if some_are_shown else noun)
    if isinstance(total, Largest):
        return TraceStep(TraceKind.FOLDED, name, note="none larger" if some_are_shown else "")
    return TraceStep(TraceKind.FOLDED, name, Decimal(values.sum()))


def lines_by_charge(billed: Excerpt) -> list[TraceStep]:
    """The total of each charge in a sum over many charges, unless they cancel."""
    steps, all_lines = [], 0
    for total in billed.parts():
        for lines in total.parts():
            amounts = lines.evaluated.number(lines.expression).units.gather(lines.rows)
            if count := int((amounts != 0).sum()):
                steps.append(TraceStep(TraceKind.FOLDED, lines.expression.formula(), value_in(total)))
                steps[-1].note = counted(count, "line")
                all_lines += count
    if steps and not value_in(billed):
        return [TraceStep(TraceKind.FOLDED, f"{counted(all_lines, 'line')} that cancel", value_in(billed))]
    return steps
