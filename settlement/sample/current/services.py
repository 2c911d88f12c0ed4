"""Ancillary services and day-ahead capacity of today: batteries sell most of them."""

import numpy as np

from settlement.sample.forward import REVISED_HOURS, Forward
from settlement.sample.frames import Tables, cells, stack
from settlement.sample.nodal import nodes_of
from settlement.sample.numbers import apportion
from settlement.tariff.regions import SYSTEM_REGION

# Each service's or product's usual price in cents, and the percentage of a battery that it takes.
_SERVICES = {"spin": (350, 3), "non_spin": (60, 3), "reg_up": (550, 2), "reg_down": (900, 4)}
_PRODUCTS = {
    "imbalance_up": (250, 5),
    "imbalance_down": (150, 4),
    "reliability_up": (80, 2),
    "reliability_down": (30, 1),
}
# What each region adds to the price, as a percentage of the usual.
_REGIONS = {SYSTEM_REGION: 80, "AS_CAISO": 10, "AS_SP26_EXP": 15}


def ancillary_tables(forward: Forward) -> Tables:
    services = [_service(forward, name) for name in _SERVICES]
    tables = {name: stack(each[name] for each in services) for name in services[0]}
    return {
        "as_awards": tables["as_awards"].select(
            "resource", "market", "hour", "interval", "service", "mw", "self_provided_mw"
        ),
        "as_prices": tables["as_prices"].select("market", "zone", "hour", "interval", "service", "price"),
        "as_obligations": tables["as_obligations"],
    }


def capacity_tables(forward: Forward) -> Tables:
    """The awards and prices of the Extended Day-Ahead Market's four products."""
    fleet, awards, prices = forward.fleet, [], []
    sellers = fleet.of("BATTERY", "HYDRO") | fleet.first("GAS")
    nodes = sorted({node for node, sells in zip(nodes_of(fleet), sellers[:, 0], strict=True) if sells})
    for product, (usual_cents, percent) in _PRODUCTS.items():
        dice = forward.dice.of(product)
        kw = fleet.size_kw * sellers * percent * dice.roll("award", 70, 100, forward.hours) // 100_000 * 10
        cents = usual_cents * dice.roll("price", 60, 140, forward.hours) // 100
        awards.append(cells("resource", fleet.ids, kw > 0, product=product, mw=kw))
        prices.append(cells("node", nodes, product=product, price=cents))
    return {"capacity_awards": stack(awards), "capacity_prices": stack(prices)}


def _service(forward: Forward, service: str) -> Tables:
    fleet, dice, ids = forward.fleet, forward.dice.of(service), forward.fleet.ids
    usual_cents, percent = _SERVICES[service]
    offered_kw = fleet.size_kw * np.where(
        fleet.of("BATTERY"), percent, fleet.first("GAS") | fleet.of("HYDRO")
    )
    award = offered_kw * dice.roll("award", 70, 100, forward.hours) // 100_000 * 10
    own = award // 4 * fleet.of("HYDRO")
    more = award // 5 * forward.during(*REVISED_HOURS)
    quarters = np.repeat(more, 4, axis=1)
    demand = fleet.by_party(forward.final * fleet.loads)
    obligation = apportion((award + own + more).sum(axis=0), demand)
    regional = usual_cents * np.array(list(_REGIONS.values()))[:, None]
    prices = [
        cells(
            "zone",
            list(_REGIONS),
            True,
            intervals,
            market=market,
            service=service,
            price=regional
            * dice.roll(f"{market} price", 60, 140, forward.hours * (intervals or 1))
            // 10_000,
        )
        for market, intervals in (("DA", None), ("FMM", 4))
    ]
    awards = [
        cells("resource", ids, award > 0, market="DA", service=service, mw=award, self_provided_mw=own),
        cells("resource", ids, quarters > 0, 4, market="FMM", service=service, mw=quarters),
    ]
    return {
        "as_awards": stack(awards),
        "as_prices": stack(prices),
        "as_obligations": cells("party", fleet.parties, demand > 0, service=service, mw=obligation),
    }
