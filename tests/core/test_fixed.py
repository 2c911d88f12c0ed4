"""Column arithmetic against Python's fractions."""

import math
import operator
from decimal import Decimal
from fractions import Fraction

import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from settlement.core import fixed, rounding
from settlement.core.fixed import Fixed, TooLargeError

# Around the edges of 32 and 64 bits, and up to twelve whole digits with six decimals.
NARROW_EDGES = [0, 1, 5, 15, 50, 500, 46340, 46341, 2**29, 2**30, 2**31 - 1]
EDGES = [*NARROW_EDGES, 2**31, 2**32, 3037000500, 2**62, 2**63 - 1, 2**63, 10**18 - 1]
units = st.one_of(
    st.integers(-2000, 2000),
    st.integers(-(10**18), 10**18),
    st.builds(operator.mul, st.sampled_from(EDGES), st.sampled_from([1, -1])),
)
scales = st.sampled_from([0, 2, 5, 6])
pairs = st.lists(st.tuples(units, units), min_size=1, max_size=8)


def column(values, scale):
    return Fixed.of(
        pl.Series([Decimal(f"{value}e-{scale}") for value in values], dtype=pl.Decimal(38, scale))
    )


def fractions(column):
    return [None if value is None else Fraction(value) for value in column.to_decimal()]


def both(rows, left_scale, right_scale):
    return column([a for a, _ in rows], left_scale), column([b for _, b in rows], right_scale)


def half_away(value, places):
    whole = math.floor(abs(value) * 10**places + Fraction(1, 2))
    return Fraction(whole if value >= 0 else -whole, 10**places)


@given(pairs, scales, scales)
def test_sums_differences_and_products_are_exact(rows, left_scale, right_scale):
    left, right = both(rows, left_scale, right_scale)
    for ours, theirs in [
        (operator.add, operator.add),
        (operator.sub, operator.sub),
        (operator.mul, operator.mul),
        (fixed.least, min),
        (fixed.greatest, max),
    ]:
        assert fractions(ours(left, right)) == list(map(theirs, fractions(left), fractions(right)))
    for value in (left, left * right):
        assert fractions(-value) == [-exact for exact in fractions(value)]
        assert fractions(abs(value)) == [abs(exact) for exact in fractions(value)]


@given(pairs, scales, scales)
@example([(5, 10), (-5, 10), (5, -10), (-15, -10), (7, 0)], 6, 0)
def test_quotients_round_half_away_from_zero(rows, left_scale, right_scale):
    left, right = both(rows, left_scale, right_scale)
    for rule, places in [(fixed.q, 6), (fixed.p, 5), (fixed.c, 2)]:
        exact = zip(fractions(left), fractions(right), strict=True)
        assert fractions(rule(left, right)) == [half_away(a / b, places) if b else None for a, b in exact]
        assert fractions(rule(left)) == [half_away(a, places) for a in fractions(left)]


@given(st.lists(st.tuples(units, st.integers(-(10**17), 10**17)), min_size=1, max_size=8))
@example([(500_000, 1000), (-500_000, 1000), (10**18 - 1, -(10**17))])
def test_an_amount_is_quantity_times_price_to_the_cent(rows):
    quantity, price = both(rows, 6, 5)
    exact = list(map(operator.mul, fractions(quantity), fractions(price)))
    assert fractions(fixed.c(quantity * price)) == [half_away(amount, 2) for amount in exact]
    assert [rounding.c(amount) for amount in exact] == [half_away(amount, 2) for amount in exact]


@given(units, st.sampled_from([1, 3, 4, 6, 12, 31]))
def test_spread_parts_add_up(value, parts):
    whole = Fraction(value, 10**6)
    found = fractions(fixed.spread(column([value], 6), parts, column(range(1, parts + 1), 0)))
    steps = [half_away(whole * k / parts, 6) for k in range(parts + 1)]
    assert found == list(map(operator.sub, steps[1:], steps))
    assert sum(found) == whole


def largest_remainder(total, weights):
    whole = sum(weight for weight in weights if weight > 0)
    exact = [Fraction(abs(total) * weight, whole) if weight > 0 else 0 for weight in weights]
    cents = [math.floor(share) for share in exact]
    ranked = sorted(range(len(weights)), key=lambda taker: (-(exact[taker] % 1), taker))
    for taker in ranked[: abs(total) - sum(cents) if whole else 0]:
        cents[taker] += 1
    return [share if total > 0 else -share for share in cents]


