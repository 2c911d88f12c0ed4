"""Who takes part in a generated market, and with which resources."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from settlement.sample.numbers import Dice, Mask, Numbers, apportion, sum_by
from settlement.tariff.rules import Rules

# Each pair is north, then south.
ZONES = ("NP15", "SP15")
AREAS = ("NORTH", "SOUTH")
POINTS = ("MALIN", "MEAD")
UTILITIES = ("NORTHGRID", "SOUTHGRID")
LINE_OWNER = "BAYLINE"
INTERFACE = "PATH26"

_TREES = (
    "Alder Birch Cedar Dogwood Elm Fir Ginkgo Hazel Ironwood Juniper Kapok Larch Maple Nutmeg Oak Pine "
    "Quince Redwood Spruce Teak"
)


class Technology(NamedTuple):
    kind: str
    size_mw: int
    # The usual bid, in $/MWh.
    cost: int = 0
    # The percentages of its size that a unit runs at whatever the price, and that it offers at most.
    must_run: int = 0
    offered: int = 85


TECHNOLOGIES = {
    "GAS": Technology("generator", 400, cost=38, must_run=25),
    "HYDRO": Technology("generator", 160, cost=22, must_run=25),
    "GEOTHERMAL": Technology("generator", 70, cost=8),
    "PEAKER": Technology("generator", 120, cost=68),
    # Never scheduled: the ISO holds it at minimum load, or calls on it for a black start.
    "STEAM": Technology("generator", 200, cost=75, offered=0),
    "WIND": Technology("generator", 100),
    "SOLAR": Technology("generator", 80),
    "BATTERY": Technology("generator", 100, offered=0),
    "IMPORT": Technology("import", 300, cost=30),
    "EXPORT": Technology("export", 60),
    "LOAD": Technology("load", 400),
    "PUMPS": Technology("load", 40),
}
# Repeated to the market's size. The first ten are enough for every charge.
_MIX = (
    *(("GAS", 0), ("LOAD", 0), ("LOAD", 1), ("GAS", 1), ("IMPORT", 0)),
    *(("EXPORT", 1), ("WIND", 1), ("PEAKER", 1), ("STEAM", 1), ("PUMPS", 0)),
    *(("HYDRO", 0), ("SOLAR", 1), ("LOAD", 1), ("GAS", 0), ("GEOTHERMAL", 0)),
    *(("IMPORT", 1), ("LOAD", 0), ("PEAKER", 0), ("HYDRO", 0), ("LOAD", 1)),
)
_CURRENT_MIX = (
    *(("GAS", 0), ("LOAD", 0), ("SOLAR", 1), ("BATTERY", 1), ("LOAD", 1)),
    *(("GAS", 1), ("IMPORT", 0), ("EXPORT", 1), ("WIND", 1), ("PUMPS", 0)),
    *(("HYDRO", 0), ("SOLAR", 1), ("LOAD", 1), ("BATTERY", 0), ("GEOTHERMAL", 0)),
    *(("IMPORT", 1), ("LOAD", 0), ("PEAKER", 1), ("SOLAR", 1), ("BATTERY", 1)),
)
# Today, as percentages of the year's peak load: all the solar, and all the batteries.
_CURRENT_SIZES = {"SOLAR": 92, "BATTERY": 17}
# Sun and wind are paid credits for each MWh, so they bid below zero.
_CURRENT_COSTS = {"SOLAR": -18, "WIND": -25}
# Past this many resources they shrink, so that the market stays about as large as California's.
_FULL_SIZE_RESOURCES = 450


@dataclass(frozen=True)
class Fleet:
    """Each array has a row for each resource and one column, so that it combines with a day's periods."""

    dice: Dice
    parties: list[str]
    ids: list[str]
    technology: np.typing.NDArray[np.str_]
    party: Numbers
    zone: Numbers
    # A supplier's Pmax, or the peak of a load or export.
    size_kw: Numbers
    # +1 for a generator or import, -1 for a load or export.
    sign: Numbers
    cost_cents: Numbers
    must_run_kw: Numbers
    offered_kw: Numbers
    # The parties that make virtual bids.
    traders: Numbers

    def __len__(self) -> int:
        return len(self.ids)

    def of(self, *technologies: str) -> Mask:
        return np.isin(self.technology, technologies)

    def first(self, technology: str, skip: int = 0) -> Mask:
        """One resource of a technology, or none in a market too small to have it."""
        among = self.of(technology)
        chosen: Mask = among & (np.cumsum(among, axis=0) == skip + 1)
        return chosen

    def named(self, chosen: Mask) -> list[str]:
        return [self.ids[index] for index in np.flatnonzero(chosen)]

    @property
    def flexible(self) -> Mask:
        """Units that are always on, with room to move either way."""
        return self.must_run_kw > 0

    @property
    def loads(self) -> Mask:
        return self.of("LOAD", "PUMPS")

    @property
    def metered(self) -> Mask:
        """Interties are deemed to deliver what is scheduled and instructed."""
        return ~self.of("IMPORT", "EXPORT")

    def by_party(self, values: Numbers) -> Numbers:
        return sum_by(self.party[:, 0], len(self.parties), values)

    def by_zone(self, values: Numbers) -> Numbers:
        return sum_by(self.zone[:, 0], len(ZONES), values)


