"""Splices frames and notes into the outline of a workbook. No other file writes XML as text.

The libraries write numbers as floats, and the quickest takes twice as long over what is the largest part of
publishing. Here polars writes whole columns, from their exact decimal text. `python -m benchmarks workbook`
measures the libraries beside it.
"""

import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import polars as pl

_LONGEST_TEXT = 32_767
_WIDEST_COLUMN = 60
# In points.
_LINE_HEIGHT, _TALLEST_ROW = 15, 409
# Up to here, starting a query takes longer than its work.
_FEW_ROWS = 300
_DAYS_TO_1970 = (date(1970, 1, 1) - date(1899, 12, 30)).days
_UNWRITABLE = (*range(0x09), *range(0x0B, 0x20), 0xFFFE, 0xFFFF)
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {chr(code): f"_x{code:04X}_" for code in _UNWRITABLE}
_MARKED = re.compile(r"[&<>]|_x|^ | $", re.MULTILINE)
_ROW, _EMPTY_CELL, _CELL_END = "<row>", "<c/>", "</v></c>"
# No cell holds it, since it is escaped.
_SEPARATOR = "\0"
_IS_RANGED = pl.selectors.numeric() | pl.selectors.temporal()
_SAMPLES = (
    _IS_RANGED.min().append(_IS_RANGED.max()).implode(),
    (~_IS_RANGED).unique().cast(pl.String).implode(),
)

_Values = TypeVar("_Values", pl.Expr, pl.Series)


class Content(NamedTuple):
    """What fills one sheet of an outline."""

    frame: pl.DataFrame
    notes: Sequence[str]
    wraps: bool


class _Kind(NamedTuple):
    """How a column's cells are written."""

    dtype: pl.DataType
    style: int
    needs_escaping: bool
    has_blanks: bool


def note_in_outline(sheet: int, row: int, note: str) -> str:
    """A mark that `filled` replaces with the note. A note that needs escaping is left to XlsxWriter."""
    return f"[note {sheet}.{row}]" if note and _are_plain([note]) else note


def filled(outline: Mapping[str, bytes], sheets: Sequence[Content]) -> dict[str, bytes]:
    """The workbook's files."""
    files = dict(outline)
    notes: dict[bytes, bytes] = {}
    for number, (frame, own, wraps) in enumerate(sheets):
        name = f"xl/worksheets/sheet{number + 1}.xml"
        files[name] = _worksheet(files[name], frame, wraps)
        filtered = rb'(_FilterDatabase" localSheetId="%d"[^<]*\$)(\d+)(?=<)' % number
        files["xl/workbook.xml"] = _to_last_row(filtered, files["xl/workbook.xml"], frame)
        notes |= {note_in_outline(number, row, note).encode(): note.encode() for row, note in enumerate(own)}
    texts = "xl/sharedStrings.xml"
    files[texts] = re.sub(rb"(?<=<t>)\[note [\d.]+\](?=<)", lambda m: notes.get(m[0], m[0]), files[texts])
    return files


def _worksheet(xml: bytes, frame: pl.DataFrame, wraps: bool) -> bytes:
    """Puts the frame in the place of the outline's last row, whose cells give the columns' styles."""
    samples = _samples(frame)
    widths = list(map(_width, frame.columns, samples))
    xml = _to_last_row(rb'(<(?:dimension|autoFilter) ref="(?:\w+:)?[A-Z]+)(\d+)(?=")', xml, frame)
    if b"<cols>" not in xml:
        xml = xml.replace(b"<sheetData>", _columns(widths) + b"<sheetData>", 1)
    if frame.is_empty():
        return xml
    start, end = xml.rindex(b"<row "), xml.rindex(b"</sheetData>")
    styles = re.findall(rb'<c r="\w+"(?: s="(\d+)")?', xml[start:end])
    kinds = tuple(
        _Kind(
            column.dtype,
            int(style or 0),
            not (column.dtype.is_numeric() or _are_plain(texts)),
            column.has_nulls(),
        )
        for column, style, texts in zip(frame, styles, samples, strict=True)
    )
    rows = _few_rows(frame, kinds) if frame.height <= _FEW_ROWS else _many_rows(frame, kinds)
    return b"".join((xml[:start], _with_heights(rows, frame, widths) if wraps else rows, xml[end:]))


def _few_rows(frame: pl.DataFrame, kinds: Sequence[_Kind]) -> bytes:
    columns = []
    for column, kind in zip(frame, kinds, strict=True):
        start, values = _cell(column, kind)
        texts = (values if values.dtype == pl.String else values.cast(pl.String)).to_list()
        columns.append([_EMPTY_CELL if text is None else start + text + _CELL_END for text in texts])
    return "".join(f"{_ROW}{''.join(cells)}</row>" for cells in zip(*columns, strict=True)).encode()


def _many_rows(frame: pl.DataFrame, kinds: tuple[_Kind, ...]) -> bytes:
    """The rows as XML, by way of the CSV writer, which is polars' quickest way to join texts."""
    rows = io.BytesIO()
    frame.select(_fields(kinds)).write_csv(
        rows, include_header=False, quote_style="never", separator=_SEPARATOR, line_terminator=""
    )
    return rows.getvalue().translate(None, _SEPARATOR.encode())


