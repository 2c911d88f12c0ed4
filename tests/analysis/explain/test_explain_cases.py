"""A line of every charge in every case is explained, and the explanation is checked against the files."""

import csv
import re
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import cache

import polars as pl
import pytest

from settlement.analysis.explain.explaining import OpenPeriod
from settlement.analysis.explain.text import as_text
from settlement.billing.runs.markets import open_market
from settlement.charges.trace.steps import TraceKind
from settlement.core.period import Period
from settlement.core.rounding import c, p, q
from settlement.tables.selection import Selection
from settlement.tariff.catalogue import CHARGE_NAMES
from tests.support.cases import all_cases, expected_lines

FUNCTIONS = {"min": min, "max": max, "abs": abs, "F": Fraction} | {
    rule.__name__: lambda value, rule=rule: Fraction(rule(value)) for rule in (c, p, q)
}


def first_period(case):
    return min(path.stem for path in (all_cases()[case] / "expected").glob("*.csv"))


@cache
def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def holds(cell, value):
    if isinstance(value, bool):
        return (cell == "true") == value
    if isinstance(value, Decimal):
        return bool(re.fullmatch(r"-?[\d.]+", cell)) and Decimal(cell).quantize(value, ROUND_HALF_UP) == value
    return cell == ("" if value is None else str(value))


def check_citation(market, step):
    (source,) = step.sources
    (number,) = source.rows
    header, row = rows_of(market / source.file)[0], rows_of(market / source.file)[number - 1]
    if source.file.startswith("price_files/"):
        assert any(holds(cell, step.value) for cell in row), step
        return
    cells = dict(zip(header, row, strict=True))
    if step.kind is TraceKind.PARAMETER:
        assert cells["name"] == step.name
    assert holds(
        cells.get("value" if step.kind is TraceKind.PARAMETER else step.name.partition(".")[2], ""),
        step.value,
    ), step
    for name, value in step.key.items():
        assert cells.get(name) in (None, "", str(value)), step


def check_arithmetic(step):
    """A formula with its values is worked out again, in fractions."""
    exact = re.sub(r"\d+\.?\d*", r"F('\g<0>')", step.worked)
    if exact and set(re.findall(r"[A-Za-z]+", exact)) <= set(FUNCTIONS):
        assert eval(exact, dict(FUNCTIONS)) == Fraction(step.value), step
        return 1
    return 0


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=pytest.mark.slow if case.endswith("-month") else ()) for case in all_cases()],
)
def test_explain_ends_in_the_amount_and_cites_rows_that_hold_its_values(case):
    market, period = all_cases()[case] / "market", first_period(case)
    explainer = OpenPeriod(open_market(str(market)), Period.parse(period)).explainer
    chosen = expected_lines(case, period).group_by("charge").agg(pl.all().get(pl.len() // 2))
    worked = 0
    for line in chosen.to_dicts():
        explanation = explainer.explain(Selection.of(line)).explanation
        assert explanation.line == line
        assert as_text(explanation).endswith(f" {line['amount']}")
        assert explanation.tree.section
        steps = [step for _, step in explanation.tree.walk()]
        cited = [
            step for step in steps if step.sources and step.kind in (TraceKind.INPUT, TraceKind.PARAMETER)
        ]
        for step in cited:
            check_citation(market, step)
        sources = [source for step in steps for source in step.sources]
        assert sources, line
        for source in sources:
            assert all(1 < row <= len(rows_of(market / source.file)) for row in source.rows)
            assert (market / source.file).is_file()
        for step in steps:
            worked += check_arithmetic(step)
            if re.fullmatch(r"sum\([^()]*\)", step.formula) and step.steps:
                assert sum(part.value or 0 for part in step.steps) == step.value, step
    assert worked >= chosen.height // 2


def test_the_cases_hold_every_charge():
    found = {name for case in all_cases() for name in expected_lines(case, first_period(case))["charge"]}
    assert {name for name in found if not name.startswith("fee.")} | {"gmc.scid_fee"} == set(CHARGE_NAMES)
