"""Says in plain words how some rows of a statement differ from our lines."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from settlement.core.rounding import money, rounded
from settlement.core.words import spans

Pair = Mapping[str, Any]
# How closely the hours must agree on an implied price or quantity, for it to be named as the cause.
_ALIKE = Fraction(2, 100)
_PLAIN_CAUSES = {
    "repeated": "The statement has the right amount more than once",
    "sign": "The statement has the right amount with the opposite sign",
    "amount only": "Quantity and price agree, but the statement's amount is not their product",
    "pool or total weight": "The weight agrees, so the ISO's pool or total weight is not ours",
    "advisory in ours": "The statement bills what is only advisory",
    "advisory on the statement": "The statement shows as advisory what is to be billed",
}


def hours_of(pairs: Iterable[Pair]) -> list[int]:
    """Empty if any of them has no hour."""
    hours = {pair["hour"] for pair in pairs}
    return [] if None in hours else sorted(hours)


def in_hours(hours: Sequence[int]) -> str:
    return f" in hour{'s' * (len(hours) > 1)} {spans(hours)}" if hours else ""


def cause_of(pairs: Sequence[Pair], *, is_sold: bool) -> str:
    """Whose quantity or price differs, in which hours and by how much. `pairs` are those that differ.

    What `is_sold`, such as a plant's output, is negative on a line and positive in these words.
    """
    sign = -1 if is_sold else 1
    when, stated, ours = in_hours(hours_of(pairs)), _sum(pairs, "amount"), _sum(pairs, "our_amount")
    if all(pair["amount"] is None for pair in pairs):
        return f"The statement has no row{when}, where we compute {money(ours)}."
    figures = f"The statement has {money(stated)}{when}, and we compute"
    if all(pair["our_amount"] is None for pair in pairs):
        return f"{figures} nothing."
    figures += f" {money(ours)}."
    if len(causes := {pair["cause"] for pair in pairs}) == 1 and (plain := _PLAIN_CAUSES.get(causes.pop())):
        return f"{figures} {plain}."
    return f"{figures} {_as_stated(pairs, sign) or _as_implied(pairs, sign)}".rstrip()


def _sum(pairs: Iterable[Pair], column: str) -> Fraction:
    return Fraction(sum(pair[column] or 0 for pair in pairs))


def _as_stated(pairs: Sequence[Pair], sign: int) -> str | None:
    """From the statement's own quantities or prices, if it gives them."""

    def is_given(*columns: str) -> bool:
        return all(
            pair[side + name] is not None or pair[f"{side}amount"] is None
            for pair in pairs
            for name in columns
            for side in ("", "our_")
        )

    said = []
    quantity, our_quantity = sign * _sum(pairs, "quantity"), sign * _sum(pairs, "our_quantity")
    moved = [pair for pair in pairs if (pair["quantity"] or 0) != (pair["our_quantity"] or 0)]
    if is_given("quantity") and moved:
        change = _more(quantity - our_quantity, _mwh) if quantity != our_quantity else "at other times"
        said.append(f"The ISO's quantity is {_mwh(quantity)} and ours {_mwh(our_quantity)}: {change}.")
    priced = [pair for pair in pairs if None not in (pair["price"], pair["our_price"])]
    if repriced := [pair for pair in priced if pair["price"] != pair["our_price"]]:
        price, our_price = (_sum(repriced, name) / len(repriced) for name in ("price", "our_price"))
        when = in_hours(hours_of(repriced)) if len(repriced) < len(pairs) else ""
        mean = " on average" * (len(repriced) > 1)
        change = _more(price - our_price, _price)
        said.append(f"The ISO's price{when} is {_price(price)}{mean} and ours {_price(our_price)}: {change}.")
    elif is_given("quantity") and not moved and quantity:
        change = _more(sign * _sum(pairs, "difference") / quantity, _price)
        said.append(f"The quantity agrees, at {_mwh(quantity)}, so the ISO's price is {change} on average.")
    elif not said and len(priced) == len(pairs) and all(pair["price"] for pair in pairs):
        implied = sum((Fraction(pair["difference"]) / Fraction(pair["price"]) for pair in pairs), Fraction())
        said.append(f"The price agrees, so the ISO's quantity is {_more(sign * implied, _mwh)}.")
    return " ".join(said) or None


def _as_implied(pairs: Sequence[Pair], sign: int) -> str:
    """What the amounts alone imply. One change that fits every hour is named; else both that could."""
    if not all(pair["our_rows"] and pair["our_quantity"] is not None for pair in pairs):
        return ""
    differences = [Fraction(pair["difference"]) for pair in pairs]
    prices = [Fraction(pair["our_prices"] or 0) / pair["our_rows"] for pair in pairs]
    quantities = [Fraction(pair["our_quantity"]) for pair in pairs]
    if not any(prices):
        return ""
    by_price, by_quantity = (
        [each / over for each, over in zip(differences, divisors, strict=True)] if all(divisors) else []
        for divisors in (quantities, prices)
    )
    options = []
    if by_quantity:
        change = _more(sign * sum(by_quantity, Fraction()), _mwh)
        options.append((_are_alike(by_quantity), f"the ISO's quantity were {change} than ours"))
    if by_price and (quantity := sum(quantities)):
        change = _more(sum(differences) / quantity, _price)
        options.append((_are_alike(by_price), f"the ISO's price were {change} than ours"))
    fitting = [words for fits, words in options if fits] or [words for _, words in options]
    return f"That is as if {', or '.join(fitting)}." if fitting else ""


def _are_alike(values: Sequence[Fraction]) -> bool:
    return len(values) > 1 and max(values) - min(values) <= _ALIKE * abs(values[0])


def _more(change: Fraction, unit: Callable[[Fraction], str]) -> str:
    return f"{unit(abs(change))} {'more' if change > 0 else 'less'}"


def _mwh(quantity: Fraction) -> str:
    return f"{rounded(quantity, 3):,} MWh"


def _price(price: Fraction) -> str:
    small: Decimal = rounded(price, 5)
    return f"{money(price) if abs(price) >= 1 else f'${small}'.replace('$-', '-$')} a MWh"
