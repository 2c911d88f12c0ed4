"""The price at each resource's node in the markets of the nodal era."""

from functools import cache

from settlement.charges.determinants.grids import RESOURCE_HOURS, RESOURCE_INTERVALS, RESOURCE_QUARTERS
from settlement.charges.determinants.market_prices import Aggregates, MarketPrices, mean_of
from settlement.charges.determinants.resources import IS_LOAD, PARTICIPATING
from settlement.charges.determinants.schedules import QUARTER
from settlement.charges.determinants.tables import RESOURCES
from settlement.charges.terms import Distinct, Expression, Some, Term, when

_AGGREGATES = Aggregates("", Distinct("nodes of resources", "node", RESOURCES), RESOURCES["node"])

DAY_AHEAD = MarketPrices("DA", "day_ahead", RESOURCE_HOURS, _AGGREGATES)
FIFTEEN_MINUTE = MarketPrices("FMM", "fifteen_minute", RESOURCE_QUARTERS, _AGGREGATES, DAY_AHEAD.price)
REAL_TIME = MarketPrices(
    "RT",
    "real_time",
    RESOURCE_INTERVALS,
    _AGGREGATES,
    lambda column: FIFTEEN_MINUTE.price(column).at(interval=QUARTER),
)
# On the real-time rows: whether their stand-in is itself a stand-in.
FIFTEEN_MINUTE_IS_UNPUBLISHED = Term(
    "fifteen_minute_price_is_missing",
    RESOURCE_QUARTERS,
    FIFTEEN_MINUTE.is_unpublished,
    "Appendix C, Part A",
    "Whether the input lacks the FMM price.",
).at(interval=QUARTER)

_MEAN_REAL_TIME = mean_of(REAL_TIME, RESOURCE_HOURS)
LAP = MarketPrices("LAP", "lap", RESOURCE_HOURS, _AGGREGATES, _MEAN_REAL_TIME)
HAS_LAP_PRICES = Term(
    "has_lap_prices",
    RESOURCES,
    Some(RESOURCE_HOURS, ~LAP.is_unpublished),
    "Current rules",
    "Whether the resource's node has a LAP price in any hour of the day.",
)
SETTLES_BY_THE_HOUR = IS_LOAD & ~PARTICIPATING


@cache
def _hourly_load_price(column: str) -> Term:
    return Term(
        f"hourly_load_{column}",
        RESOURCE_HOURS,
        when(HAS_LAP_PRICES, LAP.price(column), _MEAN_REAL_TIME(column)),
        "Current rules",
        "The hour's real-time price for a load that does not participate.",
        reading="A node with no LAP price all day takes the mean of the hour's twelve real-time prices.",
    )


def deviation_price(column: str) -> Expression:
    """What uninstructed energy is settled at under the current rules."""
    return when(SETTLES_BY_THE_HOUR, _hourly_load_price(column), REAL_TIME.price(column))
