"""Ids, free text, keywords and flags."""

import re
import unicodedata
from collections.abc import Sequence
from functools import partial

import polars as pl

from settlement.core.words import FLAGS
from settlement.reading import limits
from settlement.reading.formats.cells import squashed
from settlement.reading.values.converted import Converted, all_match, each_different
from settlement.tables.schema import Column, Kind

# With the no-break and zero-width spaces, and the padding of fixed-width exports.
BLANKS = " \t\r\n\0\x1a\xa0\u200b\u202f\u3000\ufeff"

_ISO_WORDS = {
    "DAM": "DA",
    "IFM": "DA",
    "RTPD": "FMM",
    "RTUC": "FMM",
    "RTD": "RT",
    "EN": "energy",
    "SR": "spin",
    "NR": "non_spin",
    "RU": "reg_up",
    "RD": "reg_down",
    "IRU": "imbalance_up",
    "IRD": "imbalance_down",
    "RCU": "reliability_up",
    "RCD": "reliability_down",
    "ON": "peak",
    "ONPEAK": "peak",
    "OFF": "off_peak",
    "ACTUAL": "A",
    "ESTIMATED": "E",
}
_TIDY = "[0-9A-Za-z](?:[ -~]{0,98}[!-~])?"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(ERROR|REF|VALUE|DIV/0|NUM|NULL|SPILL)!)")
# How text is kept from a spreadsheet's formulas: ="007" and '=1+1.
_GUARDED = re.compile(r"""="([^"]*)"|'('*[=+\-@].*)""", re.DOTALL)


def read_words(cells: pl.Series, column: Column) -> Converted:
    if column.kind is Kind.FLAG:
        return each_different(cells, _flag, column.dtype)
    if column.choices:
        return each_different(cells, partial(_choice, choices=column.choices), column.dtype)
    if cells.dtype == column.dtype and all_match(cells, _TIDY):
        return Converted(cells)
    longest = limits.ID_CHARACTERS if column.kind is Kind.ID else limits.TEXT_CHARACTERS
    return each_different(cells, partial(_text, longest=longest), column.dtype)


def _text(cell: str, longest: int) -> str | None:
    text = cell.strip(BLANKS).replace("\xa0", " ")
    if len(text) > longest:
        raise ValueError(f"it has more than the limit of {longest:,} characters")
    if text.startswith(("#", "=", "'")):
        if _SPREADSHEET_ERROR.fullmatch(text):
            raise ValueError("the cell holds a spreadsheet's error")
        if guarded := _GUARDED.fullmatch(text):
            text = guarded[1] or guarded[2] or ""
    # macOS writes an accent as a character of its own.
    return unicodedata.normalize("NFC", text) or None


def _choice(cell: str, choices: Sequence[str]) -> str | None:
    word = cell.strip(BLANKS)
    if not word:
        return None
    if (ours := _ISO_WORDS.get(squashed(word).upper())) in choices:
        return ours
    for choice in choices:
        # A code that passed through a spreadsheet may have gained a decimal.
        if word.removesuffix(".0") == choice if choice.isdigit() else squashed(word) == squashed(choice):
            return choice
    raise ValueError(f"it must be one of {', '.join(choices)}")


def _flag(cell: str) -> bool | None:
    word = cell.strip(BLANKS).lower()
    if word and word not in FLAGS:
        raise ValueError("it must be true or false")
    return FLAGS.get(word)
