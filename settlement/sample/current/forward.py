"""The day-ahead market of today: the sun floods the south at midday, and batteries move it to the evening."""

from datetime import date

import numpy as np

from settlement.sample.fleet import Fleet
from settlement.sample.forward import (
    SUN,
    WHOLE,
    Forward,
    clock_of,
    load_of,
    loss_factors,
    merit_order,
    offers_of,
    revision,
)

# Percentages by clock hour. A battery charges at midday, and gives back about nine tenths in the evening.
_BATTERY = (0, 0, 0, 0, 0, 0, 0, 0, 0, -50, -85, -90, -90, -85, -30, 0, 0, 45, 90, 90, 90, 70, 0, 0)
# Of what the sun gives in June, by month.
_SUN_BY_MONTH = (80, 84, 88, 92, 96, 100, 100, 100, 97, 90, 83, 80)
# The percentage of load that rooftop panels serve at noon.
_ROOFTOP = 25
# Path 26 binds from south to north while the sun gives at least this percentage.
_CONGESTING_SUN = 80


def forward_markets(fleet: Fleet, day: date) -> Forward:
    dice, clock = fleet.dice.of(day), clock_of(day)
    sun = np.array(SUN)[clock] * _SUN_BY_MONTH[day.month - 1] * dice.one("sun", 94, 100) // 100
    demand = load_of(fleet, day, dice, clock) * (WHOLE - _ROOFTOP * sun // 100) // WHOLE
    stored = fleet.size_kw * fleet.of("BATTERY") * np.array(_BATTERY)[clock] // 100
    to_serve = (demand - stored).sum(axis=0)
    supply, marginal_cents = merit_order(fleet, offers_of(fleet, dice, clock, sun), to_serve)
    day_ahead = supply + stored + demand
    # Gas bids rise within each unit's range, so the price follows what the sun leaves to them.
    firm_percent = (
        100 * (supply * ~fleet.of("SOLAR", "WIND")).sum(axis=0) // fleet.size_kw[fleet.sign < 0].sum()
    )
    slope = firm_percent**3 // 100
    is_congested = np.array(SUN)[clock] >= _CONGESTING_SUN
    return Forward(
        fleet=fleet,
        day=day,
        dice=dice,
        loss_factor=loss_factors(fleet, dice, len(clock)),
        delivered_day_ahead=day_ahead,
        delivered_final=day_ahead + revision(fleet, dice, demand),
        price_cents=(marginal_cents + slope) * dice.roll("price", 94, 106, len(clock)) // 100,
        congestion_cents=-dice.roll("congestion", 600, 1800, len(clock)) * is_congested,
    )
