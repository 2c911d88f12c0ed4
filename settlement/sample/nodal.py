"""The nodal era: three markets' schedules, their prices by node, and five-minute meters."""

import numpy as np
import polars as pl

from settlement.sample.fleet import POINTS, ZONES, Fleet
from settlement.sample.forward import WHOLE, Forward
from settlement.sample.frames import Tables, cells, listed, stack
from settlement.sample.numbers import Numbers, apportion, spread
from settlement.sample.realtime import balancing_energy, deviations, real_time_prices
from settlement.sample.trades import balancing_trades, trades_table

_RESOURCES_A_BUS = 4
_BUSES_A_LAP = 10


def buses_of(fleet: Fleet, zone: int) -> list[str]:
    count = max(2, len(fleet) // (_RESOURCES_A_BUS * len(ZONES)))
    return [f"{ZONES[zone]}_BUS_{number}" for number in range(1, count + 1)]


def lap_of(zone: int) -> str:
    return f"LAP_{ZONES[zone]}"


def nodes_of(fleet: Fleet) -> list[str]:
    """A load settles at its zone's LAP, an intertie at its scheduling point, a generator at a bus."""
    buses = np.array([buses_of(fleet, zone) for zone in (0, 1)])
    bus = buses[fleet.zone, fleet.dice.roll("bus", 0, buses.shape[1] - 1, len(fleet), 1)]
    lap, point = np.array([lap_of(0), lap_of(1)])[fleet.zone], np.array(POINTS)[fleet.zone]
    return [str(node) for node in np.where(fleet.loads, lap, np.where(fleet.metered, bus, point))[:, 0]]


def node_weights(fleet: Fleet) -> pl.DataFrame:
    rows: list[tuple[str, str, int]] = []
    for zone in (0, 1):
        buses = buses_of(fleet, zone)[:_BUSES_A_LAP]
        weights = apportion(np.array(WHOLE), fleet.dice.roll(lap_of(zone), 1, 5, len(buses)))
        rows += [(lap_of(zone), bus, int(weight)) for bus, weight in zip(buses, weights, strict=True)]
    return listed("aggregate node weight", rows)


def energy_tables(forward: Forward) -> Tables:
    """`schedules` and `meter`."""
    fleet, ids = forward.fleet, forward.fleet.ids
    quarters = spread(forward.day_ahead, 4)
    # The Fifteen Minute Market makes the afternoon's revision; load itself bids only day-ahead.
    revision = spread(forward.final - forward.day_ahead, 4)
    fifteen_minute = quarters + revision * (fleet.sign > 0)
    expected = spread(quarters + revision, 3)
    strayed = deviations(forward, expected)
    dispatched = balancing_energy(forward, (-fleet.sign * strayed).sum(axis=0))
    schedules = [
        cells("resource", ids, market="DA", mwh=forward.day_ahead),
        cells("resource", ids, fifteen_minute != quarters, 4, market="FMM", mwh=fifteen_minute),
        cells("resource", ids, dispatched != 0, 12, market="RT", mwh=expected + dispatched),
    ]
    return {
        "schedules": stack(schedules).select("resource", "market", "hour", "interval", "mwh"),
        "meter": cells("resource", ids, fleet.metered, 12, mwh=expected + dispatched + strayed),
    }


def nodal_tables(forward: Forward) -> Tables:
    fleet = forward.fleet
    lmps = [
        _lmps(forward, "DA", None, forward.price_cents),
        _lmps(forward, "FMM", 4, real_time_prices(forward, 4)),
        _lmps(forward, "RT", 12, real_time_prices(forward, 12)),
    ]
    return energy_tables(forward) | {
        "lmps": stack(lmps).select(
            "market", "node", "hour", "interval", "lmp", "energy", "congestion", "loss"
        ),
        "trades": trades_table(fleet, "DA", balancing_trades(fleet, forward.delivered_day_ahead)),
    }


def _lmps(forward: Forward, market: str, intervals: int | None, cents: Numbers) -> pl.DataFrame:
    """Prices are in thousandths of a cent here, and their components add up exactly."""
    fleet = forward.fleet
    north, south = ([*buses_of(fleet, zone), POINTS[zone]] for zone in (0, 1))
    nodes = north + south
    side = np.repeat([-1, 1], len(north))[:, None]
    shift_factor = side * fleet.dice.roll("shift factor", 350, 650, len(nodes), 1)
    energy = cents * 1000
    congestion = shift_factor * np.repeat(forward.congestion_cents, intervals or 1)
    loss = energy * fleet.dice.roll("marginal losses", -300, 200, len(nodes), 1) // WHOLE
    components = {"lmp": energy + congestion + loss, "energy": energy, "congestion": congestion, "loss": loss}
    return cells("node", nodes, True, intervals, market=market, **components)
