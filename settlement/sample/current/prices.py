"""The nodes of today's market, and their LMPs."""

import numpy as np
import polars as pl

from settlement.sample.fleet import POINTS, ZONES, Fleet
from settlement.sample.forward import WHOLE, Forward
from settlement.sample.frames import cells, stack
from settlement.sample.nodal import buses_of, lap_of
from settlement.sample.numbers import Mask, Numbers
from settlement.sample.realtime import real_time_prices
from settlement.tariff.eras import EDAM_FROM

HUBS = tuple(f"HUB_{zone}" for zone in ZONES)
LAPS = (lap_of(0), lap_of(1))
_GHG_PERCENT = 20


def nodes_in(fleet: Fleet, zone: int) -> list[str]:
    return [LAPS[zone], HUBS[zone], POINTS[zone], *buses_of(fleet, zone)]


def _nodes(fleet: Fleet) -> list[str]:
    return nodes_in(fleet, 0) + nodes_in(fleet, 1)


def lmps(forward: Forward) -> pl.DataFrame:
    nodes = _nodes(forward.fleet)
    is_lap = np.isin(nodes, LAPS)[:, None]
    real_time = _components(forward, is_lap, real_time_prices(forward, 12))
    hourly = {
        name: values.reshape(len(nodes), -1, 12).sum(axis=2) // 12 for name, values in real_time.items()
    }
    markets: list[tuple[str, Mask | bool, int | None, dict[str, Numbers]]] = [
        ("DA", True, None, _components(forward, is_lap, forward.price_cents)),
        ("FMM", True, 4, _components(forward, is_lap, real_time_prices(forward, 4))),
        ("RT", True, 12, real_time),
        ("LAP", is_lap, None, hourly),
    ]
    return stack(
        cells(
            "node", nodes, where, intervals, market=market, lmp=np.sum(list(parts.values()), axis=0), **parts
        )
        for market, where, intervals, parts in markets
    ).select("market", "node", "hour", "interval", "lmp", *real_time)


def _components(forward: Forward, is_lap: Mask, cents: Numbers) -> dict[str, Numbers]:
    """In thousandths of a cent, by node and period. Losses make energy dearer at load than at its sources."""
    dice, count = forward.fleet.dice, len(is_lap)
    side = np.repeat([-1, 1], count // 2)[:, None]
    shift_factor = side * np.where(is_lap, 500, dice.roll("shift factor", 450, 550, count, 1))
    loss_factor = np.where(is_lap, 200, dice.roll("marginal losses", -350, -50, count, 1))
    energy = np.tile(cents * 1000, (count, 1))
    parts = {
        "energy": energy,
        "congestion": shift_factor * np.repeat(forward.congestion_cents, len(cents) // forward.hours),
        "loss": energy * loss_factor // WHOLE,
    }
    if forward.day < EDAM_FROM:
        return parts
    # While gas sets the price, a part of it is for greenhouse gas, which a scheduling point's price lacks.
    ghg = np.maximum(energy, 0) * _GHG_PERCENT // 100
    is_point = np.isin(_nodes(forward.fleet), POINTS)[:, None]
    return parts | {"energy": energy - ghg, "ghg": ghg * ~is_point}
