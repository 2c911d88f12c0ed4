"""Parameter values: their one spelling, the default rules, and overrides given on the command line."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.tables import TABLES
from settlement.tariff.parameters import definition_of
from settlement.tariff.rules import CURRENT_FROM, Rules

SET = "--set"
# In place of a file, for a row that the user did not write.
DEFAULT = "the default"

_PERCENTAGE = re.compile(r"([+-]?(?:[0-9]{1,12}(?:[.,][0-9]{1,30})?|\.[0-9]{1,30}))\s*%")


def canonical(name: str, text: str) -> str:
    """A value's one spelling: 250.00 is 250, and a share of 3% is 0.03. Raises ValueError with the cause."""
    definition = definition_of(name)
    if name.endswith("_share") and (percent := _PERCENTAGE.fullmatch(text.strip())):
        text = f"{Decimal(percent[1].replace(',', '.')).scaleb(-2):f}"
    value = definition.parse(text)
    return f"{value.normalize() + 0:f}" if isinstance(value, Decimal) else str(value).lower()


def with_default_rules(parameters: pl.DataFrame) -> pl.DataFrame:
    """The `parameters` table, with `rules` set to `current` for the days from 2014-05-01 that have no row.

    A run keeps that row, so its meaning never rests on a default.
    """
    given = parameters.filter(pl.col("name") == "rules").sort("valid_from")
    gaps: list[tuple[date, date | None]] = []
    uncovered = CURRENT_FROM
    for first, last in given.select("valid_from", "valid_to").rows():
        if first and first > uncovered:
            gaps.append((uncovered, first - timedelta(days=1)))
        if last in (None, date.max):
            break
        uncovered = max(uncovered, last + timedelta(days=1))
    else:
        gaps.append((uncovered, None))
    rows = [("rules", Rules.CURRENT.value, first, last, DEFAULT, None) for first, last in gaps]
    return pl.concat([parameters, pl.DataFrame(rows, TABLES["parameters"].schema, orient="row")])


def overridden(parameters: pl.DataFrame, period: Period, overrides: Mapping[str, str]) -> pl.DataFrame:
    """The `parameters` table with each override in place of the rows of its name."""
    rows, problems = [], []
    for name, text in overrides.items():
        try:
            rows.append((name, canonical(name, text), period.first, period.last, SET, None))
        except ValueError as error:
            problems.append(Problem("bad_parameter", str(error), SET, value=f"{name}={text}"))
    if problems:
        raise InputError(problems)
    if not rows:
        return parameters
    kept = parameters.filter(~pl.col("name").cast(pl.String).is_in(list(overrides)))
    return pl.concat([kept, pl.DataFrame(rows, TABLES["parameters"].schema, orient="row")])