def make_fleet(resources: int, parties: int, seed: int, rules: Rules = Rules.OF_2010) -> Fleet:
    dice, mix = Dice(str(seed)), _CURRENT_MIX if rules is Rules.CURRENT else _MIX
    names, zones = zip(*(mix[index % len(mix)] for index in range(resources)), strict=True)
    technology = np.array(names)[:, None]
    size_mw, cost, must_run, offered = np.array([TECHNOLOGIES[name][1:] for name in names]).T[:, :, None]
    sign = np.array([[-1 if TECHNOLOGIES[name].kind in ("load", "export") else 1] for name in names])
    size_kw = size_mw * dice.roll("size", 70, 130, resources, 1) * 10
    if resources > _FULL_SIZE_RESOURCES:
        size_kw[len(_MIX) :] = size_kw[len(_MIX) :] * _FULL_SIZE_RESOURCES // resources
    firm = np.isin(technology, ("GAS", "HYDRO", "GEOTHERMAL", "PEAKER", "IMPORT"))
    # The year's peak takes nine tenths of the firm offers, so the merit order always clears.
    peak_kw = (size_kw * offered * firm).sum(axis=0) * 9 // 1000
    size_kw = np.where(sign < 0, apportion(peak_kw, size_kw * (sign < 0)), size_kw)
    owners = parties
    if rules is Rules.CURRENT:
        # A third of the parties only trade.
        owners -= parties // 3
        for name, percent in _CURRENT_SIZES.items():
            among = technology == name
            size_kw = np.where(among, apportion(peak_kw * percent // 100, size_kw * among), size_kw)
        for name, bid in _CURRENT_COSTS.items():
            cost = np.where(technology == name, bid, cost)
    size_kw = np.maximum(size_kw // 100, 1) * 100
    index = np.arange(resources)[:, None]
    return Fleet(
        dice=dice,
        parties=_party_ids(parties),
        ids=[f"{name}_{number:0{len(str(resources))}}" for number, name in enumerate(names, 1)],
        technology=technology,
        party=np.where(index < owners, index, dice.roll("party", 0, owners - 1, resources, 1)),
        zone=np.array(zones)[:, None],
        size_kw=size_kw,
        sign=sign,
        cost_cents=cost * dice.roll("cost", 80, 120, resources, 1),
        must_run_kw=size_kw * must_run // 100,
        offered_kw=size_kw * offered // 100 * (sign > 0),
        traders=np.arange(min(owners, parties - 1), parties),
    )


def _party_ids(count: int) -> list[str]:
    trees = _TREES.upper().split()
    rounds = (divmod(index, len(trees)) for index in range(count))
    return [f"{trees[tree]}{turn + 1 if turn else ''}" for turn, tree in rounds]
