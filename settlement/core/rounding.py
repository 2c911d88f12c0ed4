"""The rounding rules for single numbers. `fixed` has the same rules for columns."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

Exact = int | Decimal | Fraction
Key = TypeVar("Key", str, int, tuple[str, ...])

QUANTITY_PLACES = 6
PRICE_PLACES = 5
MONEY_PLACES = 2


def from_units(units: int, places: int) -> Decimal:
    # Built from text, because Decimal arithmetic rounds to 28 digits.
    return Decimal(f"{units}e-{places}")


def to_units(value: Exact, places: int) -> int:
    """`value` as a whole number of its last decimal place, rounded half away from zero."""
    numerator, denominator = value.as_integer_ratio()
    whole: int = (2 * abs(numerator) * 10**places + denominator) // (2 * denominator)
    return -whole if numerator < 0 else whole


def rounded(value: Exact, places: int) -> Decimal:
    return from_units(to_units(value, places), places)


def q(value: Exact) -> Decimal:
    """A quantity or a factor."""
    return rounded(value, QUANTITY_PLACES)


def p(value: Exact) -> Decimal:
    """A price or a rate."""
    return rounded(value, PRICE_PLACES)


def c(value: Exact) -> Decimal:
    """Dollars and cents."""
    return rounded(value, MONEY_PLACES)


def cents(dollars: Exact) -> int:
    return to_units(dollars, MONEY_PLACES)


def dollars(cents: int) -> Decimal:
    return from_units(cents, MONEY_PLACES)


def money(amount: Exact) -> str:
    """As on the tariff's sample invoice: -$1,025.00."""
    value = c(amount)
    return f"{'-' if value < 0 else ''}${value.copy_abs():,}"


def split(total_cents: int, weights: Mapping[Key, Exact]) -> dict[Key, int]:
    """Whole cents that add up to the total, by largest remainder; a tie goes to the smaller key.

    Weights at or below zero take no part, so the result is empty when none is positive.
    """
    takers = {key: Fraction(weight) for key, weight in weights.items() if weight > 0}
    whole = sum(takers.values())
    exact = {key: abs(total_cents) * weight / whole for key, weight in takers.items()}
    shares = {key: int(share) for key, share in exact.items()}
    left = abs(total_cents) - sum(shares.values())
    for key in sorted(exact, key=lambda key: (shares[key] - exact[key], key))[:left]:
        shares[key] += 1
    return {key: -share if total_cents < 0 else share for key, share in shares.items()}
