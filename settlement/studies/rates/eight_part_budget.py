"""The eight-part budget, with the factors that allocate each of its rows (Schedule 1, Part E)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from settlement.core.errors import Effect
from settlement.core.words import suggestion
from settlement.studies.rates import factors, gmc
from settlement.studies.rates.factors import Factors
from settlement.studies.workpapers.workpaper import Row, Workpaper
from settlement.tables.schema import Column, Kind, Table

# The printed rows that each kind of budget row may name.
_PRINTED: dict[str, Sequence[Factors]] = {
    "cost_center": factors.COST_CENTERS,
    "senior_debt": factors.BONDS,
    "junior_debt": factors.BONDS,
    "capital": factors.SYSTEMS,
    "other_revenue": factors.OTHER_REVENUES,
    "station_power": factors.OTHER_REVENUES,
    "other_expense": factors.OTHER_REVENUES,
    "deficiency": factors.OTHER_REVENUES,
}
KINDS = (*_PRINTED, "reserve_balance")
_CREDITS = ("other_revenue", "station_power")
_MUST_BE_PRINTED = ("cost_center", "senior_debt", "junior_debt", "capital")
_LIKE_STATION_POWER = "SC Application and Training Fees"

BUDGET = Table(
    "budget",
    "The year's budget.",
    (
        Column("kind", Kind.ID, "The term of the revenue requirement", key=True, choices=KINDS),
        Column(
            "item",
            Kind.ID,
            "The cost centre's number, or the name of the bond, system or revenue in Table 1 or 2",
            key=True,
            optional=True,
        ),
        Column("amount", Kind.MONEY, "Dollars. Revenues and the reserve balance are positive too"),
        Column(
            "factors_of",
            Kind.ID,
            "For an item that the tables lack: the row (for a cost centre, the division) whose factors apply",
            optional=True,
        ),
    ),
)


@dataclass(frozen=True)
class Cost:
    """A signed part of the requirement. With no factors it follows the operating costs."""

    kind: str
    item: str | None
    amount: Decimal
    factors: Factors | None


def read_budget(paper: Workpaper, budget: pl.DataFrame) -> list[Cost]:
    rows = budget.to_dicts()
    gmc.warn_of_signs(paper, budget, _CREDITS)
    if not any(row["kind"] == "reserve_balance" for row in rows):
        paper.refuse("missing_budget_row", "budget has no reserve_balance; write 0 if the account is empty")
    if sum(row["amount"] for row in rows if row["kind"] == "cost_center") <= 0:
        paper.refuse("missing_budget_row", "the cost_center rows of budget must add up to more than zero")
    return [
        Cost(
            row["kind"],
            row["item"],
            -row["amount"] if row["kind"] in _CREDITS else row["amount"],
            _factors_of(paper, row) if row["kind"] in _PRINTED else None,
        )
        for row in rows
    ]


def _factors_of(paper: Workpaper, row: Row) -> Factors | None:
    kind, item, named = row["kind"], row["item"] or "", row["factors_of"]
    printed = _PRINTED[kind]
    if found := factors.find(printed, item):
        if named:
            paper.refuse("unknown_factors", f"{item} has factors of its own in the tariff", row, "factors_of")
        return found
    if named:
        choices = factors.DIVISIONS if kind == "cost_center" else printed
        if not (found := factors.find(choices, named)):
            what = "division" if kind == "cost_center" else f"row for a {kind}"
            cause = (
                f"the tariff's tables have no such {what}{suggestion(named, (each.name for each in choices))}"
            )
            paper.refuse("unknown_factors", cause, row, "factors_of")
        return found
    if kind == "station_power":
        return factors.find(printed, _LIKE_STATION_POWER)
    if kind == "cost_center" and (division := factors.division_of(item)):
        paper.warn(
            "new_cost_centre",
            f"not in Table 1, so it takes its division's ({division})",
            row,
            "item",
            effect=Effect.STAND_IN,
        )
        return division
    hint = suggestion(item, (each.name for each in printed))
    if kind in _MUST_BE_PRINTED:
        cause = f"the tariff's tables have no such {kind}: name a row to follow in factors_of{hint}"
        paper.refuse("unknown_factors", cause, row, "item")
    elif kind == "other_revenue":
        paper.warn(
            "no_factors",
            f"not in Table 1, so it follows the operating costs{hint}",
            row,
            "item",
            effect=Effect.STAND_IN,
        )
    return None
