"""The prices at the nodes of virtual awards, trades and CRRs, which need no resource there."""

from settlement.charges.determinants.grids import HOURS_IN_DAY
from settlement.charges.determinants.market_prices import Aggregates, MarketPrices, mean_of
from settlement.charges.determinants.tables import CRRS, TRADES, VIRTUAL_AWARDS
from settlement.charges.terms import Distinct, Expression, Key, Rows

_NODE, _LOCATION = Key("node"), Key("location")


def _hours_at(prefix: str, nodes: Rows) -> tuple[Rows, Aggregates]:
    return nodes.repeat(f"hours of {nodes.name}", "hour", HOURS_IN_DAY), Aggregates(prefix, nodes, _NODE)


CRR_DAY_AHEAD = MarketPrices(
    "DA",
    "day_ahead",
    *_hours_at(
        "crr_", Distinct("CRR nodes", "node", CRRS.giving(node=Key("source")), CRRS.giving(node=Key("sink")))
    ),
)

_HOURS, _AGGREGATES = _hours_at(
    "traded_", Distinct("traded nodes", "node", VIRTUAL_AWARDS, TRADES.giving(node=_LOCATION))
)
_DAY_AHEAD = MarketPrices("DA", "day_ahead", _HOURS, _AGGREGATES)
FIFTEEN_MINUTE = MarketPrices(
    "FMM",
    "fifteen_minute",
    _HOURS.repeat("quarter hours of traded nodes", "interval", 4),
    _AGGREGATES,
    _DAY_AHEAD.price,
)
_MEAN_FIFTEEN_MINUTE = mean_of(FIFTEEN_MINUTE, _HOURS)


def day_ahead_price(column: str) -> Expression:
    """The day-ahead price at the location and hour of a virtual award or a trade."""
    return _DAY_AHEAD.price(column).at(node=_LOCATION)


def real_time_price(column: str) -> Expression:
    """The mean of the four FMM prices at the location and hour of a virtual award or a trade."""
    return _MEAN_FIFTEEN_MINUTE(column).at(node=_LOCATION)
