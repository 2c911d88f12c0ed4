"""What each resource earned as billed, beside all else on the bill and the contracts. Revenue is positive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import polars as pl

from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.core.rounding import money, p
from settlement.desk.bill.bill import Bill, bill_of, our_lines
from settlement.desk.comparison.comparison import parties_of
from settlement.desk.contracts.lines import sharing_input
from settlement.desk.contracts.listing import contracts
from settlement.desk.desk import Desk, require_input
from settlement.desk.ours import OurPeriod
from settlement.desk.pnl.batteries import BATTERY, batteries_of
from settlement.desk.pnl.energy import ENERGY, energy_of
from settlement.desk.pnl.items import MARKETS, OTHER_KINDS, by_market, revenue_of, revenue_of_contracts
from settlement.engine.options import Options
from settlement.market.contracts import names_contract
from settlement.market.folder import MarketFiles
from settlement.market.source import MarketInput
from settlement.tables.amounts import total
from settlement.tables.result import PRICE
from settlement.tables.selection import Filter

_EARNINGS = ("item", "metered_mwh", *MARKETS, "total", "price_per_mwh")
_FIRST_DETAILS = ("congestion", "losses", *BATTERY[:4], "spread")
VIEWS = ("resource", "day", "hour")
BASES = ("billed", "calculated")
_MOST_LOADS_NAMED = 3
# A battery's net energy is its losses, so a price on that would mislead. It has its spread.
PRICE_TO_READ = pl.when(pl.col("kind") != "battery").then("price_per_mwh")


@dataclass(frozen=True)
class ProfitAndLoss:
    period: Period
    # As REVENUE, and as ENERGY with each row's day.
    revenue: pl.DataFrame
    energy: pl.DataFrame
    ours: Mapping[date, OurPeriod]
    parties: Sequence[str]
    # What the amounts rest on, in words.
    source: str
    warnings: Sequence[Problem]
    # Narrowed to some resources, it lacks the rest of their parties' costs.
    is_narrowed: bool = False
    # None if it is by our own lines alone.
    bill: Bill | None = None

    def by(self, view: str) -> pl.DataFrame:
        """One of VIEWS."""
        if view not in VIEWS:
            raise SettlementError(f"{view!r} is not one of {', '.join(VIEWS)}")
        return self.items if view == "resource" else self.days if view == "day" else self.hours

    def of_item(self, item: str) -> "ProfitAndLoss":
        if (revenue := self.revenue.filter(item=item)).is_empty():
            raise SettlementError(f"{self.period} has nothing for {item}")
        return replace(self, revenue=revenue, energy=self.energy.filter(resource=item), is_narrowed=True)

    @cached_property
    def items(self) -> pl.DataFrame:
        """Resources first, the most profitable at the top."""
        words = self.revenue.group_by("item", "kind").agg(pl.col("description").max())
        items = by_market(self.revenue, "item", "kind").join(words, ["item", "kind"])
        measured = self.energy.group_by(item="resource").agg(
            pl.when(pl.col(name).count() > 0).then(pl.col(name).sum())
            for name in ("metered_mwh", "congestion", "losses")
        )
        measured = measured.join(
            batteries_of(self.revenue, self.energy, self.ours), "item", "full", coalesce=True
        )
        is_resource = ~pl.col("kind").is_in(OTHER_KINDS)
        items = pl.concat(
            [items.filter(is_resource).join(measured, "item", "left"), items.filter(~is_resource)],
            how="diagonal",
        )
        prices = [
            p(Fraction(net) / Fraction(mwh)) if mwh else None
            for net, mwh in items["total", "metered_mwh"].rows()
        ]
        items = items.with_columns(
            kind=pl.when(pl.col("energy_revenue").is_not_null()).then(pl.lit("battery")).otherwise("kind"),
            price_per_mwh=pl.Series(prices, dtype=PRICE),
            all_in_per_mwh=pl.Series([*map(self.all_in.get, items["item"])], dtype=PRICE),
        )
        place = pl.col("kind").replace_strict({kind: at for at, kind in enumerate(OTHER_KINDS)}, default=-1)
        columns = dict.fromkeys(
            [*_EARNINGS, "kind", *_FIRST_DETAILS, "description", *BATTERY, "all_in_per_mwh"]
        )
        return items.sort(place, -pl.col("total"), "item").select(*columns)

    @cached_property
    def all_in(self) -> dict[str, Decimal]:
        """Each load's cost of a MWh: its own, and by its energy a share of all else that its party has."""
        # A day that is only a mean has costs and no energy.
        if self.is_narrowed or {*self.revenue["day"].drop_nulls().unique()} - {*self.energy["day"].unique()}:
            return {}
        is_load, key = pl.col("kind") == "load", ["party", "resource"]
        own = self.revenue.filter(is_load).group_by(key).agg(pl.sum("revenue"))
        metered = self.energy.group_by(key).agg(pl.sum("metered_mwh")).filter(pl.col("metered_mwh") > 0)
        loads = own.join(metered.cast({pl.Categorical: pl.String}), key).with_columns(
            pl.col("metered_mwh", "revenue").sum().over("party").name.prefix("loads_")
        )
        whole = dict(self.revenue.group_by("party").agg(pl.sum("revenue")).rows())
        return {
            load: p(-Fraction(net) / Fraction(mwh) - Fraction(whole[party] - all_net) / Fraction(all_mwh))
            for party, load, net, mwh, all_mwh, all_net in loads.sort("resource").rows()
        }

    @property
    def all_in_words(self) -> str:
        costs = ", ".join(f"{money(cost)} for {load}" for load, cost in self.all_in.items())
        return f"All in, a MWh of load cost {costs}." if 0 < len(self.all_in) <= _MOST_LOADS_NAMED else ""

    @cached_property
    def days(self) -> pl.DataFrame:
        """A month's own charges have no day. `version` is empty for a day with no statement."""
        days, versions = self._in_time("day"), self.bill.versions if self.bill else {}
        names = pl.Series(
            [versions[day].name if day in versions else None for day in days["day"]], dtype=pl.String
        )
        return days.with_columns(version=names).drop("day_ahead_price")

    @cached_property
    def hours(self) -> pl.DataFrame:
        """What a day bills with no hour has a row of its own."""
        return self._in_time("day", "hour")

    @property
    def to_read(self) -> list[pl.DataFrame]:
        """The items as three tables: their earnings, their congestion and losses, and the batteries."""
        items, parts = self.items, ("congestion", "losses")
        in_words = pl.when(kind="not_checked").then(
            pl.concat_str("item", "description", separator=" ", ignore_nulls=True)
        )
        return [
            items.with_columns(PRICE_TO_READ, item=pl.coalesce(in_words, "item")).select(_EARNINGS),
            items.select("item", *parts).filter(pl.any_horizontal(pl.col(parts).is_not_null())),
            items.filter(kind="battery").select("item", *BATTERY),
        ]

    @property
    def verdict(self) -> str:
        is_contract = pl.col("kind") == "contract"
        net, contracts = (total(self.revenue.filter(each)["revenue"]) for each in (~is_contract, is_contract))
        due = f"{money(abs(net))} is due {'to' if net < 0 else 'from'} the ISO"
        if self.revenue.filter(is_contract).is_empty():
            return f"Revenue is positive. In all, {due}."
        whole = f"{money(contracts)}: {money(net + contracts)} in all"
        return f"Revenue is positive. {due}, and the contracts give {whole}."

    def _in_time(self, *key: str) -> pl.DataFrame:
        """Energy and its price mean something only of one resource."""
        energy = self.energy.drop_nulls("hour").filter(pl.col("resource").n_unique() == 1)
        measured = energy.group_by(key).agg(pl.sum("metered_mwh"), pl.first("day_ahead_price"))
        return by_market(self.revenue, *key).join(measured, key, "left").sort(key, nulls_last=True)


