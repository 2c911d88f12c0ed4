"""The screen must judge as Great Expectations does."""

import json
from dataclasses import replace
from decimal import Decimal

import polars as pl
import pytest

from settlement.market.quality.judge import failures
from settlement.market.quality.screen import breach_of, breaches_in
from settlement.market.quality.suites import load_suites

RANGE = "expect_column_values_to_be_between"
STEP = Decimal("0.000001")


def frames_at_the_limits(rule):
    limits = [Decimal(str(value)) for name, value in rule.arguments.items() if name.endswith("_value")]
    for value in [None, *(limit + step for limit in limits or [0] for step in (-STEP, 0, STEP))]:
        columns = dict(zip(rule.columns, ([value], [Decimal(0)]), strict=False))
        yield pl.DataFrame(columns, dict.fromkeys(columns, pl.Decimal(18, 6)))


def test_it_agrees_with_great_expectations_at_the_limits_of_each_built_in_comparison():
    distinct = {
        json.dumps([value for name, value in rule.arguments.items() if name != "column"]): (suite, rule)
        for suite in load_suites(None)
        for rule in suite.rules
        if rule.breach is not None
    }
    verdicts = []
    for suite, rule in distinct.values():
        alone = replace(suite, rules=[rule])
        for frame in frames_at_the_limits(rule):
            verdicts.append(breaches_in(frame, {1: (rule.breach, rule.columns)}) == {1: []})
            assert verdicts[-1] == (not failures(alone, [rule], frame)), (rule.description, frame)
    assert set(verdicts) == {True, False}


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"min_value": 2, "max_value": 1},
        {"min_value": "0"},
        {"min_value": True},
        {"min_value": float("nan")},
        {"min_value": 0, "strict_min": True},
        {"min_value": 0, "mostly": 0.5},
    ],
)
def test_anything_but_a_plain_range_is_left_to_great_expectations(limits):
    assert breach_of(RANGE, {"column": "mwh", **limits}) is None


def test_a_range_of_text_is_left_to_great_expectations():
    breach = breach_of(RANGE, {"column": "node", "min_value": 0})
    assert breaches_in(pl.DataFrame({"node": ["1"]}), {1: (breach, ["node"])}) == {}
