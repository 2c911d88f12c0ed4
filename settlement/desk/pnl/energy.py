"""What lines do not show of a resource: its metered energy, and the congestion and losses in its prices."""

import polars as pl

from settlement.charges.daily import energy
from settlement.charges.determinants import lmps
from settlement.charges.determinants.grids import RESOURCE_HOURS, RESOURCE_INTERVALS
from settlement.charges.determinants.meter import METERED_ENERGY
from settlement.charges.determinants.tables import RESOURCES
from settlement.charges.lines import frames_by_day, stacked_by_day
from settlement.charges.terms import Evaluation, Expression, Key, Rows, Sum, Term, c
from settlement.core.columns import row_numbers
from settlement.tables.result import MONEY, PRICE, QUANTITY
from settlement.tariff.eras import NODAL

# A row for each resource and hour has its energy and price. A row with no hour has the day's dollars.
ENERGY = pl.Schema(
    {"party": pl.String(), "resource": pl.String(), "hour": pl.Int32(), "metered_mwh": QUANTITY}
    | {"day_ahead_price": PRICE, "congestion": MONEY, "losses": MONEY}
)
_COMPONENTS = {"congestion": "congestion", "losses": "loss"}
_METERED = Term(
    "metered_mwh", RESOURCE_HOURS, Sum(METERED_ENERGY, RESOURCE_INTERVALS), "SABP 3.1", "The hour's energy."
)


def energy_of(evaluation: Evaluation) -> list[pl.DataFrame]:
    """Each day's ENERGY, with revenue positive. A component that the prices do not give stays empty."""
    given = evaluation.agreed(_components_given)
    dollars = {name: _revenue(_COMPONENTS[name]) for name in given}
    price = {"day_ahead_price": lmps.DAY_AHEAD.price("lmp")} if evaluation.era is NODAL else {}
    hourly = _frame(evaluation, RESOURCE_HOURS, {"hour": Key("hour"), "metered_mwh": _METERED, **price})
    return stacked_by_day([hourly, _frame(evaluation, RESOURCES, dollars)])


def _components_given(day: Evaluation) -> tuple[str, ...]:
    prices = day.snapshot.table("lmps")
    return tuple(name for name, column in _COMPONENTS.items() if prices[column].count())


def _revenue(component: str) -> Expression:
    """A resource's energy lines at one component of their prices."""
    first, *others = (
        Sum(charge.quantities * price(component).or_else(0), charge.rows)
        for charge, price in energy.PRICES.items()
    )
    return Term(component, RESOURCES, c(-sum(others, first)), "Appendix C", "Revenue at one component.")


def _frame(evaluation: Evaluation, rows: Rows, columns: dict[str, Expression]) -> list[pl.DataFrame]:
    evaluated = evaluation.on(rows)
    keys: dict[str, Expression] = {name: Key(name) for name in ("party", "resource")}
    return frames_by_day(ENERGY, evaluated, row_numbers(evaluated.height), keys | columns)
