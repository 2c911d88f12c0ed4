"""The profit and loss as a workbook for a reader who has not seen this program."""

from collections.abc import Sequence

import polars as pl

from settlement.core.errors import Effect
from settlement.core.words import counted
from settlement.desk.pnl.batteries import BATTERY
from settlement.desk.pnl.earnings import ProfitAndLoss
from settlement.desk.pnl.items import MARKETS, OTHER_KINDS
from settlement.render.workbook import Chart, Sheet

_HEADERS = {
    "item": "Item",
    "day": "Trading day",
    "metered_mwh": "Metered MWh",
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
    when = str(found.period).replace("..", " to ")
    notes = [f"Profit and loss of {whose(found)}, {when}", found.verdict, found.source]
    if any(warning.effect is Effect.STAND_IN for warning in found.warnings):
        notes.append("Some meter data or prices are missing or estimated, so these amounts may change.")
    days = found.days.select("day", *_DOLLARS).with_columns(
        pl.col("day").cast(pl.String).fill_null("Monthly charges")
    )
    in_words = pl.concat_str("item", "description", separator=": ", ignore_nulls=True)
    bill = items.with_columns(
        item=pl.when(~pl.col("item").str.contains(","), kind="party_wide")
        .then("description")
        .otherwise(in_words)
    )
    # A battery's net energy is its losses, so a price on that would mislead. It has its spread.
    price = pl.when(pl.col("kind") != "battery").then("price_per_mwh")
    all_in = ["all_in_per_mwh"] * bool(found.all_in)
    sheets = [
        totalled_sheet("Summary", groups, notes, "Net revenue", ["total"]),
        totalled_sheet(
            "Resources",
            resources.select("item", "metered_mwh", *_DOLLARS, price, *all_in),
            ["What each resource earned", _IN_DOLLARS, *[_ALL_IN] * len(all_in)],
            "Revenue by resource and market",
            MARKETS,
        ),
        totalled_sheet(
            "Days", days, ["Day by day", _IN_DOLLARS], "Net revenue by day", ["total"], upright=True
        ),
        totalled_sheet(
            "Congestion and losses",
            resources.filter(pl.any_horizontal(pl.col("congestion", "losses").is_not_null())).select(
                "item", "total", "congestion", "losses"
            ),
            ["What congestion and losses added or took", f"They are part of the total. {_IN_DOLLARS}"],
            "Congestion and losses",
            ["congestion", "losses"],
        ),
        totalled_sheet(
            "Batteries",
            items.filter(kind="battery").select("item", *BATTERY),
            [
                "What each battery's energy earned",
                "Energy revenue is discharge revenue, less charging cost, plus idle hours, as in an outage.",
                "The spread is the revenue of a MWh discharged, less the cost of a MWh charged.",
                "A cycle is the battery's storage, else four hours at Pmax. $ per kW-month is of Total.",
                "The best hours put each day's MWh in its dearest and cheapest day-ahead hours, at Pmax.",
            ],
            "Energy revenue beside the best day-ahead hours",
            ["energy_revenue", "best_day_ahead"],
        ),
        totalled_sheet("Whole bill", bill.select("item", *_DOLLARS), ["Every item of the bill", _IN_DOLLARS]),
    ]
    if hours:
        sheets.append(Sheet("Hours", found.hours, ["Hour by hour", _IN_DOLLARS], headers=_HEADERS))
    return [sheet for sheet in sheets if sheet.frame.height > 1 or sheet is sheets[0]]


def whose(found: ProfitAndLoss) -> str:
    is_many = len(found.parties) > _MOST_PARTIES_NAMED
    return (
        counted(len(found.parties), "party", "parties")
        if is_many
        else ", ".join(found.parties) or "the market"
    )


def totalled_sheet(
    name: str,
    rows: pl.DataFrame,
    notes: Sequence[str],
    title: str = "",
    charted: Sequence[str] = (),
    *,
    upright: bool = False,
) -> Sheet:
    """Adds a row of totals, and a chart of the columns that hold anything."""
    label, prices = rows.columns[0], [name for name in _PRICES if name in rows]
    # A load's energy and a generator's do not add up to anything.
    added = pl.exclude(label, "metered_mwh", *prices)
    table = pl.concat([rows, rows.select(pl.lit("Total").alias(label), added.sum())], how="diagonal")
    places = {name: 3 for name in rows.columns if name.endswith("_mwh")} | dict.fromkeys(prices, 2)
    table = table.with_columns(
        pl.col(name).round(each, "half_away_from_zero").cast(pl.Decimal(38, each))
        for name, each in places.items()
    )
    series = [name for name in charted if (rows[name] != 0).any()]
    chart = Chart(
        f"{title}, in dollars",
        label,
        series,
        below=True,
        stacked=charted is MARKETS,
        upright=upright,
    )
    return Sheet(name, table, notes, chart if series else None, has_total=True, headers=_HEADERS)
