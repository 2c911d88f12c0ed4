"""Runs' totals, added up by the database."""

from collections.abc import Iterable
from typing import Any

import sqlalchemy as sa

from settlement.billing.books import tables


def totals_by(
    connection: sa.Connection, run_ids: Iterable[int], *columns: str, party: str | None = None
) -> dict[tuple[Any, ...], int]:
    """The runs' billed cents by any of `run_id`, `party` and `charge`: of one party, or of all."""
    totals = tables.totals.c
    chosen = [totals.run_id.in_(list(run_ids)), *([] if party is None else [totals.party == party])]
    query = sa.select(sa.cast(sa.func.sum(totals.cents), sa.BigInteger), *totals[columns])
    rows = connection.execute(query.where(*chosen).group_by(*totals[columns]))
    return {tuple(key): cents for cents, *key in rows}
