"""How each battery traded: what it paid and earned, how hard it worked, and what the best hours paid."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from settlement.core.period import Period
from settlement.core.rounding import c, p, q
from settlement.desk.ours import OurPeriod
from settlement.tables.amounts import total
from settlement.tables.result import MONEY, PRICE, QUANTITY

BATTERIES = pl.Schema(
    {"item": pl.String(), "charged_mwh": QUANTITY, "charging_cost": MONEY, "discharged_mwh": QUANTITY}
    | {
        "discharge_revenue": MONEY,
        "other_energy_revenue": MONEY,
        "energy_revenue": MONEY,
        "best_day_ahead": MONEY,
    }
    | {"spread": PRICE, "cycles": QUANTITY, "per_kw_month": PRICE}
)
BATTERY = tuple(BATTERIES.names()[1:])
# What a battery holds, if `storage_mwh` does not say.
_HOURS_AT_PMAX = 4
_METERED = pl.col("metered_mwh")


def batteries_of(revenue: pl.DataFrame, energy: pl.DataFrame, days: Mapping[date, OurPeriod]) -> pl.DataFrame:
    """As BATTERIES. A battery is a generator that stores energy, or that was scheduled to charge.

    A solar plant's small use at night is not charging.
    """
    sizes, names = dict[str, tuple[Decimal | None, Decimal | None]](), set[str]()
    for each in days.values():
        generators = each.snapshot.table("resources").filter(pl.col("kind") == "generator")
        sizes |= {
            name: (mw, mwh)
            for name, mw, mwh in generators.select("resource", "pmax_mw", "storage_mwh").rows()
        }
        names |= set(each.snapshot.table("schedules").filter(pl.col("mwh") < 0)["resource"].unique())
    names = {name for name, (_, storage) in sizes.items() if storage or name in names}
    own = revenue.filter(pl.col("resource").is_in(names), pl.col("kind") != "contract")
    dollars = own.filter("is_energy").group_by("resource", "day", "hour").agg(pl.sum("revenue"))
    hours = energy.filter(pl.col("resource").is_in(names)).drop_nulls("hour")
    hours = hours.join(dollars, ["resource", "day", "hour"], "full", coalesce=True)
    totals = dict(own.group_by("resource").agg(pl.sum("revenue")).rows())
    months = sum(Fraction(1, len(Period.of_month(day).days)) for day in days)
    rows = [
        _battery(name, of_it, *sizes[name], Fraction(totals.get(name, 0)) / months)
        for (name,), of_it in hours.partition_by("resource", as_dict=True).items()
    ]
    return pl.DataFrame(rows, BATTERIES, orient="row")


def _battery(
    name: str, hours: pl.DataFrame, pmax_mw: Decimal | None, storage_mwh: Decimal | None, per_month: Fraction
) -> tuple[object, ...]:
    revenue = pl.col("revenue")
    charged, cost, discharged, earned, whole = hours.select(
        charged=-_METERED.filter(_METERED < 0).sum(),
        cost=-revenue.filter(_METERED < 0).sum(),
        discharged=_METERED.filter(_METERED > 0).sum(),
        earned=revenue.filter(_METERED > 0).sum(),
        whole=revenue.sum(),
    ).row(0)
    spread = (
        p(Fraction(earned) / Fraction(discharged) - Fraction(cost) / Fraction(charged))
        if charged and discharged
        else None
    )
    cycles = per_kw_month = best = None
    if holds := storage_mwh or (pmax_mw and pmax_mw * _HOURS_AT_PMAX):
        cycles = q(Fraction(discharged) / Fraction(holds))
    if pmax_mw:
        per_kw_month = p(per_month / (Fraction(pmax_mw) * 1000))
        metered = hours.drop_nulls("metered_mwh")
        if not metered["day_ahead_price"].has_nulls():
            best = c(sum(_best_of_day(day, pmax_mw) for day in metered.partition_by("day")))
    other = whole - earned + cost
    return name, charged, cost, discharged, earned, other, whole, best, spread, cycles, per_kw_month


def _best_of_day(hours: pl.DataFrame, pmax_mw: Decimal) -> Decimal:
    """The day's MWh sold in its dearest hours and bought in its cheapest, in whatever order they come."""
    metered, prices = hours["metered_mwh"], sorted(hours["day_ahead_price"].to_list())
    sold, bought = total(metered.filter(metered > 0)), -total(metered.filter(metered < 0))
    return _value(sold, reversed(prices), pmax_mw) - _value(bought, prices, pmax_mw)


def _value(mwh: Decimal, prices: Iterable[Decimal], pmax_mw: Decimal) -> Decimal:
    """Of so much energy, at full power in each hour in turn."""
    taken = (price * min(pmax_mw, max(mwh - hour * pmax_mw, Decimal(0))) for hour, price in enumerate(prices))
    return sum(taken, Decimal(0))
