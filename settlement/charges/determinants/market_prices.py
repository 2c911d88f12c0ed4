"""How a price is found: the node's own, else its aggregate's, else in an estimate a stand-in."""

from collections.abc import Callable
from functools import cache

from settlement.charges.determinants.tables import HOURLY_NODE_WEIGHTS, HOURS, LMPS, NODE_WEIGHTS
from settlement.charges.terms import (
    Distinct,
    Exists,
    Expression,
    Fact,
    Key,
    Rows,
    Sum,
    Term,
    by_rules,
    p,
    when,
)
from settlement.tables.day import MARKET_MINUTES

# Gives the price in a column of `lmps`: `lmp` itself, or one of its components.
Prices = Callable[[str], Expression]

_SECTION = "Appendix C, Parts E and F"
_IS_ESTIMATE_RUN = Fact("the_run_is_an_estimate", lambda evaluation: evaluation.estimate)


class Aggregates:
    """The hubs and aggregation points among `nodes`, with the weights of the nodes behind them.

    `node` is the node of a row that is priced, and `prefix` begins the names of the terms.
    """

    def __init__(self, prefix: str, nodes: Rows, node: Expression) -> None:
        self.prefix = prefix
        self.node = node
        is_used = Exists(nodes, node=Key("aggregate"))
        hourly = HOURLY_NODE_WEIGHTS.where(is_used)
        seasonal = (
            NODE_WEIGHTS.where(is_used)
            .join("node_weights", HOURS)
            .where(
                (NODE_WEIGHTS["period"].is_missing() | NODE_WEIGHTS["period"].equals(HOURS["time_of_use"]))
                & ~Exists(Distinct("hourly weights", "aggregate hour", hourly))
            )
        )
        self.members = Distinct("nodes of aggregates", "aggregate node hour", hourly, seasonal)
        self.hours = Distinct("aggregates", "aggregate hour", self.members)
        self.weight = Term(
            f"{prefix}node_weight",
            self.members,
            HOURLY_NODE_WEIGHTS["weight"].or_else(Sum(NODE_WEIGHTS["weight"], seasonal)),
            _SECTION,
            "The day's own weight for the hour, else the reference one for the season and time of use.",
            reading="Peak is the clock hours ending 7 to 22, Monday to Saturday.",
        )


class MarketPrices:
    """One market's prices on `rows`. An estimate takes `stand_in` where the input has no price."""

    def __init__(
        self, market: str, name: str, rows: Rows, aggregates: Aggregates, stand_in: Prices | None = None
    ) -> None:
        self.market = market
        self.name = aggregates.prefix + name
        self.rows = rows
        self.periods = 60 // MARKET_MINUTES[market]
        self._aggregates = aggregates
        self._stand_in = stand_in
        self._members, self._aggregate_periods = (
            hours if self.periods == 1 else hours.repeat(hours.name, "interval", self.periods)
            for hours in (aggregates.members, aggregates.hours)
        )
        self._published = self._own("lmp").or_else(self._of_aggregate("lmp"))
        self.is_unpublished = self._published.is_missing()
        self.price: Callable[[str], Term] = cache(self._price)
        self.lmp = self.price("lmp")

    def _price(self, column: str) -> Term:
        stand_in = None if self._stand_in is None else when(_IS_ESTIMATE_RUN, self._stand_in(column), None)
        if column == "lmp":
            value = self._published if stand_in is None else self._published.or_else(stand_in)
        else:
            # A component comes from wherever the price does.
            value = self._own(column).or_else(
                when(self._own("lmp").is_missing(), self._of_aggregate(column), None)
            )
            if stand_in is not None:
                value = by_rules(
                    of_2010=value, current=value.or_else(when(self.is_unpublished, stand_in, None))
                )
        what = "price" if column == "lmp" else f"price's {column} component"
        return Term(
            f"{self.name}_{column}",
            self.rows,
            value,
            "Appendix C, Part A",
            f"The {self.market} {what} at the node, hub or aggregation point.",
            estimated=None if stand_in is None else self.is_unpublished,
        )

    def _own(self, column: str) -> Expression:
        given = LMPS[column].at(market=self.market, **({"interval": None} if self.periods == 1 else {}))
        # A price without greenhouse gas has none. One without another component is incomplete.
        return given.or_else(when(self._own("lmp").is_missing(), None, 0)) if column == "ghg" else given

    def _of_aggregate(self, column: str) -> Expression:
        weight = self._aggregates.weight
        price = Term(
            f"aggregate_{self.name}_{column}",
            self._aggregate_periods,
            p(Sum(when(weight > 0, weight * self._own(column)), self._members)),
            _SECTION,
            "The weighted price of an aggregate that has none of its own.",
        )
        return price.at(aggregate=self._aggregates.node)


def mean_of(market: MarketPrices, hours: Rows) -> Callable[[str], Term]:
    """The plain mean of a market's prices in each of `hours`."""

    @cache
    def mean(column: str) -> Term:
        return Term(
            f"mean_{market.name}_{column}",
            hours,
            p(Sum(market.price(column), market.rows), market.periods),
            "Current rules",
            f"The mean over the hour's {market.periods} {market.market} intervals.",
        )

    return mean
