"""The day's tables that every era shares: reserves, wheeling, voltage support and black start."""

import numpy as np
import polars as pl

from settlement.sample.fleet import POINTS, ZONES
from settlement.sample.forward import REVISED_HOURS, Forward
from settlement.sample.frames import Tables, cells, listed, stack
from settlement.sample.numbers import Numbers, apportion
from settlement.sample.realtime import VOLTAGE_HOUR

# Each service's usual price, as a percentage of the price of energy.
_SERVICES = {"spin": 18, "non_spin": 7, "reg_up": 32, "reg_down": 26, "replacement": 4}
_BLACK_START_HOUR = 3


def service_tables(forward: Forward) -> Tables:
    fleet, dice = forward.fleet, forward.dice
    services = [_ancillary_service(forward, number, name) for number, name in enumerate(_SERVICES)]
    return {name: stack(tables[name] for tables in services) for name in services[0]} | {
        "wheeling": wheeling(forward),
        "voltage_support": cells(
            "resource",
            fleet.ids,
            fleet.first("GAS") & forward.during(VOLTAGE_HOUR),
            dec_mw=fleet.size_kw * dice.one("voltage support", 2, 5) // 100,
            bid_price=forward.price_cents * 6 // 10,
        ),
        # A test start, whose energy serves the station and never reaches the grid's meter.
        "black_start": cells(
            "resource",
            fleet.ids,
            fleet.first("STEAM") & forward.during(_BLACK_START_HOUR),
            mwh=dice.roll("black start", 2_000, 6_000, 1),
            price=fleet.cost_cents,
            startup_cost=fleet.dice.roll("start-up cost", 800, 2_500, 1) * 100,
        ),
        "adjustments": adjustments(forward),
    }


def adjustments(forward: Forward) -> pl.DataFrame:
    parties, dice = forward.fleet.parties, forward.dice
    party = parties[dice.one("adjusted party", 0, len(parties) - 1)]
    return listed("party reason amount", [(party, "metering true-up", dice.one("adjustment", 5_000, 60_000))])


def _ancillary_service(forward: Forward, number: int, service: str) -> Tables:
    fleet, dice = forward.fleet, forward.dice.of(service)
    # The flexible units take turns at the services; the first one offers them all.
    turn = np.cumsum(fleet.flexible, axis=0) % len(_SERVICES) == number
    percent = np.where(fleet.first("GAS"), 1, 6 * (fleet.flexible & turn))
    award = fleet.size_kw * percent * dice.roll("award", 70, 100, forward.hours) // 1_000_000 * 100
    own = award // 4 * fleet.of("HYDRO")
    more = award // 5 * forward.during(*REVISED_HOURS)
    demand = fleet.by_party(forward.final * fleet.loads)
    obligation = apportion((award + own + more).sum(axis=0), demand)
    awards = [
        cells("resource", fleet.ids, award > 0, market="DA", service=service, mw=award, self_provided_mw=own),
        cells("resource", fleet.ids, more > 0, market="HA", service=service, mw=more),
    ]
    return {
        "as_awards": stack(awards),
        "as_prices": stack(
            cells("zone", ZONES, market=market, service=service, price=_price(forward, service, market))
            for market in ("DA", "HA")
        ),
        "as_obligations": cells("party", fleet.parties, demand > 0, service=service, mw=obligation),
    }


def _price(forward: Forward, service: str, market: str) -> Numbers:
    swing = forward.dice.roll(f"{market} price of {service}", 80, 120, forward.hours)
    return forward.price_cents * _SERVICES[service] * swing // 10_000


def wheeling(forward: Forward) -> pl.DataFrame:
    """Exports wheel out, and the first party wheels a little through to the north."""
    fleet = forward.fleet
    out = fleet.by_party(forward.final * fleet.of("EXPORT"))
    through = forward.dice.roll("wheeling", 5, 25, forward.hours) * 1000
    return stack(
        [
            cells("party", fleet.parties[:1], point=POINTS[0], mwh=through),
            cells("party", fleet.parties, out > 0, point=POINTS[1], mwh=out),
        ]
    )
