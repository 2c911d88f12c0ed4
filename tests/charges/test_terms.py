"""The term language on its own, over two small tables."""

from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from settlement.charges.terms import (
    Count,
    Distinct,
    Evaluation,
    Excerpt,
    Exists,
    Fact,
    InputTable,
    Key,
    Largest,
    Parameter,
    Some,
    Split,
    Sum,
    Term,
    Whole,
    by_era,
    by_rules,
    by_scope,
    c,
    ceiling,
    greatest,
    p,
    q,
    spread,
    valued,
    when,
)
from settlement.charges.terms.trace import walk, what_is_missing
from settlement.core.columns import row_numbers
from settlement.core.period import Period
from settlement.tables.snapshot import Snapshot

UNITS = InputTable("units", "unit")
OUTPUT = InputTable("output", "unit hour", UNITS)
HOURS = UNITS.repeat("unit hours", "hour", 2)
WHOLE = Whole("the day", ())
SIZE, MWH, HOUR = UNITS["size"], OUTPUT["mwh"], Key("hour")


def table(name, header, *rows):
    frame = pl.DataFrame(rows, header.split(), orient="row")
    frame = frame.with_columns(_file=pl.lit(f"{name}.csv"), _row=pl.int_range(2, len(rows) + 2))
    return lambda _: frame.cast({pl.String: pl.Categorical})


TABLES = {
    "units": table("units", "unit owner size", ("A", "X", 10), ("B", "Y", 20), ("C", "X", None)),
    "output": table(
        "output",
        "unit hour mwh",
        ("B", 1, Decimal("-2.5")),
        ("A", 2, Decimal("4.0")),
        ("A", 1, Decimal("1.5")),
    ),
}


def excerpt(expression, rows, day=date(2010, 7, 15), **parameters):
    snapshot = Snapshot(Period.of_day(day), {}).with_overrides(parameters)
    evaluated = Evaluation(snapshot, TABLES).on(rows)
    return Excerpt(expression, evaluated, row_numbers(evaluated.height))


def values(expression, rows, **options):
    """As text, with a dash for a missing one."""
    found = excerpt(expression, rows, **options).values()
    return " ".join(
        "-" if each is None else f"{each.normalize():f}" if isinstance(each, Decimal) else str(each)
        for each in found
    )


def term(rows, expression, name="value"):
    return Term(name, rows, expression, "Section 1", "A value.")


OWNERS = Distinct("owners", "owner", UNITS)
BIG = UNITS.where(SIZE > 10)
QUARTERS = HOURS.repeat("quarters", "quarter", 4)

EXAMPLES = {
    "a row finds its parent's columns": (MWH * SIZE, OUTPUT, "-50 40 15"),
    "rows find each other by key": (MWH, HOURS, "1.5 4 -2.5 - - -"),
    "a key may be worked out": (MWH.at(hour=HOUR - 1), HOURS, "- 1.5 - -2.5 - -"),
    "a key outside repeated rows finds none": (term(HOURS, HOUR).at(hour=HOUR + 1), HOURS, "2 - 2 - 2 -"),
    "a row outside a subset finds none": (term(BIG, SIZE), OUTPUT, "20 - -"),
    "a missing value spreads": (greatest(0, SIZE - 15), UNITS, "0 5 -"),
    "or_else fills it": (SIZE.or_else(7), UNITS, "10 20 7"),
    "a missing condition gives a missing choice": (when(SIZE > 10, 1, 2), UNITS, "2 1 -"),
    "a missing condition drops its row": (Key("unit"), UNITS.where(SIZE > 0), "A B"),
    "a sum of no rows is zero": (Sum(MWH, OUTPUT), UNITS, "5.5 -2.5 0"),
    "a sum goes by an inherited key": (Sum(MWH, OUTPUT, HOUR.equals(1)), OWNERS, "1.5 -2.5"),
    "a sum with a missing value is missing": (Sum(SIZE, UNITS), OWNERS, "- 20"),
    "a sum may rename a key": (Sum(MWH, OUTPUT, hour=3 - HOUR), HOURS, "4 1.5 0 -2.5 0 0"),
    "count": (Count(OUTPUT), UNITS, "2 1 0"),
    "the largest of no rows is missing": (Largest(MWH, OUTPUT), UNITS, "4 -2.5 -"),
    "some": (Some(OUTPUT, MWH > 0), UNITS, "True False False"),
    "exists": (Exists(OUTPUT, hour=2), UNITS, "True False False"),
    "distinct rows are in order": (Key("unit"), Distinct("metered", "unit", OUTPUT), "A B"),
    "a join pairs rows by their shared keys": (MWH, BIG.join("pairs", OUTPUT), "-2.5"),
    "rows repeat a number of times of their own": (Key("n"), OUTPUT.repeat("n", "n", HOUR), "1 1 2 1"),
    "a tie rounds away from zero": (c(MWH, 100), OUTPUT, "-0.03 0.04 0.02"),
    "each rounding has its places": (q(2, 3) - p(2, 3), WHOLE, "-0.000003"),
    "spread parts add up": (Sum(spread(Decimal("0.000001"), 4, Key("quarter")), QUARTERS), BIG, "0.000002"),
    "ceiling": (ceiling(SIZE, 3), UNITS, "4 7 -"),
    "next to no quantity needs no price": (valued(Decimal("0.00001"), SIZE), UNITS, "0.0001 0.0002 0"),
    "more does": (valued(Decimal("0.00002"), SIZE), UNITS, "0.0002 0.0004 -"),
    "a parameter": (Parameter("bid_floor"), WHOLE, "-30"),
}


