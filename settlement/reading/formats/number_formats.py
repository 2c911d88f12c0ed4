"""A number format may show 7 as the id 007, or 0.97 as 97%. What the user sees is what is meant."""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import polars as pl

# The formats that a workbook uses by number, without spelling them out.
BUILT_IN = {"9": "0%", "10": "0.00%"}

# Each of these takes the next character as a label, a gap or a filler.
_ESCAPES = "\\_*"
_BRACKETS = {'"': '"', "[": "]"}
_WIDEST_ID = 30


class Shown(NamedTuple):
    """What a format does to a number: scales it to a percentage, or pads it with zeros to `digits`."""

    as_percentage: bool
    digits: int


@lru_cache(maxsize=256)
def shown_by(code: str) -> Shown | None:
    """How a format changes what a number says, if it does."""
    symbols = _symbols(code)
    if "%" in symbols:
        return Shown(True, 0)
    positive = symbols.partition(";")[0].strip()
    is_padding = set(positive) == {"0"} and 1 < len(positive) <= _WIDEST_ID and positive in code
    return Shown(False, len(positive)) if is_padding and '"' not in code else None


def _symbols(code: str) -> str:
    """A format without its labels, colours and conditions (ECMA-376, part 1, 18.8.31)."""
    symbols, characters = [], iter(code)
    for character in characters:
        if character in _ESCAPES:
            next(characters, None)
        elif character in _BRACKETS:
            next((inside for inside in characters if inside == _BRACKETS[character]), None)
        else:
            symbols.append(character)
    return "".join(symbols)


def as_shown(cells: pl.Series, formats: Mapping[int, Shown], *, padding: bool) -> pl.Series:
    """The cells with their percent signs, and with `padding` their leading zeros. Rows count from 0."""
    texts, shown = cells.to_list() if formats else [], {}
    for row, how in formats.items():
        text = texts[row] if row < len(texts) else None
        if text and how.as_percentage:
            with suppress(ArithmeticError):
                shown[row] = f"{Decimal(text).scaleb(2):f}%"
        elif text and padding and text.isdigit():
            shown[row] = text.zfill(how.digits)
    return cells.clone().scatter(list(shown), list(shown.values())) if shown else cells
