"""Links each row of one set to the row of another that has its key.

Most large sets are a small one repeated over hours and intervals, or a subset of such a set. Their rows
follow from arithmetic on the small set, so only that one is searched.
"""

import polars as pl

from settlement.charges.terms.evaluation import EvaluatedRows, KeyValues, RowSet
from settlement.charges.terms.expression import Constant
from settlement.charges.terms.values import column_of
from settlement.core.columns import NO_ROW, broadcast, row_numbers


def without_search(source: EvaluatedRows, target: RowSet, keys: KeyValues) -> pl.Series | None:
    """The link, if it follows from how `source` was made."""
    if not keys and (descent := _descent(source, target)) is not None:
        return descent
    other = source.evaluation.on(target)
    if not (source.height and other.height):
        return NO_ROW.new_from_index(0, source.height)
    if (parent := _parent_with(source, other.keys, keys)) is not None:
        return parent.link(target, keys)[source.origins[parent.rows]]
    return None


def _descent(source: EvaluatedRows, target: RowSet) -> pl.Series | None:
    """The row of `target` that each row was made from, if they were, which needs no search."""
    if target is source.rows:
        return row_numbers(source.height)
    for rows, origin in source.origins.items():
        if rows is target:
            return origin
        if (further := _descent(source.evaluation.on(rows), target)) is not None:
            return further[origin]
    return None


def _parent_with(source: EvaluatedRows, names: tuple[str, ...], keys: KeyValues) -> EvaluatedRows | None:
    """The set that `source` was made from, if these key columns are the same there."""
    if source.rows.own_keys is None:
        return None
    given = dict(keys)
    if any(not isinstance(given[name], Constant) for name in names if name in given):
        return None
    if any(name in source.rows.own_keys for name in names if name not in given):
        return None
    return source.evaluation.on(source.rows.parents[0])


def key_column(source: EvaluatedRows, name: str, keys: KeyValues) -> pl.Series:
    given = dict(keys)
    return column_of(source.value(given[name])) if name in given else source.column(name)


def search(source: EvaluatedRows, target: EvaluatedRows, keys: KeyValues) -> pl.Series:
    packed = _packed(source, target, dict(enumerate(target.keys)), keys)
    return broadcast(target.index.find_packed(packed), source.height)


def _packed(
    source: EvaluatedRows, target: EvaluatedRows, names: dict[int, str], keys: KeyValues
) -> pl.Series:
    """Packs each key column on the smallest set that has it."""
    inherited = {at: name for at, name in names.items() if _parent_with(source, (name,), keys)}
    if not (inherited and source.rows.own_keys):
        return target.index.pack({at: key_column(source, name, keys) for at, name in names.items()})
    parent = source.evaluation.on(source.rows.parents[0])
    outer = broadcast(_packed(parent, target, inherited, keys), parent.height)[source.origins[parent.rows]]
    own = {at: key_column(source, name, keys) for at, name in names.items() if at not in inherited}
    return outer + target.index.pack(own)
