"""Lists what stood in for missing meter data and prices."""

import polars as pl

from settlement.charges.daily import energy
from settlement.charges.determinants import lmps
from settlement.charges.determinants.grids import RESOURCE_INTERVALS
from settlement.charges.determinants.meter import IS_ESTIMATE
from settlement.charges.determinants.tables import VOLTAGE_SUPPORT
from settlement.charges.lines import frame_of
from settlement.charges.result import ESTIMATES
from settlement.charges.terms import NEGLIGIBLE, Evaluation, Exists, Expression, Key, Rows, when
from settlement.charges.terms.expression import Operand, expression_of
from settlement.charges.terms.values import column_of
from settlement.core.errors import Problem
from settlement.core.words import spans
from settlement.tariff.eras import NODAL

_KEYS = {key: Key(key) for key in ("day", "party", "resource", "hour", "interval")}

_NEEDS_FIFTEEN_MINUTE_PRICE = abs(energy.FIFTEEN_MINUTE.quantities) > NEGLIGIBLE
_NEEDS_REAL_TIME_PRICE = (
    (abs(energy.INSTRUCTED.quantities) > NEGLIGIBLE)
    | (abs(energy.UNINSTRUCTED.quantities) > NEGLIGIBLE)
    | Exists(VOLTAGE_SUPPORT)
)


def _listed(evaluation: Evaluation, rows: Rows, condition: Expression, **columns: Operand) -> pl.DataFrame:
    evaluated = evaluation.on(rows)
    given = {name: expression_of(value) for name, value in columns.items()}
    return frame_of(ESTIMATES, evaluated, column_of(evaluated.full(condition)).arg_true(), _KEYS | given)


def _prices(
    evaluation: Evaluation, market: lmps.EnergyMarket, needed: Expression, note: Operand
) -> pl.DataFrame:
    condition = needed & market.is_unpublished
    return _listed(evaluation, market.rows, condition, kind="price", location=Key("node"), note=note)


def estimates_of(evaluation: Evaluation) -> pl.DataFrame:
    note = "no meter reading: the schedule and instructions stand in"
    found = [_listed(evaluation, RESOURCE_INTERVALS, IS_ESTIMATE, kind="meter", note=note)]
    if evaluation.estimate and evaluation.era == NODAL:
        from_day_ahead = "no {} price: the DA price stands in".format
        real_time = when(
            lmps.FIFTEEN_MINUTE_IS_UNPUBLISHED, from_day_ahead("RT"), "no RT price: the FMM price stands in"
        )
        found += [
            _prices(evaluation, lmps.FIFTEEN_MINUTE, _NEEDS_FIFTEEN_MINUTE_PRICE, from_day_ahead("FMM")),
            _prices(evaluation, lmps.REAL_TIME, _NEEDS_REAL_TIME_PRICE, real_time),
        ]
    return pl.concat(found)


def warnings_of(estimates: pl.DataFrame) -> list[Problem]:
    """One for each resource without meter data, and each node and market without prices."""
    place = pl.coalesce("location", "resource").alias("place")
    groups = (
        estimates.lazy()
        .select("kind", "day", place, "note", "hour", "interval")
        .unique()
        .group_by("kind", "day", "place", "note")
        .agg(intervals=pl.len(), hours=pl.col("hour").unique())
        .sort("kind", "place", "note")
        .collect()
    )
    return [
        Problem(
            "estimated meter data" if kind == "meter" else "estimated price",
            f"{day}: {name} has {note}, in {intervals} of its intervals (hours {spans(hours)})",
        )
        for kind, day, name, note, intervals, hours in groups.rows()
    ]
