"""A market's `transmission_owners` table, as rate making writes it."""

from collections.abc import Iterable
from decimal import Decimal

import polars as pl

from settlement.core.errors import Effect
from settlement.core.rounding import money
from settlement.studies.workpapers.workpaper import Row, Workpaper
from settlement.tables import TABLES

OWNERS = TABLES["transmission_owners"]


def owner_rows(rows: Iterable[Row]) -> pl.DataFrame:
    schema = {name: OWNERS.schema[name] for name in OWNERS.names}
    return pl.DataFrame([{name: row.get(name) for name in schema} for row in rows], schema=schema)


def with_adjustment(paper: Workpaper, owner: Row, high: Decimal, low: Decimal) -> Row:
    """Adds the TRBA adjustments. Existing and new facilities share the high voltage one pro rata (R)."""
    party, adjusted = owner["party"], dict(owner)
    if high:
        section = "Schedule 3, 5.2 and 6.1 (R)"
        weights = {name: owner[name] for name in ("existing_hv_trr", "new_hv_trr")}
        if max(weights.values()) <= 0:
            weights["existing_hv_trr"] = Decimal(1)
        for name, share in paper.split(f"{party}: TRBA adjustment", section, high, weights).items():
            adjusted[name] = paper.step(
                f"{party}: {name}", "trr + trba", section, trr=owner[name], trba=share
            )
    if low:
        trr = owner["lv_trr"] or 0
        adjusted["lv_trr"] = paper.step(
            f"{party}: lv_trr", "trr + trba", "Schedule 3, 13.1", trr=trr, trba=low
        )
    for name in ("existing_hv_trr", "new_hv_trr", "lv_trr"):
        if (adjusted[name] or 0) < 0:
            paper.warn(
                "negative_requirement",
                f"the {name} of {party} comes to {money(adjusted[name])}",
                effect=Effect.SUSPECT,
            )
    return adjusted
