"""Rates of the Grid Management Charge that have run out. A rate that was never set only draws a warning."""

from collections.abc import Iterator

import polars as pl

from settlement.core.errors import Problem
from settlement.market.checks.period_input import PeriodInput
from settlement.reading.duplicates import FIRST_DAY
from settlement.tables.problems import refused
from settlement.tables.schema import ROW
from settlement.tariff.gmc_rates import unset_gmc_rates


def check_gmc_rates(period_input: PeriodInput) -> Iterator[Problem]:
    if period_input.parsed("parameters").errors:
        return
    period = period_input.period
    when = f"{period.first}, the month's first day" if period.is_month else str(period)
    every_date = period_input.reference["parameters"].frame
    for names in unset_gmc_rates(period_input.parameters, monthly=period.is_month):
        latest = every_date.filter(pl.col("name").is_in(names)).sort(FIRST_DAY, ROW).tail(1)
        if len(names) > 1:
            cause = f"GMC rates are set, but none is in force on {when}"
        else:
            cause = f"this rate is set for other days, but not for {when}"
        yield from refused(latest, "missing_parameter", cause, "name")
