"""A participant's contracts. They are no part of the ISO's bill, so no family holds them."""

from collections.abc import Callable

import polars as pl

from settlement.charges.charge import Charge, lump
from settlement.charges.checks import Check
from settlement.charges.determinants.derived import DERIVED
from settlement.charges.determinants.grids import DAYS_IN_MONTH, HOURS_IN_DAY, INTERVAL
from settlement.charges.determinants.market_prices import Aggregates, MarketPrices, mean_of
from settlement.charges.determinants.meter import IS_ESTIMATE, METERED_ENERGY
from settlement.charges.determinants.schedules import QUARTER
from settlement.charges.determinants.tables import HOURS
from settlement.charges.lines import lines_of, rows_with_value
from settlement.charges.terms import (
    NEGLIGIBLE,
    Distinct,
    Evaluation,
    Expression,
    InputTable,
    Key,
    Some,
    Sum,
    Term,
    c,
    ceiling,
    greatest,
    least,
    q,
    spread,
    valued,
    when,
)
from settlement.core.errors import Effect, InputError
from settlement.tables.problems import problems_in
from settlement.tables.result import LINES, Result
from settlement.tables.schema import FILE, ROW
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import CONTRACT_CAPACITY, CONTRACT_ENERGY

_SECTION = "The contract"
# A day has one row for each contract. A month may have several, which `derived` gives their days.
_CONTRACTS = InputTable("contracts", "contract")
_DATED_ROWS = InputTable("contract_terms", "contract valid_from")
_DELIVERIES = InputTable("deliveries", "contract hour minutes interval deemed")
_AVAILABILITY = InputTable("availability", "contract")

_FOR_ENERGY = _CONTRACTS.where(~_CONTRACTS["kind"].is_one_of("capacity"))
_CONTRACT_HOURS = _FOR_ENERGY.repeat("contract hours", "hour", HOURS_IN_DAY)
_INTERVALS = _CONTRACT_HOURS.repeat("contract intervals", "interval", 12)


# The index

_INDEXED = _FOR_ENERGY.where(~_CONTRACTS["index_node"].is_missing())
_NODES = Distinct("index nodes", "node", _INDEXED.giving(node=_CONTRACTS["index_node"]))
_NODE_HOURS = _NODES.repeat("hours of index nodes", "hour", HOURS_IN_DAY)
_AGGREGATES = Aggregates("index_", _NODES, Key("node"))
_DAY_AHEAD = MarketPrices("DA", "day_ahead", _NODE_HOURS, _AGGREGATES)
_FIFTEEN_MINUTE = MarketPrices(
    "FMM",
    "fifteen_minute",
    _NODE_HOURS.repeat("quarter hours of index nodes", "interval", 4),
    _AGGREGATES,
    _DAY_AHEAD.price,
)
_REAL_TIME = MarketPrices(
    "RT",
    "real_time",
    _NODE_HOURS.repeat("intervals of index nodes", "interval", 12),
    _AGGREGATES,
    lambda column: _FIFTEEN_MINUTE.price(column).at(interval=QUARTER),
)
_LAP = MarketPrices("LAP", "lap", _NODE_HOURS, _AGGREGATES, mean_of(_REAL_TIME, _NODE_HOURS))


def _of_index(term_of: Callable[[MarketPrices], Term]) -> Expression:
    """A term of the contract's index market, at its node, in the period that holds the interval."""
    node, market = _CONTRACTS["index_node"], _CONTRACTS["index_market"]
    found: Expression = term_of(_LAP).at(node=node)
    for prices, keys in ((_REAL_TIME, {}), (_FIFTEEN_MINUTE, {"interval": QUARTER}), (_DAY_AHEAD, {})):
        found = when(market.is_one_of(prices.market), term_of(prices).at(node=node, **keys), found)
    return found


_INDEX = Term(
    "index",
    _INTERVALS,
    _of_index(lambda prices: prices.lmp),
    _SECTION,
    "The LMP that the contract is indexed to.",
)


# The quantity

