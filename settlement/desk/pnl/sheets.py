"""The profit and loss as a workbook for a reader who has not seen this program."""

from collections.abc import Sequence

import polars as pl

from settlement.core.errors import Effect
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.pnl.batteries import BATTERY
from settlement.desk.pnl.earnings import PRICE_TO_READ, ProfitAndLoss
from settlement.desk.pnl.items import MARKETS, OTHER_KINDS
from settlement.desk.sheets import period_words, sheet, to_places
from settlement.render.workbook import Chart, Sheet

_HEADERS = {
    "day_ahead": "Day-ahead",
    "fifteen_minute": "Fifteen-minute",
    "real_time": "Real-time",
    "price_per_mwh": "$ per MWh",
    "all_in_per_mwh": "All-in cost, $ per MWh",
    "day_ahead_price": "Day-ahead price",
    "other_energy_revenue": "Idle and other hours",
    "spread": "Spread, $ per MWh",
    "per_kw_month": "$ per kW-month",
    "best_day_ahead": "Best day-ahead hours",
}
GROUPS = {
    "generator": "Generators",
    "battery": "Batteries",
    "load": "Loads",
    "import": "Imports",
    "export": "Exports",
    "group": "Groups of resources",
    "crr": "Congestion Revenue Rights",
    "virtual": "Virtual awards",
    "trade": "Trades",
    "party_wide": "Party-wide charges",
    "not_checked": "Billed, and not checked",
    "contract": "Contracts",
}
_DOLLARS = (*MARKETS, "total")
_IN_DOLLARS = "In dollars. Revenue is positive, and a cost is negative."
_ALL_IN = "A load's all-in cost adds its share, by MWh, of all else: other resources, charges and contracts."
_PRICES = ("price_per_mwh", "all_in_per_mwh", "spread", "per_kw_month", "cycles")
_MOST_PARTIES_NAMED = 3


def pnl_sheets(found: ProfitAndLoss, *, hours: bool = False) -> list[Sheet]:
    """With `hours`, there is also a sheet with a row for each hour."""
    items = found.items
    resources = items.filter(~pl.col("kind").is_in(OTHER_KINDS))
    groups = items.group_by(item=pl.col("kind").replace(GROUPS), maintain_order=True).agg(
        pl.col(_DOLLARS).sum()
    )
    notes = [f"Profit and loss of {whose(found)}, {period_words(found.period)}", found.verdict, found.source]
    if any(warning.effect is Effect.STAND_IN for warning in found.warnings):
        notes.append("Some meter data or prices are missing or estimated, so these amounts may change.")
    days = found.days.select("day", *_DOLLARS)
    undated = [
        f"Beside these, the month's own charges and capacity give {money(each)}."
        for each in days.filter(pl.col("day").is_null())["total"]
    ]
    in_words = pl.concat_str("item", "description", separator=": ", ignore_nulls=True)
    bill = items.with_columns(
        item=pl.when(~pl.col("item").str.contains(","), kind="party_wide")
        .then("description")
        .otherwise(in_words)
    )
    all_in = ["all_in_per_mwh"] * bool(found.all_in)
    sheets = [
        _totalled("Summary", groups, notes, Chart("Net revenue", "item", ["total"])),
        _totalled(
            "Resources",
            resources.select("item", "metered_mwh", *_DOLLARS, PRICE_TO_READ, *all_in),
            ["What each resource earned", _IN_DOLLARS, *[_ALL_IN] * len(all_in)],
            Chart("Revenue by resource and market", "item", MARKETS, stacked=True),
        ),
        _totalled(
            "Days",
            days.drop_nulls("day"),
            ["Day by day", _IN_DOLLARS, *undated],
            Chart("Net revenue by day", "day", ["total"], upright=True),
        ),
        _totalled(
            "Congestion and losses",
            resources.filter(pl.any_horizontal(pl.col("congestion", "losses").is_not_null())).select(
                "item", "total", "congestion", "losses"
            ),
            ["What congestion and losses added or took", f"They are part of the total. {_IN_DOLLARS}"],
            Chart("Congestion and losses", "item", ["congestion", "losses"]),
        ),
        _totalled(
            "Batteries",
            items.filter(kind="battery").select("item", *BATTERY),
            [
                "What each battery's energy earned",
                "Energy revenue is discharge revenue, less charging cost, plus idle hours, as in an outage.",
                "The spread is the revenue of a MWh discharged, less the cost of a MWh charged.",
                "A cycle is the battery's storage, else four hours at Pmax. $ per kW-month is of Total.",
                "The best hours put each day's MWh in its dearest and cheapest day-ahead hours, at Pmax.",
            ],
            Chart(
                "Energy revenue beside the best day-ahead hours", "item", ["energy_revenue", "best_day_ahead"]
            ),
        ),
        _totalled("Whole bill", bill.select("item", *_DOLLARS), ["Every item of the bill", _IN_DOLLARS]),
    ]
    if hours:
        sheets.append(sheet("Hours", found.hours, ["Hour by hour", _IN_DOLLARS], headers=_HEADERS))
    return [each for each in sheets if each.frame.height > 1 or each is sheets[0]]


def whose(found: ProfitAndLoss) -> str:
    is_many = len(found.parties) > _MOST_PARTIES_NAMED
    return (
        counted(len(found.parties), "party", "parties")
        if is_many
        else ", ".join(found.parties) or "the market"
    )


def _totalled(name: str, rows: pl.DataFrame, notes: Sequence[str], chart: Chart | None = None) -> Sheet:
    prices = [each for each in _PRICES if each in rows]
    # A load's energy and a generator's do not add up to anything.
    added = [each for each in rows.columns[1:] if each not in ("metered_mwh", *prices)]
    rows = rows.with_columns(to_places(pl.col(prices), 2))
    return sheet(name, rows, notes, chart, headers=_HEADERS, totalled=added)
