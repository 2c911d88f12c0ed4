"""The price at each resource's node in the three markets of the nodal era."""

from settlement.charges.determinants.grids import RESOURCE_HOURS, RESOURCE_INTERVALS, RESOURCE_QUARTERS
from settlement.charges.determinants.schedules import QUARTER
from settlement.charges.determinants.tables import HOURLY_NODE_WEIGHTS, HOURS, LMPS, NODE_WEIGHTS, RESOURCES
from settlement.charges.terms import Distinct, Exists, Expression, Fact, Key, Rows, Sum, Term, p, when

_SECTION = "Appendix C, Parts E and F"
_IS_ESTIMATE_RUN = Fact("the_run_is_an_estimate", lambda evaluation: evaluation.estimate)
_IS_USED = Exists(Distinct("nodes of resources", "node", RESOURCES), node=Key("aggregate"))

_HOURLY = HOURLY_NODE_WEIGHTS.where(_IS_USED)
_SEASONAL = (
    NODE_WEIGHTS.where(_IS_USED)
    .join("node_weights", HOURS)
    .where(
        (NODE_WEIGHTS["period"].is_missing() | NODE_WEIGHTS["period"].equals(HOURS["time_of_use"]))
        & ~Exists(Distinct("hourly weights", "aggregate hour", _HOURLY))
    )
)
_MEMBERS = Distinct("nodes of aggregates", "aggregate node hour", _HOURLY, _SEASONAL)
_AGGREGATE_HOURS = Distinct("aggregates", "aggregate hour", _MEMBERS)
_NODE_WEIGHT = Term(
    "node_weight",
    _MEMBERS,
    HOURLY_NODE_WEIGHTS["weight"].or_else(Sum(NODE_WEIGHTS["weight"], _SEASONAL)),
    _SECTION,
    "The day's own weight for the hour, else the reference one for the season and time of use.",
    reading="Peak is the clock hours ending 7 to 22, Monday to Saturday.",
)


class EnergyMarket:
    """One market's prices, on the rows that are settled at them. `fallback` serves an estimate run."""

    def __init__(self, code: str, name: str, rows: Rows, periods: int, fallback: Expression | None) -> None:
        self.code = code
        self.name = name
        self.rows = rows
        self._hourly = {"interval": None} if periods == 1 else {}
        self._members, self._aggregates = (
            hours if periods == 1 else hours.repeat(hours.name, "interval", periods)
            for hours in (_MEMBERS, _AGGREGATE_HOURS)
        )
        published = self._own("lmp").or_else(self._of_aggregate("lmp"))
        self.is_unpublished = published.is_missing()
        self.lmp = Term(
            f"{name}_lmp",
            rows,
            published if fallback is None else published.or_else(when(_IS_ESTIMATE_RUN, fallback, None)),
            "Appendix C, Part A",
            f"The {code} price at the resource's node, hub or aggregation point.",
            estimated=None if fallback is None else self.is_unpublished,
        )

    def _own(self, column: str) -> Expression:
        return LMPS[column].at(market=self.code, **self._hourly)

    def _of_aggregate(self, column: str) -> Expression:
        weighted = p(Sum(when(_NODE_WEIGHT > 0, _NODE_WEIGHT * self._own(column)), self._members))
        description = "The weighted price of an aggregate that has none of its own."
        price = Term(f"aggregate_{self.name}_{column}", self._aggregates, weighted, _SECTION, description)
        return price.at(aggregate=RESOURCES["node"])

    def component(self, column: str) -> Expression:
        """Missing where it was not given."""
        return when(self._own("lmp").is_missing(), self._of_aggregate(column), self._own(column))


DAY_AHEAD = EnergyMarket("DA", "day_ahead", RESOURCE_HOURS, 1, None)
FIFTEEN_MINUTE = EnergyMarket("FMM", "fifteen_minute", RESOURCE_QUARTERS, 4, DAY_AHEAD.lmp)
REAL_TIME = EnergyMarket("RT", "real_time", RESOURCE_INTERVALS, 12, FIFTEEN_MINUTE.lmp.at(interval=QUARTER))
# On the real-time rows: whether their fallback is itself a fallback.
FIFTEEN_MINUTE_IS_UNPUBLISHED = Term(
    "fifteen_minute_price_is_missing",
    RESOURCE_QUARTERS,
    FIFTEEN_MINUTE.is_unpublished,
    "Appendix C, Part A",
    "Whether the input lacks the FMM price.",
).at(interval=QUARTER)
