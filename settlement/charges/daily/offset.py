"""Prices differ by place, so the market collects more than it pays. The offsets give that back."""

from collections.abc import Sequence
from functools import reduce
from operator import add

from settlement.charges.charge import Charge, Family, Residue
from settlement.charges.daily import crr, energy, virtual
from settlement.charges.determinants.demand import DEMAND_AND_EXPORTS, HOURLY_DEMAND_AND_EXPORTS
from settlement.charges.determinants.grids import WHOLE
from settlement.charges.determinants.tables import HOURS
from settlement.charges.pools import shared
from settlement.charges.terms import Expression, Sum, Term, by_date, c, valued
from settlement.tariff.eras import EDAM_FROM

_SECTION = "Current rules"
_PRICES = energy.PRICES | virtual.PRICES
_LINES = {
    "day_ahead": [energy.DAY_AHEAD, virtual.DAY_AHEAD],
    "real_time": [energy.FIFTEEN_MINUTE, energy.INSTRUCTED, energy.UNINSTRUCTED, virtual.REAL_TIME],
}


def _in_hour(market: str, what: str, value: Expression, description: str) -> Term:
    lines = f"the hour's {market.replace('_', '-')} lines of energy and virtual awards"
    return Term(f"{market}_{what}", HOURS, value, _SECTION, description.format(lines))


def _total(parts: Sequence[Expression]) -> Expression:
    return reduce(add, parts)


def _collected(market: str) -> Term:
    amounts = [charge.total() for charge in _LINES[market]]
    return _in_hour(market, "collected", _total(amounts), "The amounts of {}.")


def _rent(market: str, component: str) -> Term:
    parts = [Sum(valued(each.quantities, _PRICES[each](component)), each.rows) for each in _LINES[market]]
    description = f"The quantities of {{}}, at the {component} component of their prices."
    return _in_hour(market, f"{component}_rent", c(_total(parts)), description)


_DAY_AHEAD_CONGESTION = _rent("day_ahead", "congestion")
_REAL_TIME_CONGESTION = _rent("real_time", "congestion")
_REAL_TIME_LOSS = _rent("real_time", "loss")
_DAY_AHEAD_GHG = _rent("day_ahead", "ghg")
_REAL_TIME_GHG = _rent("real_time", "ghg")


def _less_ghg(rest: Expression, ghg: Term) -> Expression:
    """Takes greenhouse gas out of the rest, from the day on which it got offsets of its own."""
    return by_date(EDAM_FROM, before=rest, since=rest - ghg)


def _hourly(name: str, description: str, surplus: Expression) -> Charge:
    return shared(
        name,
        HOURS,
        _SECTION,
        description,
        pool=-surplus,
        weight=HOURLY_DEMAND_AND_EXPORTS,
        basis="demand and exports",
    )


FAMILY = Family(
    [
        _hourly(
            "offset.day_ahead_loss",
            "Returns what the day-ahead market collected that no other offset returns, mostly for losses.",
            _less_ghg(_collected("day_ahead") - _DAY_AHEAD_CONGESTION, _DAY_AHEAD_GHG),
        ),
        shared(
            "offset.crr_balancing",
            WHOLE,
            _SECTION,
            "Returns the day-ahead congestion that CRRs did not take, or charges what they took beyond it.",
            pool=-(Sum(_DAY_AHEAD_CONGESTION, HOURS) + crr.HOURLY.total()),
            weight=DEMAND_AND_EXPORTS,
            basis="demand and exports",
        ),
        _hourly(
            "offset.real_time_congestion",
            "Returns what real time collected for congestion.",
            _REAL_TIME_CONGESTION,
        ),
        _hourly("offset.real_time_loss", "Returns what real time collected for losses.", _REAL_TIME_LOSS),
        _hourly(
            "offset.real_time_energy",
            "Returns the rest of what real time collected, or charges the rest of what it paid.",
            _less_ghg(_collected("real_time") - _REAL_TIME_CONGESTION - _REAL_TIME_LOSS, _REAL_TIME_GHG),
        ),
        _hourly(
            "offset.day_ahead_ghg",
            "Returns what the day-ahead market collected for greenhouse gas.",
            _DAY_AHEAD_GHG,
        ),
        _hourly(
            "offset.real_time_ghg", "Returns what real time collected for greenhouse gas.", _REAL_TIME_GHG
        ),
    ],
    residue=Residue.OFFSETS,
)
