"""Each resource's shortfall under Appendix D of 2002."""

from settlement.charges.determinants.grids import (
    PARTY_ZONE_INTERVALS,
    RESOURCE_HOURS,
    RESOURCE_INTERVALS,
    ZONE_INTERVALS,
)
from settlement.charges.determinants.instructions import energy_of
from settlement.charges.determinants.losses import FINAL_MULTIPLIER, FORECAST_MULTIPLIER
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.resources import IS_GENERATOR, IS_IMPORT, IS_LOAD, PMAX
from settlement.charges.determinants.schedules import SCHEDULED_ENERGY
from settlement.charges.determinants.services import SELF_PROVIDED_MW
from settlement.charges.determinants.tables import AWARDS, PRICES, PUBLISHED_PRICES
from settlement.charges.terms import Sum, Term, by_scope, greatest, least, q, when
from settlement.tables.day import ECONOMIC_TYPES

_SECTION = "SABP D 2.1.1 (2002)"
_EX_POST_PRICE = PRICES["price"].at(dispatch=None)

INTERVAL_PRICE = Term(
    "interval_price",
    ZONE_INTERVALS,
    by_scope(market=_EX_POST_PRICE, participant=_EX_POST_PRICE.or_else(PUBLISHED_PRICES["price"])),
    _SECTION,
    "The zone's BEEP Interval Ex Post Price.",
)
DISPATCHED_ENERGY = Term(
    "dispatched_energy",
    RESOURCE_INTERVALS,
    energy_of(*ECONOMIC_TYPES, "RIE"),
    _SECTION,
    "Energy dispatched in merit order, with its residual.",
)
_ORDERED_ENERGY = Term(
    "ordered_energy",
    RESOURCE_INTERVALS,
    energy_of("ADJ", "OOS", "CURTAIL"),
    _SECTION,
    "Energy that the ISO ordered outside the merit order.",
)
_RESERVE_OBLIGATION = Term(
    "reserve_obligation",
    RESOURCE_HOURS,
    q(
        Sum(
            AWARDS["mw"] + SELF_PROVIDED_MW,
            AWARDS,
            AWARDS["service"].is_one_of("spin", "non_spin", "replacement"),
        ),
        6,
    ),
    _SECTION,
    "The reserves that a resource must hold, as energy in an interval.",
)
_UNDISPATCHED_RESERVE = Term(
    "undispatched_reserve",
    RESOURCE_INTERVALS,
    greatest(0, _RESERVE_OBLIGATION - energy_of("SPIN", "NSPN", "RPLC")),
    _SECTION,
    "The reserves that were not called on.",
)
_DEVIATION = Term(
    "deviation",
    RESOURCE_INTERVALS,
    when(
        IS_GENERATOR,
        q(SCHEDULED_ENERGY * FORECAST_MULTIPLIER - (METERED_ENERGY - _ORDERED_ENERGY) * FINAL_MULTIPLIER)
        + DISPATCHED_ENERGY,
        when(
            IS_IMPORT,
            q(
                SCHEDULED_ENERGY * FORECAST_MULTIPLIER
                - (METERED_ENERGY - _ORDERED_ENERGY - DISPATCHED_ENERGY) * FINAL_MULTIPLIER
            ),
            METERED_ENERGY + _ORDERED_ENERGY + DISPATCHED_ENERGY - SCHEDULED_ENERGY,
        ),
    ),
    _SECTION,
    "What a resource bought by departing from its schedule and instructions.",
    reading="An import's meter is its whole flow, instructed energy included. "
    "The tariff has no instructed exports, so they are treated like loads.",
)
_UNAVAILABLE_RESERVE = Term(
    "unavailable_reserve",
    RESOURCE_INTERVALS,
    when(
        IS_GENERATOR,
        greatest(
            0,
            least(-_DEVIATION, q((METERED_ENERGY - q(PMAX, 6)) * FINAL_MULTIPLIER) + _UNDISPATCHED_RESERVE),
        ),
        when(IS_LOAD, greatest(0, least(-_DEVIATION, _UNDISPATCHED_RESERVE - METERED_ENERGY))),
    ),
    _SECTION,
    "Surplus energy that came out of capacity sold as reserve.",
)
SHORTFALL = Term(
    "shortfall",
    RESOURCE_INTERVALS,
    _DEVIATION + when((_UNAVAILABLE_RESERVE > 0) & (INTERVAL_PRICE > 0), _UNAVAILABLE_RESERVE),
    _SECTION,
    "Positive when the resource buys from the ISO. Energy from unavailable reserve is not paid for.",
)
NET_SHORTFALL = Term(
    "net_shortfall",
    PARTY_ZONE_INTERVALS,
    Sum(SHORTFALL, RESOURCE_INTERVALS),
    _SECTION,
    "A party's shortfall in a zone.",
)
