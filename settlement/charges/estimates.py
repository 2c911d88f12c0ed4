"""Lists what stood in for missing meter data and prices."""

import polars as pl

from settlement.charges.daily import energy, trade, virtual
from settlement.charges.determinants import financial_prices, lmps
from settlement.charges.determinants.grids import RESOURCE_HOURS, RESOURCE_INTERVALS
from settlement.charges.determinants.market_prices import MarketPrices
from settlement.charges.determinants.meter import IS_ESTIMATE, IS_MARKED_AS_ESTIMATE
from settlement.charges.determinants.tables import VOLTAGE_SUPPORT
from settlement.charges.lines import frames_by_day, stacked_by_day
from settlement.charges.terms import (
    NEGLIGIBLE,
    Evaluation,
    Exists,
    Expression,
    Key,
    Operand,
    Rows,
    Term,
    by_rules,
    when,
)
from settlement.charges.terms.expression import expression_of
from settlement.charges.terms.values import column_of
from settlement.core.errors import Effect, Problem
from settlement.core.words import spans
from settlement.tables.result import ESTIMATES
from settlement.tariff.eras import NODAL
from settlement.tariff.rules import Rules

_FROM_DAY_AHEAD = "no {} price: the DA price stands in".format

_DEVIATES = abs(energy.UNINSTRUCTED.quantities) > NEGLIGIBLE
_TAKES_MEAN = Term(
    "takes_the_mean_price",
    RESOURCE_HOURS,
    energy.NEEDS_HOURLY_PRICE & lmps.LAP.is_unpublished,
    "Current rules",
    "Whether a load's hour is settled at the mean of its real-time prices.",
)
_NEEDS_REAL_TIME_PRICE = (
    (abs(energy.INSTRUCTED.quantities) > NEGLIGIBLE)
    | by_rules(of_2010=_DEVIATES, current=(_DEVIATES & ~lmps.SETTLES_BY_THE_HOUR) | _TAKES_MEAN)
    | Exists(VOLTAGE_SUPPORT)
)
_TRADED_PRICE_IS_UNPUBLISHED = Term(
    "traded_price_is_missing",
    financial_prices.FIFTEEN_MINUTE.rows,
    financial_prices.FIFTEEN_MINUTE.is_unpublished,
    "Current rules",
    "Whether the input lacks the FMM price.",
).at(node=Key("location"))


def _listed(
    evaluation: Evaluation, rows: Rows, condition: Expression, **columns: Operand
) -> list[pl.DataFrame]:
    evaluated = evaluation.on(rows)
    keys = {key: Key(key) for key in ("day", "party", *rows.keys)}
    given = {name: expression_of(value) for name, value in columns.items()}
    return frames_by_day(ESTIMATES, evaluated, column_of(evaluated.full(condition)).arg_true(), keys | given)


def _resource_prices(evaluation: Evaluation) -> list[list[pl.DataFrame]]:
    real_time = when(
        lmps.FIFTEEN_MINUTE_IS_UNPUBLISHED, _FROM_DAY_AHEAD("RT"), "no RT price: the FMM price stands in"
    )
    needs: list[tuple[MarketPrices, Expression, Operand]] = [
        (lmps.FIFTEEN_MINUTE, abs(energy.FIFTEEN_MINUTE.quantities) > NEGLIGIBLE, _FROM_DAY_AHEAD("FMM")),
        (lmps.REAL_TIME, _NEEDS_REAL_TIME_PRICE, real_time),
    ]
    if evaluation.rules is Rules.CURRENT:
        needed = energy.NEEDS_HOURLY_PRICE & lmps.HAS_LAP_PRICES
        needs.append((lmps.LAP, needed, "no LAP price: the mean RT price stands in"))
    return [
        _listed(
            evaluation,
            market.rows,
            needed & market.is_unpublished,
            kind="price",
            location=Key("node"),
            note=note,
        )
        for market, needed, note in needs
    ]


def _traded_prices(evaluation: Evaluation) -> list[pl.DataFrame]:
    found = [
        _listed(
            evaluation,
            charge.rows.repeat("quarter hours", "interval", 4),
            (abs(charge.quantities) > NEGLIGIBLE) & _TRADED_PRICE_IS_UNPUBLISHED,
            kind="price",
            note=_FROM_DAY_AHEAD("FMM"),
        )
        for charge in (virtual.REAL_TIME, trade.REAL_TIME)
    ]
    return [each.unique(maintain_order=True) if each.height else each for each in stacked_by_day(found)]


def estimates_by_day(evaluation: Evaluation) -> list[pl.DataFrame]:
    note = when(
        IS_MARKED_AS_ESTIMATE,
        "meter data of the quality E",
        "no meter reading: the schedule and instructions stand in",
    )
    found = [_listed(evaluation, RESOURCE_INTERVALS, IS_ESTIMATE, kind="meter", note=note)]
    if evaluation.estimate and evaluation.era == NODAL:
        found += _resource_prices(evaluation)
        if evaluation.rules is Rules.CURRENT:
            found.append(_traded_prices(evaluation))
    return stacked_by_day(found)


def warnings_of(estimates: pl.DataFrame) -> list[Problem]:
    """A stand-in for each resource without meter data, and each resource or traded node without prices."""
    if estimates.is_empty():
        return []
    place = pl.coalesce("location", "resource").alias("place")
    groups = (
        estimates.lazy()
        .select("kind", "day", place, "resource", "note", "hour", "interval")
        .unique()
        .group_by("kind", "day", "place", "resource", "note")
        .agg(intervals=pl.len(), hours=pl.col("hour").unique())
        .sort("kind", "place", "resource", "note")
        .collect()
    )
    return [
        Problem(
            "estimated_meter_data" if kind == "meter" else "estimated_price",
            f"{day}: {name} has {note}, in {intervals} of its intervals (hours {spans(hours)})"
            + (f", for {resource}" if resource not in (None, name) else ""),
            effect=Effect.STAND_IN,
            resource=resource,
        )
        for kind, day, name, resource, note, intervals, hours in groups.rows()
    ]