weights = st.lists(st.one_of(st.integers(-1, 3), units), min_size=1, max_size=7)


@given(st.lists(st.tuples(units, weights), min_size=1, max_size=4), st.randoms())
def test_split_is_largest_remainder_in_any_row_order(pools, random):
    takers = [
        (pool, order, weight, share)
        for pool, (total, of_pool) in enumerate(pools)
        for order, (weight, share) in enumerate(zip(of_pool, largest_remainder(total, of_pool), strict=True))
    ]
    random.shuffle(takers)
    pool, order, weight, share = zip(*takers, strict=True)
    totals = column([total for total, _ in pools], 2)
    found = fixed.split(totals, column(weight, 6), pl.Series(pool, dtype=pl.UInt32), pl.Series(order))
    assert found.units.to_list() == list(share)


@given(units, weights)
def test_split_of_one_total_agrees(total, weights):
    shares = rounding.split(total, dict(enumerate(weights)))
    assert [shares.get(taker, 0) for taker in range(len(weights))] == largest_remainder(total, weights)


@given(st.lists(st.tuples(units, st.none() | st.integers(0, 3)), min_size=1, max_size=30))
@example([(2**63 - 1, 0)] * 4)
def test_group_sums_are_exact(rows):
    groups = pl.Series([group for _, group in rows], dtype=pl.UInt32)
    sums = column([value for value, _ in rows], 6).sum_by(groups, 4)
    assert sums.units.to_list() == [sum(value for value, at in rows if at == group) for group in range(4)]


@given(pairs)
@example([(2**63 - 1, 2**63 - 1)])
def test_sums_of_runs_are_exact(rows):
    sums = column([value for pair in rows for value in pair], 6).sum_runs(2)
    assert sums.units.to_list() == [a + b for a, b in rows]
    across = column([value for pair in rows for value in pair], 6).sum_across_runs(2)
    assert across.units.to_list() == [sum(values) for values in zip(*rows, strict=True)]


@given(st.lists(units, min_size=2, max_size=8), st.one_of(st.integers(-12, 12), units).filter(bool))
@example([3, -3, 9, -9, 2**31 - 7, 7 - 2**31], 6)
def test_one_divisor_for_all_rows_rounds_half_away_from_zero(values, divisor):
    expected = [half_away(Fraction(value, 100 * divisor), 2) for value in values]
    assert fractions(fixed.c(column(values, 2), divisor)) == expected


@pytest.mark.parametrize("edge", NARROW_EDGES[1:])
def test_a_result_outgrows_the_32_bits_of_its_operands(edge):
    values = [edge, edge, -edge, -edge]
    narrow, pair = column(values, 2), pl.Series([0, 0, 1, 1], dtype=pl.UInt32)
    assert narrow.units.dtype == pl.Int32
    assert (narrow + narrow).units.to_list() == (narrow - -narrow).units.to_list() == [2 * v for v in values]
    assert (narrow * narrow).narrowed().units.to_list() == [edge**2] * 4
    assert narrow.sum_runs(2).units.to_list() == [2 * edge, -2 * edge]
    assert narrow.sum_by(pair, 2).units.to_list() == [2 * edge, -2 * edge]
    assert fractions(fixed.c(narrow, 2)) == [half_away(Fraction(v, 200), 2) for v in values]
    assert fractions(fixed.q(narrow)) == [Fraction(v, 100) for v in values]
    shares = fixed.split(column([edge, -edge], 2), abs(narrow), pair, pl.Series(range(4)))
    assert shares.units.to_list() == largest_remainder(edge, [1, 1]) + largest_remainder(-edge, [1, 1])


def test_a_missing_value_is_never_taken_for_zero():
    values = Fixed.of(pl.Series([1, None, 2]))
    assert fractions(fixed.greatest(values, 0)) == [1, None, 2]
    assert fractions(values.sum_by(pl.Series([0, 0, 1], dtype=pl.UInt32), 2)) == [None, 2]


def test_overflow_is_refused():
    large = column([10**18], 0)
    assert fractions(large * large) == [10**36]
    with pytest.raises(TooLargeError):
        large * large * 171


def test_floats_are_refused():
    with pytest.raises(TypeError):
        Fixed.of(pl.Series([0.1]))
    with pytest.raises(TypeError):
        column([1], 0) * 0.1
