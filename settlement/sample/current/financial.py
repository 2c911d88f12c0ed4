"""CRRs, virtual awards and trades: positions that no meter measures."""

import numpy as np
import polars as pl

from settlement.sample.current.prices import HUBS, LAPS, nodes_in
from settlement.sample.fleet import ZONES, Fleet
from settlement.sample.forward import REVISED_HOURS, Forward
from settlement.sample.frames import cells, stack
from settlement.sample.numbers import apportion
from settlement.sample.trades import balancing_trades, trades_table

# A market of this many resources has the ISO's scale: 20,000 CRRs and 50,000 virtual awards a day.
_ISO_RESOURCES = 2000
# As percentages of the year's peak load, and of the hour's load.
_CRR_SIZE, _VIRTUAL_SIZE = 11, 4


def _scaled(fleet: Fleet, for_each_resource: int, least: int) -> int:
    """A small market has fewer for each resource, so that its files can be read."""
    return max(least, for_each_resource * len(fleet) * min(len(fleet), _ISO_RESOURCES) // _ISO_RESOURCES)


def crrs(fleet: Fleet) -> pl.DataFrame:
    """Northern load holds obligations from the south, which hedge it. Traders hold options."""
    dice, count = fleet.dice.of("crrs"), _scaled(fleet, 10, 12)
    number = np.arange(count)
    is_option = number % 6 >= 4
    hedgers = fleet.party[fleet.loads & (fleet.zone == 0)]
    hedger = hedgers[dice.roll("holder", 0, len(hedgers) - 1, count)]
    trader = fleet.traders[dice.roll("trader", 0, len(fleet.traders) - 1, count)]
    sources = np.array(nodes_in(fleet, 1)[1:])
    # Peak and off-peak CRRs alternate, and each period has the whole size.
    size_kw = fleet.size_kw[fleet.sign < 0].sum() * _CRR_SIZE * 2 // 100
    weights = dice.roll("size", 2, 6, count) * np.where(is_option, 1, 3)
    return pl.DataFrame(
        {
            "crr": [f"CRR_{each + 1:0{len(str(count))}}" for each in number],
            "party": np.array(fleet.parties)[np.where(is_option, trader, hedger)],
            "source": sources[dice.roll("source", 0, len(sources) - 1, count)],
            "sink": np.where(is_option, HUBS[0], LAPS[0]),
            "mw": np.maximum(apportion(size_kw, weights), 1),
            "period": np.where(number % 2, "off_peak", "peak"),
            "kind": np.where(is_option, "option", "obligation"),
        }
    )


def virtual_awards(forward: Forward) -> pl.DataFrame:
    """Each trader bids at some nodes in every hour. Supply and demand clear in equal amounts."""
    fleet, dice = forward.fleet, forward.dice.of("virtual")
    nodes = nodes_in(fleet, 0) + nodes_in(fleet, 1)
    pairs = np.argsort(dice.roll("bids", 0, 2**40, len(fleet.traders) * len(nodes)), kind="stable")
    trader, node = np.divmod(np.sort(pairs[: -(-_scaled(fleet, 25, 96) // 24)]), len(nodes))
    is_supply = (np.arange(len(node)) % 2 == 0)[:, None]
    weights = dice.roll("size", 1, 9, len(node), forward.hours)
    cleared = (forward.day_ahead * fleet.loads).sum(axis=0) * _VIRTUAL_SIZE // 100
    kwh = apportion(cleared, weights * is_supply) + apportion(cleared, weights * ~is_supply)
    columns = {
        "party": np.array(fleet.parties)[fleet.traders[trader]][:, None],
        "side": np.where(is_supply, "supply", "demand"),
        "mwh": np.maximum(kwh, 1),
    }
    awards = cells("node", [nodes[each] for each in node], True, None, **columns)
    return awards.select("party", "node", "hour", "side", "mwh")


def trades(forward: Forward) -> pl.DataFrame:
    """At the hubs, parties trade their day-ahead surplus, and in the afternoon a twentieth more."""
    day_ahead = balancing_trades(forward.fleet, forward.delivered_day_ahead)
    more = day_ahead.filter(pl.col("hour").is_in(REVISED_HOURS)).with_columns(pl.col("mwh") // 20)
    both = stack([trades_table(forward.fleet, "DA", day_ahead), trades_table(forward.fleet, "FMM", more)])
    return both.with_columns(pl.col("location").replace(ZONES, HUBS))
