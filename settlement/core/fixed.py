"""Exact fixed-point columns.

polars rounds Decimal products and wraps integers, both silently. A `Fixed` is a column of integers
with a scale and a bound on their size. Each operation works out the bound of its result first, and so
uses the fewest of 32, 64 and 128 bits that suffice, and refuses what 128 cannot hold.

A column of one value stands for that value in every row. A null is a missing value, and it spreads.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from typing import cast

import polars as pl

from settlement.core import columns
from settlement.core.columns import as_type, broadcast, constant, pick
from settlement.core.errors import SettlementError
from settlement.core.rounding import MONEY_PLACES, PRICE_PLACES, QUANTITY_PLACES, from_units, to_units

_LARGEST_NARROW = 2**63 - 1
# Below 2**127, and also what a stored Decimal column holds.
_LARGEST = 10**38 - 1


class TooLargeError(SettlementError):
    def __init__(self) -> None:
        super().__init__("a result needs more than 38 digits, so some input is far too large")


class Fixed:
    __slots__ = ("_bound", "_measured", "scale", "units")

    def __init__(self, units: pl.Series, scale: int, bound: int | None = None) -> None:
        self.units = units
        self.scale = scale
        self._bound = bound
        self._measured = False

    @classmethod
    def of(cls, value: Fixed | pl.Series | Decimal | int | None) -> Fixed:
        """From a Decimal or integer column, or from one number."""
        if isinstance(value, Fixed):
            return value
        if value is None:
            return cls(constant(None, pl.Int32), 0, 0)
        if isinstance(value, pl.Series):
            if not (value.dtype.is_decimal() or value.dtype.is_integer()):
                raise TypeError(f"{value.dtype} is not exact")
            scale = value.dtype.scale if isinstance(value.dtype, pl.Decimal) else 0
            return cls(value.to_physical() if value.dtype.is_decimal() else value, scale).narrowed()
        if not isinstance(value, int | Decimal):
            raise TypeError(f"{value!r} is not exact")
        scale = max(0, -int(value.as_tuple().exponent)) if isinstance(value, Decimal) else 0
        units = value if isinstance(value, int) else to_units(value, scale)
        return cls(constant(units, _type_for(abs(units))), scale, abs(units))

    def __len__(self) -> int:
        return len(self.units)

    def bound(self) -> int:
        """No value is larger than this, in units."""
        return self.largest() if self._bound is None else self._bound

    def largest(self) -> int:
        """The tightest bound, which costs a pass over the column."""
        if self._bound is None or not self._measured:
            extremes = (self.units.min(), self.units.max())
            self._bound = max(abs(cast(int, extreme or 0)) for extreme in extremes)
            self._measured = True
        return self._bound

    def narrowed(self) -> Fixed:
        """In the fewest bits that hold its values. Fresh memory costs far more than the pass to find them."""
        narrow = Fixed(as_type(self.units, _type_for(self.largest())), self.scale, self.largest())
        narrow._measured = True
        return narrow

    def item(self, row: int = 0) -> Decimal | None:
        units = self.units[row if len(self) > 1 else 0]
        return None if units is None else from_units(units, self.scale)

    def to_decimal(self, places: int | None = None) -> pl.Series:
        return pl.select(self.as_decimal(self.scale if places is None else places)).to_series()

    def as_decimal(self, places: int) -> pl.Expr:
        """It never rounds: round first."""
        if places < self.scale:
            raise ValueError(f"{self.scale} decimals do not fit in {places}")
        units = pl.lit(self._at_scale(places).units).cast(pl.Int128, wrap_numerical=True)
        return units.reinterpret(dtype=pl.Decimal(38, places))

    def gather(self, rows: pl.Series) -> Fixed:
        return Fixed(self.units[rows], self.scale, self._bound)

    def _at_scale(self, scale: int) -> Fixed:
        if scale == self.scale:
            return self
        shifted = self * 10 ** (scale - self.scale)
        return Fixed(shifted.units, scale, shifted.bound())

    def __add__(self, other: Number) -> Fixed:
        left, right = _aligned(self, other)
        (a, b), bound = _widened(lambda a, b: a + b, left, right)
        return Fixed(a + b, left.scale, bound)

    def __sub__(self, other: Number) -> Fixed:
        left, right = _aligned(self, other)
        (a, b), bound = _widened(lambda a, b: a + b, left, right)
        return Fixed(a - b, left.scale, bound)

    def __mul__(self, other: Number) -> Fixed:
        right = Fixed.of(other)
        (a, b), bound = _widened(lambda a, b: a * b, self, right)
        return Fixed(a * b, self.scale + right.scale, bound)

    def __neg__(self) -> Fixed:
        # polars has no negation for 128 bits.
        return Fixed(constant(0, self.units.dtype) - self.units, self.scale, self._bound)

    def __abs__(self) -> Fixed:
        return Fixed(self.units.abs(), self.scale, self._bound)

    def compare(self, test: Callable[[pl.Series, pl.Series], pl.Series], other: Number) -> pl.Series:
        """`test` is a comparison from `operator`."""
        (a, b), _ = _widened(max, *_aligned(self, other))
        return test(a, b)

    def or_else(self, other: Number) -> Fixed:
        return choose(self.units.is_not_null(), self, other) if self.units.has_nulls() else self

    def sum_by(self, group: pl.Series, groups: int) -> Fixed:
        """The sum for each of `groups` groups. `group` numbers each row's; a null is in none."""
        (units,), bound = _widened(lambda largest: largest * len(group), self)
        return Fixed(columns.sum_by(broadcast(units, len(group)), group, groups), self.scale, bound)

    def sum_runs(self, length: int) -> Fixed:
        """The sum of each `length` rows in turn. No value may be missing."""
        (units,), bound = _widened(lambda largest: largest * length, self)
        return Fixed(units.reshape((-1, length)).arr.sum(), self.scale, bound)

    def sum_across_runs(self, length: int) -> Fixed:
        """For each place in a run of `length` rows, the sum over all the runs."""
        (units,), bound = _widened(lambda largest: largest * (len(self) // length), self)
        while half := len(units) // length // 2 * length:
            units = (units[:half] + units[half : 2 * half]).append(units[2 * half :])
        return Fixed(units, self.scale, bound)


Number = Fixed | Decimal | int


def _type_for(bound: int) -> type[pl.DataType]:
    if bound > _LARGEST:
        raise TooLargeError
    return pl.Int32 if bound < 2**31 else pl.Int64 if bound <= _LARGEST_NARROW else pl.Int128


def _widened(bound_of: Callable[..., int], *operands: Fixed) -> tuple[list[pl.Series], int]:
    """The operands in a type that holds them and their result, and the result's bound."""
    bounds = [operand.bound() for operand in operands]
    if max(bound_of(*bounds), *bounds) > _LARGEST_NARROW:
        bounds = [operand.largest() for operand in operands]
    wide_enough = _type_for(max(bound_of(*bounds), *bounds))
    return [as_type(operand.units, wide_enough) for operand in operands], bound_of(*bounds)


def _aligned(left: Number, right: Number) -> tuple[Fixed, Fixed]:
    left, right = Fixed.of(left), Fixed.of(right)
    scale = max(left.scale, right.scale)
    return left._at_scale(scale), right._at_scale(scale)


def choose(condition: pl.Series, then: Number, otherwise: Number) -> Fixed:
    left, right = _aligned(then, otherwise)
    (a, b), bound = _widened(max, left, right)
    return Fixed(pick(condition, a, b), left.scale, bound)


def least(left: Fixed, right: Number) -> Fixed:
    return choose(left.compare(pl.Series.__lt__, right), left, right)


def greatest(left: Fixed, right: Number) -> Fixed:
    return choose(left.compare(pl.Series.__gt__, right), left, right)


def quotient(numerator: Fixed, denominator: Number, places: int) -> Fixed:
    """Rounded half away from zero; null where the denominator is zero."""
    if isinstance(denominator, int) and denominator == 1 and numerator.scale <= places:
        return numerator._at_scale(places)
    divisor = Fixed.of(denominator)
    scale = max(numerator.scale, divisor.scale + places)
    dividend, divisor = numerator._at_scale(scale), divisor._at_scale(scale - places)
    (n, d), bound = _widened(lambda n, d: n + d, dividend, divisor)
    zero, one = constant(0, n.dtype), constant(1, n.dtype)
    if (d < zero).any():
        n, d = n * d.sign(), d.abs()
    # Half of d is added before the floor. A negative n gets less of an even d, so a tie goes away from zero.
    if len(d) == 1 and (size := d[0]):
        half, less = constant(size // 2, n.dtype), constant((size - 1) // 2, n.dtype)
        halves = half if size % 2 else half.zip_with(n >= zero, less)
        bound = dividend.bound() // size + 1
    else:
        halves = d.zip_with(n >= zero, d - one) // 2
    return Fixed((n + halves) // d, places, bound)


def q(value: Fixed, over: Number = 1) -> Fixed:
    return quotient(value, over, QUANTITY_PLACES)


def p(value: Fixed, over: Number = 1) -> Fixed:
    return quotient(value, over, PRICE_PLACES)


def c(value: Fixed, over: Number = 1) -> Fixed:
    return quotient(value, over, MONEY_PLACES)


def spread(value: Fixed, parts: Number, part: Fixed) -> Fixed:
    """Part number `part`, from 1, of `parts` parts that add up to `value`."""
    return q(value * part, parts) - q(value * (part - 1), parts)


def split(totals: Fixed, weights: Fixed, pool: pl.Series, order: pl.Series) -> Fixed:
    """Each taker's whole cents of its pool, by largest remainder; a tie goes to the smaller `order`.

    `totals` has a row for each pool. The others have one for each taker, and `pool` numbers its pool.
    A weight at or below zero takes nothing.
    """
    if totals.scale > MONEY_PLACES:
        raise ValueError("round a total to the cent before it is split")
    positive = greatest(weights, 0)
    whole = positive.sum_by(pool, len(totals)).gather(pool)
    total = totals._at_scale(MONEY_PLACES).gather(pool)
    (cents, weight, whole_weight), _ = _widened(lambda t, w, _: t * w, total, positive, whole)
    size = cents.abs()
    exact = size * weight
    divisor = whole_weight.zip_with(whole_weight > 0, constant(1, size.dtype))
    floor = exact // divisor
    rest = exact - floor * divisor
    left = size - columns.sum_by(floor, pool, len(totals))[pool]
    # Each pool's takers stand together, those with the best claim to an odd cent first.
    takers = pl.DataFrame({"pool": pool, "rest": rest, "order": order})
    in_turn = takers.select(pl.arg_sort_by(takers.columns, descending=[False, True, False])).to_series()
    place = columns.inverse(in_turn, len(pool)) - pool[in_turn].search_sorted(pool, side="left")
    share = floor + ((place.cast(left.dtype) < left) & (rest > 0)).cast(floor.dtype)
    return Fixed(share.zip_with(cents >= 0, constant(0, share.dtype) - share), MONEY_PLACES, total.bound())
