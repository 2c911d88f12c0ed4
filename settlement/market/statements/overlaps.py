"""Files that hold the same version of a day's statement: each amount counts once, and they must agree."""

import polars as pl

from settlement.tables.problems import Findings
from settlement.tables.result import LINE_KEY
from settlement.tables.schema import FILE, ROW

_CODE = ("day", "version", "charge")
_KEY = (*LINE_KEY, "version")
_DISAGREE = "statements_disagree"


def without_overlaps(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    is_shared = pl.col(FILE).n_unique().over(_CODE) > 1
    if rows[FILE].n_unique() < 2 or (shared := rows.filter(is_shared)).is_empty():
        return rows
    # Which key columns a file fills for a code. The more it fills, the greater.
    detail = pl.sum_horizontal(
        pl.col(name).is_not_null().any().over(*_CODE, FILE) * (2 ** len(LINE_KEY) + 2**at)
        for at, name in enumerate(LINE_KEY)
    )
    shared = _agreed(shared.with_columns(detail=detail), (*_KEY, "detail"), FILE, findings)
    shared = _agreed(shared.sort("detail", descending=True, maintain_order=True), _CODE, "detail", findings)
    return pl.concat([rows.filter(~is_shared), shared.drop("detail")])


def _agreed(rows: pl.DataFrame, key: tuple[str, ...], copy: str, findings: Findings) -> pl.DataFrame:
    """Keeps the first copy of each key, and refuses a copy whose total is another."""
    totals = rows.group_by(*key, copy, maintain_order=True).agg(
        pl.col("amount").sum(), pl.col(name for name in (FILE, ROW) if name != copy).first()
    )
    first = {name: pl.col(name).first().over(key) for name in ("amount", FILE, ROW)}
    cause = pl.format(
        "{} of {} has {} for {} here, but {} in {}, row {}: remove the file that is wrong",
        *map(pl.col, ("version", "day", "amount", "charge")),
        *first.values(),
    )
    differing = totals.with_columns(cause=cause).filter(pl.col("amount") != first["amount"])
    findings.refuse(differing, _DISAGREE, pl.col("cause"))
    return rows.filter(pl.col(copy) == pl.col(copy).first().over(key))
