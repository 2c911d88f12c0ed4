"""The profit and loss as a workbook for a reader who has not seen this program."""

from collections.abc import Sequence

import polars as pl

from settlement.core.words import counted
from settlement.desk.pnl.items import MARKETS, OTHER_KINDS
from settlement.desk.pnl.steps import BATTERY, ProfitAndLoss
from settlement.render.workbook import Chart, Sheet

_HEADERS = {
    "item": "Item",
    "day": "Trading day",
    "metered_mwh": "Metered MWh",
    "day_ahead": "Day-ahead",
    "fifteen_minute": "Fifteen-minute",
    "real_time": "Real-time",
    "ancillary": "Ancillary",
    "other": "Other",
    "total": "Total",
    "price_per_mwh": "$ per MWh",
    "congestion": "Congestion",
    "losses": "Losses",
    "charged_mwh": "Charged MWh",
    "charging_cost": "Charging cost",
    "discharged_mwh": "Discharged MWh",
    "discharge_revenue": "Discharge revenue",
    "spread": "Spread, $ per MWh",
}
_GROUPS = {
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
}
_DOLLARS = (*MARKETS, "total")
_IN_DOLLARS = "In dollars. Revenue is positive, and a cost is negative."
_MOST_PARTIES_NAMED = 3


def pnl_sheets(found: ProfitAndLoss) -> list[Sheet]:
    items = found.items
    resources = items.filter(~pl.col("kind").is_in(OTHER_KINDS))
    groups = items.group_by(item=pl.col("kind").replace(_GROUPS), maintain_order=True).agg(
        pl.col(_DOLLARS).sum()
    )
    whose = ", ".join(found.parties)
    if len(found.parties) > _MOST_PARTIES_NAMED:
        whose = counted(len(found.parties), "party", "parties")
    when = str(found.period).replace("..", " to ")
    source = "By our own settlement. Amounts that are not checked are the ISO's, from its latest statements."
    notes = [f"Profit and loss of {whose or 'the market'}, {when}", found.verdict, source]
    if any(warning.code.startswith("estimated") for warning in found.warnings):
        notes.append("Some meter data or prices are missing or estimated, so these amounts may change.")
    days = found.days.with_columns(pl.col("day").cast(pl.String).fill_null("Monthly charges"))
    in_words = pl.concat_str("item", "description", separator=": ", ignore_nulls=True)
    bill = items.with_columns(item=pl.when(kind="party_wide").then("description").otherwise(in_words))
    # A battery's net energy is its losses, so a price on that would mislead. It has its spread.
    price = pl.when(pl.col("kind") != "battery").then("price_per_mwh")
    sheets = [
        _sheet("Summary", groups, notes, "Net revenue", ["total"]),
        _sheet(
            "Resources",
            resources.select("item", "metered_mwh", *_DOLLARS, price),
            ["What each resource earned", _IN_DOLLARS],
            "Revenue by resource and market",
            MARKETS,
        ),
        _sheet("Days", days, ["Day by day", _IN_DOLLARS], "Net revenue by day", ["total"], upright=True),
        _sheet(
            "Congestion and losses",
            resources.filter(pl.any_horizontal(pl.col("congestion", "losses").is_not_null())).select(
                "item", "total", "congestion", "losses"
            ),
            ["What congestion and losses added or took", f"They are part of the total. {_IN_DOLLARS}"],
            "Congestion and losses",
            ["congestion", "losses"],
        ),
        _sheet(
            "Batteries",
            items.filter(kind="battery").select("item", *BATTERY, "spread"),
            [
                "Charging cost and spread",
                "The spread is the revenue of a MWh discharged, less the cost of a MWh charged.",
                "A negative cost is pay for charging at negative prices.",
            ],
            "Charging cost and discharge revenue",
            ["charging_cost", "discharge_revenue"],
        ),
        _sheet("Whole bill", bill.select("item", *_DOLLARS), ["Every item of the bill", _IN_DOLLARS]),
    ]
    return [sheet for sheet in sheets if sheet.frame.height > 1 or sheet is sheets[0]]


def _sheet(
    name: str,
    rows: pl.DataFrame,
    notes: Sequence[str],
    title: str = "",
    charted: Sequence[str] = (),
    *,
    upright: bool = False,
) -> Sheet:
    """Adds a row of totals, and a chart of the columns that hold anything."""
    label, prices = rows.columns[0], [name for name in ("price_per_mwh", "spread") if name in rows]
    # A load's energy and a generator's do not add up to anything.
    added = pl.exclude(label, "metered_mwh", *prices)
    table = pl.concat([rows, rows.select(pl.lit("Total").alias(label), added.sum())], how="diagonal")
    places = {name: 3 for name in rows.columns if name.endswith("_mwh")} | dict.fromkeys(prices, 2)
    table = table.with_columns(
        pl.col(name).round(each, "half_away_from_zero").cast(pl.Decimal(38, each))
        for name, each in places.items()
    )
    series = [_HEADERS[name] for name in charted if (rows[name] != 0).any()]
    chart = Chart(
        f"{title}, in dollars",
        _HEADERS[label],
        series,
        below=True,
        stacked=charted is MARKETS,
        upright=upright,
    )
    return Sheet(name, table.rename(_HEADERS, strict=False), notes, chart if series else None, has_total=True)
