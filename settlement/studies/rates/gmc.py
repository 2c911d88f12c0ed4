"""What the two designs of the Grid Management Charge share."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.core.columns import misses_one
from settlement.core.errors import Effect
from settlement.core.rounding import p
from settlement.studies.workpapers.workpaper import Workpaper, plain
from settlement.tables.schema import Column, Kind, Table
from settlement.tariff.parameters import DEFINITIONS

ParameterRow = tuple[str, str, date | None, date | None]


def volumes_table(determinants: Iterable[str]) -> Table:
    return Table(
        "volumes",
        "The year's forecast of each billing determinant. Give every one, even as 0.",
        (
            Column("determinant", Kind.ID, "What is counted", key=True, choices=tuple(determinants)),
            Column("volume", Kind.QUANTITY, "The forecast for the whole year", minimum=0),
        ),
    )


def cost_shares_table(charges: Iterable[str], doc: str) -> Table:
    return Table(
        "cost_shares",
        doc,
        (
            Column("charge", Kind.ID, "The service charge", key=True, choices=tuple(charges)),
            Column("share", Kind.QUANTITY, "A fraction. The shares add up to 1", minimum=0, maximum=1),
        ),
    )


def read_volumes(paper: Workpaper, volumes: pl.DataFrame, determinants: Iterable[str]) -> dict[str, Decimal]:
    """Each determinant's volume. A missing one is refused, as zero would raise a rate unnoticed."""
    given = dict(volumes.select("determinant", "volume").iter_rows())
    for name in determinants:
        if name not in given:
            paper.refuse("missing_volume", f"volumes has no row for {name}; write 0 if there is none")
    return given


def read_shares(paper: Workpaper, shares: pl.DataFrame, charges: Iterable[str]) -> dict[str, Decimal]:
    given = dict.fromkeys(charges, Decimal(0)) | dict(shares.select("charge", "share").iter_rows())
    if shares.select(misses_one(pl.col("share"))).item():
        total = sum(given.values(), Decimal(0))
        paper.refuse("shares_that_do_not_add_up", f"cost_shares adds up to {plain(total)}, not 1")
    return given


def unit_rate(paper: Workpaper, charge: str, cost: Decimal, volume: Decimal, section: str) -> Decimal:
    """The rate, and what its rounding gains or loses in a year."""
    if not volume:
        if cost:
            paper.refuse("missing_volume", f"{charge} has ${plain(cost)} to recover and no volume to bill")
        paper.finding(f"{charge}: rate", "no cost and no volume", "", "0", section)
        return p(0)
    if cost < 0:
        paper.warn(
            "negative_rate",
            f"the credits of {charge} exceed its costs, so its rate is negative",
            effect=Effect.SUSPECT,
        )
    rate = paper.step(f"{charge}: rate", "p(cost / volume)", section, cost=cost, volume=volume)
    paper.step(
        f"{charge}: over-recovery from rounding",
        "c(rate * volume) - cost",
        section,
        rate=rate,
        volume=volume,
        cost=cost,
    )
    return rate


def parameter_rows(rows: Sequence[ParameterRow]) -> pl.DataFrame:
    """A market's `parameters` table."""
    schema = {"name": pl.String, "value": pl.String, "valid_from": pl.Date, "valid_to": pl.Date}
    return pl.DataFrame(rows, schema=schema, orient="row")


def yearly_parameters(rates: Mapping[str, Decimal], year: int) -> pl.DataFrame:
    first, last = date(year, 1, 1), date(year, 12, 31)
    return parameter_rows([(name, str(value), first, last) for name, value in rates.items()])


def warn_of_design(paper: Workpaper, design: str, year: int) -> None:
    """Warns if some or all of the year's months are billed under the other design."""
    ends = {DEFINITIONS["gmc_design"].built_in(day) for day in (date(year, 1, 1), date(year, 12, 31))}
    if design not in ends:
        cause = f"{design} is not the design of {year}, so no month can be settled with these rates"
        paper.warn("design_not_in_force", cause, effect=Effect.SUSPECT)
    elif len(ends) > 1:
        paper.warn("design_changes", f"{design} is the design for only part of {year}")


def warn_of_signs(paper: Workpaper, budget: pl.DataFrame, credits: Sequence[str]) -> None:
    """Warns of a revenue with a minus sign, as accountants write it: here that makes it a cost."""
    for row in budget.to_dicts():
        if row["kind"] in credits and row["amount"] < 0:
            cause = f"{row['kind']} is deducted, so a negative amount raises the requirement"
            paper.warn("negative_revenue", cause, row, "amount", effect=Effect.SUSPECT)
