"""Splices a frame's rows into a worksheet's XML. No other file writes XML as text.

XlsxWriter takes a Python call for each cell, and writes numbers as floats. Here polars writes whole columns,
from their exact decimal text. `python -m benchmarks workbook` measures both ways.
"""

import io
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import polars as pl

_LONGEST_TEXT = 32_767
_DAYS_TO_1970 = (date(1970, 1, 1) - date(1899, 12, 30)).days
_UNWRITABLE = (*range(0x09), *range(0x0B, 0x20), 0xFFFE, 0xFFFF)
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {chr(code): f"_x{code:04X}_" for code in _UNWRITABLE}
_MARKED = re.compile(r"[&<>]|_x|^ | $")
_EMPTY_CELL = "<c/>"
# No cell holds it, since it is escaped.
_SEPARATOR = "\0"


def with_rows(xml: bytes, frame: pl.DataFrame, texts: Sequence[Sequence[str]]) -> bytes:
    """The worksheet with the frame in place of its last row, whose blank cells give the columns' styles.

    `texts` has each column's distinct texts.
    """
    start, end = xml.rindex(b"<row "), xml.rindex(b"</sheetData>")
    styles = (int(style or 0) for style in re.findall(rb'<c r="\w+"(?: s="(\d+)")?', xml[start:end]))
    plain = (all(map(_is_plain, column)) for column in texts)
    head = re.sub(
        rb'(<dimension ref="\w+:[A-Z]+)(\d+)',
        lambda found: b"%b%d" % (found[1], int(found[2]) + frame.height - 1),
        xml[:start],
        count=1,
    )
    data = io.BytesIO()
    frame.select(_fields(tuple(zip(frame.dtypes, styles, plain, strict=True)))).write_csv(
        data, include_header=False, quote_style="never", separator=_SEPARATOR, line_terminator="</row>"
    )
    return b"".join((head, data.getvalue().translate(None, _SEPARATOR.encode()), xml[end:]))


def _is_plain(text: str) -> bool:
    """Whether it can be written as it is. Escaping would take as long as all the rest."""
    return text.isprintable() and len(text) <= _LONGEST_TEXT and not _MARKED.search(text)


@lru_cache(maxsize=64)
def _fields(columns: tuple[tuple[pl.DataType, int, bool], ...]) -> list[pl.Expr]:
    """A row's values, and between each two the tags that end one cell and start the next."""
    fields, ends, after_empty = [], ("<row>", ""), pl.lit(0)
    for index, column in enumerate(columns):
        start, values, end = _cell(pl.nth(index), *column)
        is_empty = pl.nth(index).is_null().cast(pl.UInt8)
        tags = pl.Series([before + after for before in ends for after in (start, _EMPTY_CELL)])
        fields += [pl.lit(tags).gather(after_empty * 2 + is_empty), values]
        ends, after_empty = (end, ""), is_empty
    fields.append(pl.lit(pl.Series(ends)).gather(after_empty))
    return [field.alias(str(number)) for number, field in enumerate(fields)]


def _cell(values: pl.Expr, dtype: pl.DataType, style: int, plain: bool) -> tuple[str, pl.Expr, str]:
    start, end = f'<c s="{style}"><v>' if style else "<c><v>", "</v></c>"
    if dtype == pl.Boolean:
        return '<c t="b"><v>', values.cast(pl.UInt8), end
    if dtype == pl.Date:
        return start, values.cast(pl.Int32) + _DAYS_TO_1970, end
    if dtype.is_numeric():
        return start, values, end
    texts, end = values.cast(pl.String), "</t></is></c>"
    if plain:
        return '<c t="inlineStr"><is><t>', texts, end
    return '<c t="inlineStr"><is><t xml:space="preserve">', _escaped(texts), end


def _escaped(texts: pl.Expr) -> pl.Expr:
    # What XML cannot hold is written _xHHHH_, so text that looks like that is escaped first.
    texts = texts.str.head(_LONGEST_TEXT).str.replace_all("_(x[0-9A-Fa-f]{4})", "_x005F_$1")
    return texts.str.replace_many(_ESCAPES)