def profit_and_loss(
    market: MarketInput,
    period: Period,
    options: Options,
    only: Filter,
    basis: str = "billed",
    known_on: date | None = None,
) -> ProfitAndLoss:
    """The bill takes a missing price from the market before it. Our lines alone do so if `options` say it."""
    if basis not in BASES:
        raise SettlementError(f"{basis!r} is not one of {', '.join(BASES)}")
    overrides = {name: value for name, value in options.overrides.items() if not names_contract(name)}
    own = replace(options, overrides=overrides, estimate=options.estimate or basis == "billed")
    market = sharing_input(market, period.days) if basis == "billed" else market
    desk = Desk(market, own, known_on=known_on, only=only, determinants=energy_of)
    if basis == "calculated":
        return _as_calculated(desk.choosing(lambda *_: None), period)
    return as_billed(desk, period, replace(options, estimate=True))


def as_billed(desk: Desk, period: Period, options: Options | None = None) -> ProfitAndLoss:
    """The desk must keep `energy_of` as its determinants. `options` may change the terms of contracts."""
    # With no statement to go by, a month has its monthly charges from our own lines.
    has_monthly = period.is_month and not desk.first_stated(
        (day for day in desk.stated_days if day <= period.last), 1
    )
    month = desk.settle([period]) if has_monthly else []
    require_input(month)
    bill = bill_of(desk, period)
    monthly = [desk.narrowed(our_lines(each, parties_of([each.snapshot], desk.only))) for each in month]
    found = _of_lines(desk, period, bill.lines, monthly, bill.days)
    found = replace(
        found,
        bill=bill,
        source=f"As billed. {bill.verdict}"
        if not any(map(len, monthly))
        else "By our own lines, as there is no statement.",
        warnings=[*bill.warnings, *(warning for each in month for warning in each.warnings)],
    )
    return _with_contracts(found, desk, options or desk.options)


