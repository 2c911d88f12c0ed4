"""Sorts lines into the items and markets of the profit and loss. Revenue is positive."""

import polars as pl

from settlement.tables.amounts import ZERO
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import PROFIT_COLUMNS

MARKETS = PROFIT_COLUMNS
_ENERGY_FAMILIES = ("energy", "imbalance")
# The kinds of item that are no resource, in the order in which they are listed.
OTHER_KINDS = ("crr", "virtual", "trade", "party_wide", "not_checked")
_CHARGE, _RESOURCE = pl.col("charge"), pl.col("resource")
_FAMILY = _CHARGE.str.split(".").list.first()


def revenue_by_item(lines: pl.DataFrame, snapshot: Snapshot) -> pl.DataFrame:
    """A row for each item, with its `kind` and its revenue in each of MARKETS."""
    kinds = dict(snapshot.table("resources").select("resource", "kind").rows())
    totals = lines.group_by("charge", "resource", "location").agg(-pl.col("amount").sum())
    is_financial = _FAMILY.is_in(OTHER_KINDS)
    item = (
        pl.when(_RESOURCE.is_not_null()).then(_RESOURCE)
        .when(_FAMILY == "crr").then(pl.format("CRR {}", "location").str.replace("^CRR CRR", "CRR"))
        .when(_FAMILY == "virtual").then(pl.lit("virtual awards"))
        .when(_FAMILY == "trade").then(pl.lit("trades"))
        .otherwise(_CHARGE)
    )  # fmt: skip
    kind = (
        # A deviation penalty's line may name a group of resources.
        pl.when(_RESOURCE.is_not_null()).then(_RESOURCE.replace_strict(kinds, default="group"))
        .when(is_financial).then(_FAMILY)
        .otherwise(pl.lit("party_wide"))
    )  # fmt: skip
    columns = {name: charge.profit for name, charge in snapshot.catalogue.items()}
    market = _CHARGE.replace_strict(columns, default="other")
    totals = totals.select("amount", item=item, kind=kind, market=market)
    items = totals.group_by("item", "kind").agg(
        pl.col("amount").filter(pl.col("market") == name).sum().alias(name) for name in MARKETS
    )
    words = {name: charge.description for name, charge in snapshot.catalogue.items()}
    return items.with_columns(description=pl.col("item").replace_strict(words, default=None))


def battery_trading(lines: pl.DataFrame, energy: pl.DataFrame, snapshot: Snapshot) -> pl.DataFrame:
    """For each generator, the energy and the dollars of the hours in which it charged, and discharged.

    `is_battery` if it was scheduled to charge. A solar plant's small use at night is not charging.
    """
    generators = snapshot.table("resources").filter(pl.col("kind") == "generator")["resource"].cast(pl.String)
    scheduled = snapshot.table("schedules").filter(pl.col("mwh") < 0)["resource"].cast(pl.String)
    charges = [name for name in snapshot.catalogue if name.partition(".")[0] in _ENERGY_FAMILIES]
    dollars = lines.filter(_CHARGE.is_in(charges)).group_by("resource", "hour").agg(pl.col("amount").sum())
    hours = energy.filter(_RESOURCE.is_in(generators.implode())).join(
        dollars, on=["resource", "hour"], how="left"
    )
    metered, amount = pl.col("metered_mwh"), pl.col("amount").fill_null(ZERO)
    return hours.group_by(item=_RESOURCE).agg(
        is_battery=_RESOURCE.is_in(scheduled.implode()).any(),
        charged_mwh=-metered.filter(metered < 0).sum(),
        charging_cost=amount.filter(metered < 0).sum(),
        discharged_mwh=metered.filter(metered > 0).sum(),
        discharge_revenue=-amount.filter(metered > 0).sum(),
    )
