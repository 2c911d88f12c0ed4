"""Files that hold the same version of a day's statement: each amount counts once, and they must agree."""

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.market.merging import first_of_each
from settlement.tables.problems import problems_in
from settlement.tables.result import LINE_KEY
from settlement.tables.schema import FILE, ROW

_CODE = ("day", "version", "charge")
_KEY = (*LINE_KEY, "version")


def without_overlaps(rows: pl.DataFrame) -> pl.DataFrame:
    """Keeps each amount once, from the most detailed file. Raises InputError where files disagree."""
    is_shared = pl.col(FILE).n_unique().over(_CODE) > 1
    if rows[FILE].n_unique() < 2 or (shared := rows.filter(is_shared)).is_empty():
        return rows
    # Which key columns a file fills for a code. The more it fills, the greater.
    detail = pl.sum_horizontal(
        pl.col(name).is_not_null().any().over(*_CODE, FILE) * (2 ** len(LINE_KEY) + 2**at)
        for at, name in enumerate(LINE_KEY)
    )
    shared, by_row = _agreed(shared.with_columns(detail=detail), (*_KEY, "detail"), FILE)
    shared, by_code = _agreed(shared.sort("detail", descending=True, maintain_order=True), _CODE, "detail")
    if by_row or by_code:
        raise InputError([*by_row, *by_code])
    return pl.concat([rows.filter(~is_shared), shared.drop("detail")])


def _agreed(rows: pl.DataFrame, key: tuple[str, ...], copy: str) -> tuple[pl.DataFrame, list[Problem]]:
    """The first copy of each key, and a problem for each copy whose total is another."""
    totals = rows.group_by(*key, copy, maintain_order=True).agg(
        pl.col("amount").sum(), pl.col(name for name in (FILE, ROW) if name != copy).first()
    )
    first, later = first_of_each(totals, key)
    cause = pl.format(
        "{} of {} has {} for {} here, but {} in {}, row {}: remove the file that is wrong",
        *("version", "day", "amount", "charge", "_other_amount", "_other_file", "_other_row"),
    )
    differing = later.filter(pl.col("amount") != pl.col("_other_amount"))
    kept = rows.join(first, on=[*key, copy], how="semi", nulls_equal=True, maintain_order="left")
    return kept, problems_in(differing, "statements_disagree", cause)
