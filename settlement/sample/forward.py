"""The forward markets of one day: load by the hour, met in merit order, then revised an hour ahead."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from settlement.core.clock import clock_hour_ending, hours_in
from settlement.sample.fleet import Fleet
from settlement.sample.numbers import Dice, Mask, Numbers, apportion
from settlement.tariff.eras import PHASE_1B

# Loss factors and other fractions are held in ten-thousandths.
WHOLE = 10_000

CONGESTED_HOURS = range(14, 20)
REVISED_HOURS = range(16, 19)
DERATED_HOUR = 19

# Percentages by clock hour: of the peak load in each season, and of what sun and wind can give.
_SUMMER = (65, 61, 59, 58, 59, 62, 67, 73, 78, 83, 87, 90, 93, 96, 98, 99, 99, 97, 94, 92, 91, 86, 78, 70)
_WINTER = (69, 66, 65, 65, 67, 73, 82, 87, 88, 89, 89, 88, 87, 87, 86, 86, 90, 98, 99, 97, 94, 88, 80, 73)
SUN = (0, 0, 0, 0, 0, 0, 8, 30, 58, 80, 94, 100, 100, 95, 83, 63, 36, 11, 0, 0, 0, 0, 0, 0)
WIND = (78, 76, 72, 66, 58, 50, 42, 35, 30, 28, 28, 31, 36, 43, 52, 61, 69, 76, 81, 84, 85, 84, 82, 80)
# The peak load of each month, as a percentage of the year's.
_SEASON = (80, 78, 77, 78, 83, 91, 97, 97, 93, 83, 79, 81)
_LOWEST_PRICE_CENTS = 1800


@dataclass(frozen=True)
class Forward:
    """Arrays by resource and hour, or by hour alone."""

    fleet: Fleet
    day: date
    dice: Dice
    loss_factor: Numbers
    # Energy where it meets load, that is after losses. In every hour supply equals demand.
    delivered_day_ahead: Numbers
    delivered_final: Numbers
    price_cents: Numbers
    # What energy costs in the south beyond its price in the north.
    congestion_cents: Numbers

    @property
    def hours(self) -> int:
        return len(self.price_cents)

    @property
    def day_ahead(self) -> Numbers:
        return self._scheduled(self.delivered_day_ahead)

    @property
    def final(self) -> Numbers:
        return self._scheduled(self.delivered_final)

    def _scheduled(self, delivered: Numbers) -> Numbers:
        # In phase1b the ISO buys the losses in real time and charges for them, so schedules leave them out.
        if PHASE_1B.first <= self.day <= PHASE_1B.last:
            return delivered
        return delivered * WHOLE // self.loss_factor

    def during(self, *hours: int, intervals: int = 1) -> Mask:
        return np.repeat(_among(self.hours, *hours), intervals)


def forward_markets(fleet: Fleet, day: date) -> Forward:
    dice = fleet.dice.of(day)
    clock = clock_of(day)
    demand = load_of(fleet, day, dice, clock)
    sun = np.array(SUN)[clock] * dice.one("sun", 75, 100)
    supply, marginal_cents = merit_order(fleet, offers_of(fleet, dice, clock, sun), demand.sum(axis=0))
    day_ahead = supply + demand
    # Bids rise within each unit's range too, so the price follows load between the steps.
    slope = 1200 * demand.sum(axis=0) // fleet.size_kw[fleet.sign < 0].sum()
    price = np.maximum(marginal_cents + slope, _LOWEST_PRICE_CENTS) * dice.one("fuel", 95, 105) // 100
    southward = southward_flow(fleet, day_ahead)
    shadow_price = dice.roll("congestion", 200, 900, len(clock)) * _among(len(clock), *CONGESTED_HOURS)
    return Forward(
        fleet=fleet,
        day=day,
        dice=dice,
        loss_factor=loss_factors(fleet, dice, len(clock)),
        delivered_day_ahead=day_ahead,
        delivered_final=day_ahead + revision(fleet, dice, demand) + _derate(fleet, southward),
        price_cents=price,
        congestion_cents=shadow_price * np.where(southward < 0, -1, 1),
    )


def clock_of(day: date) -> Numbers:
    """The local time at which each hour starts, from 0 to 23."""
    return np.array([clock_hour_ending(day, hour) - 1 for hour in range(1, hours_in(day) + 1)])


def loss_factors(fleet: Fleet, dice: Dice, hours: int) -> Numbers:
    usual = fleet.dice.roll("losses", 9650, 9950, len(fleet), 1)
    return np.where(fleet.sign > 0, usual + dice.roll("losses", -20, 20, len(fleet), hours), WHOLE)


def southward_flow(fleet: Fleet, energy: Numbers) -> Numbers:
    flow: Numbers = fleet.by_zone(-fleet.sign * energy)[1]
    return flow


def _among(count: int, *hours: int) -> Mask:
    return np.isin(np.arange(1, count + 1), hours)


def load_of(fleet: Fleet, day: date, dice: Dice, clock: Numbers) -> Numbers:
    shape = np.array(_SUMMER if 5 <= day.month <= 10 else _WINTER)[clock]
    weekday = 92 if day.weekday() >= 5 else 100
    level = _SEASON[day.month - 1] * weekday * dice.one("weather", 97, 103) // 1000
    own = dice.roll("load", 990, 1010, len(fleet), len(clock))
    demand: Numbers = fleet.size_kw * (fleet.sign < 0) * shape * level // 1000 * own // 100_000
    return demand


def offers_of(fleet: Fleet, dice: Dice, clock: Numbers, sun: Numbers) -> Numbers:
    """What each supplier can deliver: wind and sun as the weather allows."""
    weather = np.where(fleet.of("WIND"), np.array(WIND)[clock] * dice.one("wind", 35, 100), WHOLE)
    offers: Numbers = fleet.offered_kw * np.where(fleet.of("SOLAR"), sun, weather) // WHOLE
    return offers


def merit_order(fleet: Fleet, offers: Numbers, demand: Numbers) -> tuple[Numbers, Numbers]:
    """Each supplier's energy, cheapest first, and each hour's dearest bid that was taken."""
    order = np.argsort(fleet.cost_cents[:, 0], kind="stable")
    room = (offers - fleet.must_run_kw)[order]
    cheaper = np.cumsum(room, axis=0) - room
    taken = np.empty_like(room)
    taken[order] = np.clip(demand - fleet.must_run_kw.sum() - cheaper, 0, room)
    return fleet.must_run_kw + taken, np.where(taken > 0, fleet.cost_cents, fleet.cost_cents.min()).max(
        axis=0
    )


def revision(fleet: Fleet, dice: Dice, demand: Numbers) -> Numbers:
    """The afternoon's load forecast rises, and the flexible units cover it."""
    rise = dice.roll("revision", 5, 20, *demand.shape) * _among(demand.shape[1], *REVISED_HOURS)
    more = demand * rise // 1000 * fleet.loads
    revised: Numbers = more + apportion(more.sum(axis=0), fleet.size_kw * fleet.flexible)
    return revised


def _derate(fleet: Fleet, southward: Numbers) -> Numbers:
    """The interface is derated for an hour, so generation moves to its importing side."""
    north, south = (fleet.size_kw * fleet.flexible * (fleet.zone == zone) for zone in (0, 1))
    most = min(north.sum(), south.sum()) * 3 // 100
    shift = np.clip(southward // 10, -most, most) * _among(len(southward), DERATED_HOUR)
    return apportion(shift, south) - apportion(shift, north)