_LENGTH = ceiling(Key("minutes"), 5)
_PARTS = _DELIVERIES.repeat("five minutes of deliveries", "part", _LENGTH)
_PART = Term(
    "part_of_delivery",
    _PARTS,
    spread(_DELIVERIES["mwh"], _LENGTH, Key("part")),
    _SECTION,
    "Five minutes' part of a row of `deliveries`.",
)


def _delivered(name: str, which: Expression, description: str) -> Term:
    total = Sum(_PART, _PARTS, which, interval=(INTERVAL - 1) * _LENGTH + Key("part"))
    return Term(name, _INTERVALS, total, _SECTION, description)


_HAS_RESOURCE = ~_CONTRACTS["resource"].is_missing()
_IN_PERIOD = _CONTRACTS["period"].is_missing() | _CONTRACTS["period"].equals(HOURS["crr_period"])
_OUTPUT = Term(
    "share_of_output",
    _INTERVALS,
    when(_HAS_RESOURCE, q(_CONTRACTS["share"].or_else(1) * greatest(0, METERED_ENERGY))),
    _SECTION,
    "The contract's share of its resource's metered output.",
)
_FLAT = Term(
    "flat_energy",
    _INTERVALS,
    when(_IN_PERIOD, spread(_CONTRACTS["mw"].or_else(0), 12, INTERVAL)),
    _SECTION,
    "The contract's megawatts, in the hours of its period.",
)
_DEEMED = _delivered(
    "deemed_energy", Key("deemed"), "Energy that was curtailed, and is paid for all the same."
)
_ACTUAL = Term(
    "actual_energy",
    _INTERVALS,
    _OUTPUT + _delivered("delivered_energy", ~Key("deemed"), "The contract's rows of `deliveries`.") + _FLAT,
    _SECTION,
    "All of the contract's energy but what is deemed.",
)
_FLOOR = _CONTRACTS["no_pay_below"]
_IS_UNPAID = Term(
    "is_unpaid",
    _INTERVALS,
    when(_FLOOR.is_missing() | _ACTUAL.equals(0), False, _INDEX < _FLOOR),
    _SECTION,
    "Whether the index is below the price at which the contract stops paying.",
)
_QUANTITY = Term(
    "contract_energy",
    _INTERVALS,
    when(_IS_UNPAID, _DEEMED, _ACTUAL + _DEEMED),
    _SECTION,
    "The energy that is paid for in five minutes.",
)


# The amounts


def _signed(table: InputTable, buyer_pays: Expression) -> Expression:
    """A positive amount is one that the user pays."""
    return when(table["side"].is_one_of("sell"), -buyer_pays, buyer_pays)


_KIND, _AGREED = _CONTRACTS["kind"], _CONTRACTS["price"]
_FLOORED = when(_CONTRACTS["index_floor"].is_missing(), _INDEX, greatest(_INDEX, _CONTRACTS["index_floor"]))
_PRICE = Term(
    "contract_price",
    _INTERVALS,
    when(
        _KIND.is_one_of("fixed"),
        _AGREED,
        when(_KIND.is_one_of("index"), _INDEX + _AGREED, _AGREED - _FLOORED),
    ),
    _SECTION,
    "What the buyer pays for a MWh: the price, the index plus it, or for a swap the price less the index.",
)
_COST = Term(
    "interval_cost", _INTERVALS, valued(_QUANTITY, _PRICE), _SECTION, "What the buyer pays for five minutes."
)
_HOURS_COST = Term("buyer_pays", _CONTRACT_HOURS, c(Sum(_COST, _INTERVALS)), _SECTION, "The hour's cost.")
_KEYS = {"resource": Key("resource"), "location": Key("contract")}

ENERGY = Charge(
    Term(
        CONTRACT_ENERGY,
        _CONTRACT_HOURS,
        _signed(_CONTRACTS, _HOURS_COST),
        _SECTION,
        "An hour of a contract for energy. A purchase is positive, and a sale negative.",
    ),
    quantity=Term("quantity", _CONTRACT_HOURS, Sum(_QUANTITY, _INTERVALS), _SECTION, "The hour's MWh."),
    keys=_KEYS,
    needs=[_CONTRACTS],
)

