"""A frame as the XML rows of a worksheet, built column by column: far faster than cell by cell."""

import io
from collections.abc import Sequence
from datetime import date

import polars as pl

_LONGEST_TEXT = 32_767
_DAYS_TO_1970 = (date(1970, 1, 1) - date(1899, 12, 30)).days
_UNWRITABLE = (*range(0x09), *range(0x0B, 0x20), 0xFFFE, 0xFFFF)
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {chr(code): f"_x{code:04X}_" for code in _UNWRITABLE}
_EMPTY = pl.lit("<c/>")


def worksheet_rows(frame: pl.DataFrame, styles: Sequence[int], plain: Sequence[bool]) -> bytes:
    """Rows and cells go by their order.

    For each column, `styles` has its index in the workbook's styles, and `plain` what `is_plain` says of it.
    """
    cells = [
        _cells(pl.nth(index), *about)
        for index, about in enumerate(zip(frame.dtypes, styles, plain, strict=True))
    ]
    data = io.BytesIO()
    rows = frame.select(pl.concat_str(pl.lit("<row>"), *cells))
    rows.write_csv(data, include_header=False, quote_style="never", line_terminator="</row>")
    return data.getvalue()


def is_plain(text: str) -> bool:
    """Whether it can be written as it is. Escaping would take as long as all the rest."""
    marked = any(mark in text for mark in ("&", "<", ">", "_x"))
    return text.isprintable() and not marked and text == text.strip() and len(text) <= _LONGEST_TEXT


def _cells(values: pl.Expr, dtype: pl.DataType, style: int, plain: bool) -> pl.Expr:
    start, end = f'<c s="{style}"><v>' if style else "<c><v>", "</v></c>"
    if dtype == pl.Boolean:
        start, values = '<c t="b"><v>', values.cast(pl.UInt8)
    elif dtype == pl.Date:
        values = values.cast(pl.Int32) + _DAYS_TO_1970
    elif not dtype.is_numeric():
        start, end, values = '<c t="inlineStr"><is><t>', "</t></is></c>", values.cast(pl.String)
        if not plain:
            start, values = '<c t="inlineStr"><is><t xml:space="preserve">', _escaped(values)
    return pl.concat_str(pl.lit(start), values, pl.lit(end)).fill_null(_EMPTY)


def _escaped(texts: pl.Expr) -> pl.Expr:
    # What XML cannot hold is written _xHHHH_, so text that looks like that is escaped first.
    texts = texts.str.head(_LONGEST_TEXT).str.replace_all("_(x[0-9A-Fa-f]{4})", "_x005F_$1")
    return texts.str.replace_many(_ESCAPES)
