"""Sorts the lines of the bill into the items and markets of the profit and loss. Revenue is positive."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from settlement.desk.comparison.comparison import first_name
from settlement.desk.ours import OurPeriod
from settlement.tables.result import MONEY
from settlement.tariff.catalogue import PROFIT_COLUMNS

MARKETS = PROFIT_COLUMNS
# The kinds of item that are no resource, in the order in which they are listed.
OTHER_KINDS = ("crr", "virtual", "trade", "party_wide", "not_checked", "contract")
# `resource` is a contract's too, and `is_energy` marks what a resource is paid for its energy.
REVENUE = pl.Schema(
    {"day": pl.Date(), "hour": pl.Int32()}
    | dict.fromkeys(("item", "kind", "description", "party", "resource", "market"), pl.String())
    | {"is_energy": pl.Boolean(), "revenue": MONEY}
)
_ENERGY_FAMILIES = ("energy", "imbalance")
_FINANCIAL = {"crr": "CRRs, as billed less ours", "virtual": "virtual awards", "trade": "trades"}
_RESOURCE, _KIND = pl.col("resource"), pl.col("kind")
_TERMS = dict.fromkeys(("charge", "item", "kind", "market"), pl.String) | {
    "is_energy": pl.Boolean,
    "day": pl.Date,
}


def revenue_of(lines: pl.DataFrame, days: Mapping[date, OurPeriod]) -> pl.DataFrame:
    """As REVENUE, from lines of the bill."""
    key = ("day", "hour", "charge", "party", "resource", "location")
    totals = lines.group_by(key).agg(pl.first("code", "description"), revenue=-pl.sum("amount"))
    terms = [
        (label, *_terms(days[day], label, code), day)
        for day, label, code in totals.select("day", "charge", "code").unique().rows()
    ]
    totals = totals.join(pl.DataFrame(terms, _TERMS, orient="row"), ["day", "charge"], validate="m:1")
    kinds = {
        resource: kind
        for each in days.values()
        for resource, kind in each.snapshot.table("resources").select("resource", "kind").rows()
    }
    has_resource = _RESOURCE.is_not_null()
    right = pl.when(_KIND == "crr").then(pl.format("CRR {}", "location").str.replace("^CRR CRR", "CRR"))
    return totals.with_columns(
        item=pl.coalesce("resource", right, "item"),
        # A deviation penalty's line may name a group of resources.
        kind=pl.when(has_resource)
        .then(_RESOURCE.replace_strict(kinds, default="group", return_dtype=pl.String))
        .otherwise(_KIND),
        description=pl.when(~has_resource & ~_KIND.is_in([*_FINANCIAL])).then("description"),
    ).select(REVENUE.names())


def revenue_of_contracts(lines: pl.DataFrame) -> pl.DataFrame:
    """As REVENUE, from the lines of contracts. A month's capacity has no day."""
    return lines.select(
        pl.when(_KIND != "capacity").then("day").alias("day"),
        "hour",
        item=pl.format("contract {}", "contract"),
        kind=pl.lit("contract"),
        description=pl.format(
            "{} {}, with {}",
            "kind",
            pl.col("side").replace({"buy": "purchase", "sell": "sale"}),
            "counterparty",
        ),
        party="party",
        resource=_RESOURCE,
        market=pl.lit("other"),
        is_energy=False,
        revenue=-pl.col("amount"),
    )


def by_market(revenue: pl.DataFrame, *key: str) -> pl.DataFrame:
    """A row for each key, with its revenue in each of MARKETS and its `total`."""
    amount = pl.col("revenue")
    totals = revenue.group_by(*key, "market").agg(amount.sum())
    return totals.group_by(key).agg(
        *(amount.filter(market=name).sum().alias(name) for name in MARKETS), total=amount.sum()
    )


def _terms(ours: OurPeriod, label: str, code: str) -> tuple[str, str, str, bool]:
    """A charge's item and kind where its line names no resource, its market, and whether it is for energy."""
    charge = ours.snapshot.catalogue.get(first_name(label))
    if charge is None or (ours.why_unchecked(charge.name) and not charge.monthly):
        return f"not checked {code}", "not_checked", "other", False
    if charge.family in _FINANCIAL:
        return _FINANCIAL[charge.family], charge.family, charge.profit, False
    # A row that names no resource, less our lines of the resources.
    is_rest = charge.name in ours.charges and "resource" in ours.charges[charge.name].line_keys
    return (
        label + ", as billed less ours" * is_rest,
        "party_wide",
        charge.profit,
        charge.family in _ENERGY_FAMILIES,
    )
