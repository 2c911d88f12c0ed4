"""What each resource earned by our lines, beside all else on the bill. Revenue is positive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.core.rounding import money, p
from settlement.desk.pnl.energy import ENERGY, energy_of
from settlement.desk.pnl.items import MARKETS, OTHER_KINDS, battery_trading, revenue_by_item
from settlement.desk.reconcile.differences import compare, reversed_signs
from settlement.desk.reconcile.ours import OurLines
from settlement.engine.options import Options
from settlement.engine.periods import settle_each
from settlement.market.source import MarketInput
from settlement.market.statements.library import read_statements
from settlement.tables.amounts import ZERO, total
from settlement.tables.result import PRICE
from settlement.tables.selection import Filter

BATTERY = ("charged_mwh", "charging_cost", "discharged_mwh", "discharge_revenue")
_EARNINGS = ("item", "metered_mwh", *MARKETS, "total", "price_per_mwh")
_DETAILS = ("congestion", "losses", *BATTERY, "spread")


@dataclass(frozen=True)
class ProfitAndLoss:
    period: Period
    # Resources first, the most profitable at the top.
    items: pl.DataFrame
    # The revenue of each day in each market. A month's own charges have no day.
    days: pl.DataFrame
    parties: Sequence[str]
    warnings: Sequence[Problem]

    @property
    def earnings(self) -> pl.DataFrame:
        return self.items.select(_EARNINGS)

    @property
    def details(self) -> pl.DataFrame:
        """Of the resources that have any: congestion and losses, and a battery's charging and spread."""
        return self.items.select("item", *_DETAILS).filter(pl.any_horizontal(pl.col(_DETAILS).is_not_null()))

    @property
    def verdict(self) -> str:
        net = total(self.items["total"])
        return f"Revenue is positive. In all, {money(abs(net))} is due {'to' if net < 0 else 'from'} the ISO."


def profit_and_loss(
    market: MarketInput,
    period: Period,
    parties: Sequence[str] = (),
    overrides: Mapping[str, str] | None = None,
    estimate: bool = False,
    progress: Progress = quietly,
) -> ProfitAndLoss:
    """A month takes in its days and its monthly charges."""
    statements = read_statements(market, period)
    theirs, warnings = statements.rows_of(statements.chosen()), list(statements.warnings)
    revenue, energy, trading, billed = [], [ENERGY.to_frame()], [], set[str]()
    for month in period.by_month:
        of_month = theirs.filter(pl.col("day").is_between(month.first, month.last))
        ours = OurLines(Filter(parties), of_month["party"].drop_nulls().unique())
        options = Options(estimate=estimate, overrides=overrides or {}, progress=progress)
        for settled in settle_each(market, month.parts, options, determinants=energy_of):
            snapshot, result = settled.snapshot, settled.result
            warnings += settled.warnings
            ours.add(snapshot, result)
            lines = ours.latest_lines.filter("billed")
            if of_month.is_empty():
                ours.keep(pl.lit(False))
            billed |= set(lines["party"].unique())
            day = None if snapshot.period.is_month else snapshot.period.first
            revenue.append(revenue_by_item(lines, snapshot).with_columns(day=pl.lit(day, pl.Date)))
            if day:
                energy.append(Filter(ours.only.parties).apply(result.determinants, {}))
                trading.append(battery_trading(lines, energy[-1], snapshot))
        ours.only.check_parties(ours.parties | ours.named_parties)
        revenue.append(_unchecked(of_month, ours))
    by_day = pl.concat(revenue, how="diagonal").with_columns(pl.col(MARKETS).fill_null(ZERO))
    by_day = by_day.with_columns(total=pl.sum_horizontal(MARKETS))
    return ProfitAndLoss(
        period,
        _items(by_day, pl.concat(energy), pl.concat(trading)),
        by_day.group_by("day").agg(pl.col(*MARKETS, "total").sum()).sort("day", nulls_last=True),
        sorted(billed),
        list(dict.fromkeys(warnings)),
    )


def _unchecked(theirs: pl.DataFrame, ours: OurLines) -> pl.DataFrame:
    """The statements' amounts that we do not compute, as an item for each code."""
    found = compare(theirs, ours, by=("day", "charge"))
    if reversed_ := reversed_signs(found.pairs):
        raise InputError(dict.fromkeys(reversed_.values()))
    totals = (
        found.unchecked.filter(pl.col("billed").fill_null(True))
        .group_by("day", item=pl.format("not checked {}", "code"))
        .agg(pl.col("description").first(), other=-pl.col("amount").sum())
    )
    return totals.with_columns(kind=pl.lit("not_checked"))


def _items(by_day: pl.DataFrame, energy: pl.DataFrame, trading: pl.DataFrame) -> pl.DataFrame:
    items = by_day.group_by("item", "kind").agg(pl.col(*MARKETS, "total").sum(), pl.col("description").last())
    metered = energy.group_by(item="resource").agg(
        pl.when(pl.col(name).count() > 0).then(pl.col(name).sum())
        for name in ("metered_mwh", "congestion", "losses")
    )
    batteries = trading.group_by("item").agg(pl.col(BATTERY).sum(), pl.col("is_battery").any())
    resources = metered.join(batteries.filter("is_battery"), on="item", how="left")
    is_resource = ~pl.col("kind").is_in(OTHER_KINDS)
    items = pl.concat(
        [items.filter(is_resource).join(resources, on="item", how="left"), items.filter(~is_resource)],
        how="diagonal",
    )
    rows = items.to_dicts()
    items = items.with_columns(
        kind=pl.when("is_battery").then(pl.lit("battery")).otherwise("kind"),
        price_per_mwh=pl.Series([_price(row) for row in rows], dtype=PRICE),
        spread=pl.Series([_spread(row) for row in rows], dtype=PRICE),
    )
    place = pl.col("kind").replace_strict({kind: at for at, kind in enumerate(OTHER_KINDS)}, default=-1)
    return items.sort(place, -pl.col("total"), "item").select(*_EARNINGS, "kind", *_DETAILS, "description")


def _price(row: Mapping[str, Any]) -> Decimal | None:
    return p(Fraction(row["total"]) / Fraction(row["metered_mwh"])) if row["metered_mwh"] else None


def _spread(row: Mapping[str, Any]) -> Decimal | None:
    """What a MWh earned in the hours of discharging, less what one cost in the hours of charging."""
    if not (row["charged_mwh"] and row["discharged_mwh"]):
        return None
    charged, cost, discharged, revenue = (Fraction(row[name]) for name in BATTERY)
    return p(revenue / discharged - cost / charged)
