"""A market's `transmission_owners` table, as rate making writes it."""

from collections.abc import Iterable
from decimal import Decimal

import polars as pl

from settlement.core.errors import Effect
from settlement.core.rounding import money
from settlement.studies.workpapers.workpaper import Row, Workpaper
from settlement.tables import TABLES
from settlement.tables.schema import Table

OWNERS = TABLES["transmission_owners"]


def as_table(table: Table, rows: Iterable[Row]) -> pl.DataFrame:
    schema = {name: table.schema[name] for name in table.names}
    return pl.DataFrame([{name: row.get(name) for name in schema} for row in rows], schema=schema)


def warn_if_negative(paper: Workpaper, what: str, requirement: Decimal | None) -> None:
    if requirement and requirement < 0:
        paper.warn("negative_requirement", f"the {what} comes to {money(requirement)}", effect=Effect.SUSPECT)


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
        warn_if_negative(paper, f"{name} of {party}", adjusted[name])
    return adjusted