@pytest.mark.parametrize(("expression", "rows", "expected"), EXAMPLES.values(), ids=EXAMPLES)
def test_values(expression, rows, expected):
    assert values(expression, rows) == expected


def test_a_split_gives_the_odd_cents_to_the_smaller_keys():
    share = Split(term(WHOLE, Decimal("-0.05")), 1, term(WHOLE, Count(OUTPUT)))
    assert values(share, OUTPUT) == "-0.01 -0.02 -0.02"


def test_only_the_case_in_force_is_computed():
    never = Fact("never", lambda _: 1 / 0)
    chosen = by_era(zonal=never, nodal=by_scope(market=by_rules(of_2010=1, current=2), participant=never))
    assert values(chosen, WHOLE, rules="current") == "1"
    assert values(chosen, WHOLE, rules="current", day=date(2025, 7, 15)) == "2"


def test_a_term_is_computed_once_however_often_it_is_named():
    calls = []
    once = term(WHOLE, Fact("counted", lambda _: calls.append(1) or 3))
    assert values(once + once * SIZE, BIG) == "63"
    assert len(calls) == 1


def test_a_formula_prints_with_only_the_brackets_that_it_needs():
    assert (-(SIZE - 1) * 2 - (HOUR - 1)).formula() == "-(units.size - 1) * 2 - (hour - 1)"
    assert (
        p(Sum(MWH, OUTPUT, HOUR > 1), SIZE + 1).formula()
        == "p(sum(output.mwh where hour > 1) / (units.size + 1))"
    )
    assert MWH.at(hour=1).or_else(0).formula() == "output.mwh[hour=1], else 0"


def test_pythons_own_and_is_refused():
    with pytest.raises(TypeError, match="use &"):
        _ = SIZE > 1 and SIZE < 5


def test_a_trace_follows_only_the_rows_and_branches_that_were_taken():
    start = excerpt(when(Key("owner").is_one_of("Y"), Sum(MWH, OUTPUT), SIZE), BIG)
    read = [
        (part.expression.name, part.rows.to_list())
        for part in walk(start)
        if part.expression in (MWH, SIZE) and part.evaluated.rows is part.expression.rows
    ]
    assert read == [("output.mwh", [0])]


@pytest.mark.parametrize(
    ("expression", "rows", "said"),
    [
        (SIZE * 2, HOURS, "units.csv, row 4, column size: a charge needs it"),
        (MWH.at(hour=2), BIG, "`output` has nothing for unit B on 2010-07-15, hour 2"),
        (Parameter("gmc.tor"), WHOLE, "gmc.tor has no value on 2010-07-15: set it in `parameters`"),
        (
            p(1, SIZE - 20),
            BIG,
            "units.csv, row 3, column size: units.size - 20 is zero for unit B, and a charge divides by it",
        ),
    ],
)
def test_a_missing_value_is_traced_to_its_cause(expression, rows, said):
    assert [str(problem) for problem in what_is_missing(excerpt(expression, rows))] == [said]