def _with_heights(rows: bytes, frame: pl.DataFrame, widths: Sequence[int]) -> bytes:
    """Makes each row as tall as its wrapped texts. LibreOffice would let them run over the next row."""
    counts = [1] * frame.height
    for column, width in zip(frame, widths, strict=True):
        if column.dtype == pl.String:
            texts = column.to_list()
            count_of = {text: _lines_of(text or "", width) for text in set(texts)}
            counts = list(map(max, counts, map(count_of.__getitem__, texts)))
    tall = b'<row ht="%d" customHeight="1">'
    return b"".join(
        (tall % min(count * _LINE_HEIGHT, _TALLEST_ROW) if count > 1 else _ROW.encode()) + row
        for count, row in zip(counts, rows.split(_ROW.encode())[1:], strict=True)
    )


def _lines_of(text: str, width: int) -> int:
    """How many lines the text wraps to. As in `_width`, bytes stand in for letters."""
    paragraphs = (each.decode("latin-1") for each in text[:_LONGEST_TEXT].encode().splitlines())
    return sum(len(textwrap.wrap(each, width - 2)) if len(each) > width - 2 else 1 for each in paragraphs)


def _to_last_row(pattern: bytes, xml: bytes, frame: pl.DataFrame) -> bytes:
    """Stretches ranges that end on the outline's last row."""
    return re.sub(pattern, lambda found: b"%b%d" % (found[1], int(found[2]) + max(frame.height - 1, 0)), xml)


def _samples(frame: pl.DataFrame) -> list[list[str]]:
    """For each column, the values that decide its width: every text, or the least and the greatest."""
    if frame.height <= _FEW_ROWS:
        values = frame.to_dict(as_series=False)
    else:
        values = frame.select(_SAMPLES).row(0, named=True)
    return [[_shown(value) for value in values[name] if value is not None] for name in frame.columns]


def _shown(value: Any) -> str:
    return f"{value:,}" if type(value) in (int, Decimal) else str(value)


def column_widths(frame: pl.DataFrame) -> list[int]:
    """Each column's width in letters. `filled` sets them where the outline has none."""
    return list(map(_width, frame.columns, _samples(frame)))


def _width(name: str, samples: Sequence[str]) -> int:
    # Bytes stand in for the width of letters that take two columns.
    return min(_WIDEST_COLUMN, max([len(name) + 3, *map(len, map(str.encode, samples))]) + 2)


def _columns(widths: Iterable[int]) -> bytes:
    columns, last = [], 0
    for count, alike in groupby(widths):
        first, last = last + 1, last + len(list(alike))
        # Excel's measure: a letter is 7 pixels, a column has 5 more, and a width goes in 256ths of a letter.
        width = (7 * count + 5) * 256 // 7 / 256
        columns.append(f'<col min="{first}" max="{last}" width="{width}" customWidth="1"/>')
    return f"<cols>{''.join(columns)}</cols>".encode()


def _are_plain(texts: Sequence[str]) -> bool:
    """Whether they can be written as they are. Escaping would take as long as all the rest."""
    return (
        "".join(texts).isprintable()
        and max(map(len, texts), default=0) <= _LONGEST_TEXT
        and not _MARKED.search("\n".join(texts))
    )


@lru_cache(maxsize=64)
def _fields(kinds: tuple[_Kind, ...]) -> list[pl.Expr]:
    """A row's values, and between each two the tags that end one cell and start the next."""
    fields, end = [], _Tag(_ROW)
    for index, kind in enumerate(kinds):
        start, values = _cell(pl.nth(index), kind)
        is_blank = pl.nth(index).is_null() if kind.has_blanks else None
        fields += [_joined(end, _Tag(start, _EMPTY_CELL, is_blank)), values]
        end = _Tag(_CELL_END, "", is_blank)
    fields.append(_joined(end, _Tag("</row>")))
    return [field.alias(str(number)) for number, field in enumerate(fields)]


class _Tag(NamedTuple):
    usual: str
    of_blank: str = ""
    is_blank: pl.Expr | None = None


def _joined(first: _Tag, second: _Tag) -> pl.Expr:
    """Two tags as one text. Choosing among four costs less than joining them in each row."""
    if first.is_blank is None and second.is_blank is None:
        return pl.lit(first.usual + second.usual)
    texts = pl.Series(
        [
            before + after
            for before in (first.usual, first.of_blank)
            for after in (second.usual, second.of_blank)
        ]
    )
    high, low = (
        pl.lit(0) if tag.is_blank is None else tag.is_blank.cast(pl.UInt8) for tag in (first, second)
    )
    return pl.lit(texts).gather(high * 2 + low)


def _cell(values: _Values, kind: _Kind) -> tuple[str, _Values]:
    """The tags that start the column's cells, and the values as a workbook holds them."""
    start = f'<c s="{kind.style}"' if kind.style else "<c"
    if kind.dtype == pl.Boolean:
        return f'{start} t="b"><v>', values.cast(pl.UInt8)
    if kind.dtype == pl.Date:
        return f"{start}><v>", values.cast(pl.Int32) + _DAYS_TO_1970
    if kind.dtype.is_numeric():
        return f"{start}><v>", values
    texts = values if kind.dtype == pl.String else values.cast(pl.String)
    if kind.needs_escaping:
        return f'{start} t="str"><v xml:space="preserve">', _escaped(texts)
    return f'{start} t="str"><v>', texts


def _escaped(texts: _Values) -> _Values:
    # What XML cannot hold is written _xHHHH_, so text that looks like that is escaped first.
    texts = texts.str.head(_LONGEST_TEXT).str.replace_all("_(x[0-9A-Fa-f]{4})", "_x005F_$1")
    return texts.str.replace_many(_ESCAPES)