def _as_calculated(desk: Desk, period: Period) -> ProfitAndLoss:
    settled = desk.settle(period.parts, {})
    require_input(settled, lambda _: True)
    desk.check_names(settled)
    parties = parties_of([each.snapshot for each in settled], desk.only)
    lines = [desk.narrowed(our_lines(each, parties)) for each in settled]
    days = {each.period.first: each for each in settled if not each.period.is_month}
    found = _of_lines(desk, period, pl.concat(lines[: len(days)]), lines[len(days) :], days)
    return replace(
        found, warnings=list(dict.fromkeys(warning for each in settled for warning in each.warnings))
    )


def _of_lines(
    desk: Desk,
    period: Period,
    daily: pl.DataFrame,
    monthly: Sequence[pl.DataFrame],
    days: Mapping[date, OurPeriod],
) -> ProfitAndLoss:
    revenue = [
        revenue_of(daily, days),
        *(revenue_of(each, days).with_columns(day=pl.lit(None, pl.Date)) for each in monthly),
    ]
    parties = sorted(daily["party"].drop_nulls().unique())
    measured = [
        settled.result.determinants.with_columns(day=day)
        for day, each in days.items()
        if (settled := each.attempt.settled) and each.has_input
    ]
    energy = pl.concat([ENERGY.to_frame().with_columns(day=pl.lit(None, pl.Date)), *measured])
    energy = desk.narrowed(energy.filter(pl.col("party").is_in(parties)))
    source, is_narrowed = "By our own lines alone.", bool(desk.only.resources)
    return ProfitAndLoss(period, pl.concat(revenue), energy, days, parties, source, (), is_narrowed)


def _with_contracts(found: ProfitAndLoss, desk: Desk, options: Options) -> ProfitAndLoss:
    """A day whose input has not come has no contract lines."""
    if not isinstance(desk.market, MarketFiles) or desk.market.reference("contracts").is_empty():
        return found
    agreed = contracts(desk.market, found.period, options, so_far=True, known=found.ours.values())
    return replace(
        found,
        revenue=pl.concat([found.revenue, revenue_of_contracts(desk.narrowed(agreed.lines))]),
        warnings=list(dict.fromkeys([*found.warnings, *agreed.warnings])),
    )