_TOLLS = _DATED_ROWS.where(_DATED_ROWS["kind"].is_one_of("capacity"))
_GUARANTEE = _DATED_ROWS["guaranteed_pct"]
_IN_FULL = _DATED_ROWS["mw"] * 1000 * _DATED_ROWS["price"] * _DATED_ROWS["days"]
_MONTHS_COST = Term(
    "buyer_pays",
    _TOLLS,
    when(
        _GUARANTEE.or_else(0) > 0,
        c(_IN_FULL * least(_AVAILABILITY["availability_pct"], _GUARANTEE), _GUARANTEE * DAYS_IN_MONTH),
        c(_IN_FULL, DAYS_IN_MONTH),
    ),
    _SECTION,
    "The price of a kW-month for the days in force, less what the availability falls short of its guarantee.",
)
CAPACITY = lump(
    CONTRACT_CAPACITY,
    _TOLLS,
    _signed(_DATED_ROWS, _MONTHS_COST),
    _SECTION,
    "A month of a contract for capacity, from the day on which its row begins. A sale is negative.",
    keys={"day": Key("valid_from"), **_KEYS},
    needs=[_CONTRACTS],
)
CHARGES = [ENERGY, CAPACITY]


def _is_unpublished(prices: MarketPrices) -> Term:
    name = f"{prices.name}_price_is_missing"
    return Term(name, prices.rows, prices.is_unpublished, _SECTION, "Whether the input lacks the price.")


_USES_INDEX = ~_KIND.is_one_of("fixed") | ~_FLOOR.is_missing()
_ESTIMATED_OUTPUT = Check(
    "estimated_meter_data",
    _FOR_ENERGY,
    Some(_INTERVALS, _HAS_RESOURCE & IS_ESTIMATE),
    "{contract} takes the output of {resource}, whose meter data is estimated or missing",
    effect=Effect.STAND_IN,
    resource=_CONTRACTS["resource"],
)
_ESTIMATED_INDEX = Check(
    "estimated_price",
    _FOR_ENERGY,
    Some(_INTERVALS, _USES_INDEX & (abs(_ACTUAL + _DEEMED) > NEGLIGIBLE) & _of_index(_is_unpublished)),
    "the index of {contract} lacks prices, and those of the market before it stand in",
    effect=Effect.STAND_IN,
)


def contracts_in(snapshot: Snapshot) -> list[Charge]:
    """The charge that the period's contracts give, if the snapshot holds any."""
    if "contracts" not in snapshot.tables:
        return []
    return [CAPACITY if snapshot.period.is_month else ENERGY]


def settle_contracts(snapshot: Snapshot, *, estimate: bool = False) -> Result:
    """A day's lines for energy, or a month's for capacity. An hour with energy has a line even at no cost."""
    if not (charges := contracts_in(snapshot)):
        return Result(snapshot.period, LINES.to_frame())
    with Evaluation(snapshot, DERIVED, estimate=estimate) as evaluation:
        lines = lines_of(charges[0], evaluation, _rows_of(charges[0], evaluation))
        checks = [] if snapshot.period.is_month else [_ESTIMATED_OUTPUT, *[_ESTIMATED_INDEX] * estimate]
        warnings = tuple(warning for check in checks for warning in check.warnings(evaluation))
    return Result(snapshot.period, lines.sort("location", "day", "hour"), warnings=warnings)


def _rows_of(charge: Charge, evaluation: Evaluation) -> pl.Series:
    evaluated = evaluation.on(charge.rows)
    try:
        rows = rows_with_value(charge.amount, evaluated)
    except InputError as error:
        lacking = evaluated.number(charge.amount).units.is_null().arg_true()
        places = pl.DataFrame({name: evaluated.column(name)[lacking] for name in (FILE, ROW, "contract")})
        cause = pl.format("the index of {} lacks a price", "contract")
        unpriced = problems_in(places.unique().sort(ROW), "row_without_a_price", cause)
        raise InputError([*error.problems, *unpriced]) from None
    if charge.quantity is None:
        return rows
    return pl.concat([rows, rows_with_value(charge.quantity, evaluated)]).unique().sort()
