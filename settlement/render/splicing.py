"""Splices frames and notes into the outline of a workbook. No other file writes XML as text.

The libraries write numbers as floats, and the quickest takes twice as long over what is the largest part of
publishing. Here polars writes whole columns, from their exact decimal text. `python -m benchmarks workbook`
measures the libraries beside it.
"""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import groupby
from typing import TypeVar

import polars as pl

_LONGEST_TEXT = 32_767
_WIDEST_COLUMN = 60
# Up to here, starting a query takes longer than its work.
_FEW_ROWS = 300
_DAYS_TO_1970 = (date(1970, 1, 1) - date(1899, 12, 30)).days
_UNWRITABLE = (*range(0x09), *range(0x0B, 0x20), 0xFFFE, 0xFFFF)
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {chr(code): f"_x{code:04X}_" for code in _UNWRITABLE}
_MARKED = re.compile(r"[&<>]|_x|^ | $", re.MULTILINE)
_EMPTY_CELL = "<c/>"
# No cell holds it, since it is escaped.
_SEPARATOR = "\0"

# For each column: its type, its style's number, and whether its texts need no escaping.
_Kinds = tuple[tuple[pl.DataType, int, bool], ...]
_Values = TypeVar("_Values", pl.Expr, pl.Series)


def note_in_outline(sheet: int, row: int, note: str) -> str:
    """A mark that `filled` replaces with the note. A note that needs escaping is left to XlsxWriter."""
    return f"[note {sheet}.{row}]" if note and _are_plain([note]) else note


def filled(
    outline: Mapping[str, bytes], sheets: Sequence[tuple[pl.DataFrame, Sequence[str]]]
) -> dict[str, bytes]:
    """The workbook's files, given each sheet's frame and notes."""
    files = dict(outline)
    notes: dict[bytes, bytes] = {}
    for number, (frame, own) in enumerate(sheets):
        name = f"xl/worksheets/sheet{number + 1}.xml"
        files[name] = _worksheet(files[name], frame)
        filtered = rb'(_FilterDatabase" localSheetId="%d"[^<]*\$)(\d+)(?=<)' % number
        files["xl/workbook.xml"] = _to_last_row(filtered, files["xl/workbook.xml"], frame)
        notes |= {note_in_outline(number, row, note).encode(): note.encode() for row, note in enumerate(own)}
    texts = "xl/sharedStrings.xml"
    files[texts] = re.sub(rb"(?<=<t>)\[note [\d.]+\](?=<)", lambda m: notes.get(m[0], m[0]), files[texts])
    return files


def _worksheet(xml: bytes, frame: pl.DataFrame) -> bytes:
    """Puts the frame in the place of the outline's last row, whose blank cells give the columns' styles."""
    samples = [_samples(column) for column in frame]
    xml = _to_last_row(rb'(<(?:dimension|autoFilter) ref="(?:\w+:)?[A-Z]+)(\d+)(?=")', xml, frame)
    if b"<cols>" not in xml:
        xml = xml.replace(b"<sheetData>", _columns(map(_width, frame.columns, samples)) + b"<sheetData>", 1)
    if frame.is_empty():
        return xml
    start, end = xml.rindex(b"<row "), xml.rindex(b"</sheetData>")
    styles = (int(style or 0) for style in re.findall(rb'<c r="\w+"(?: s="(\d+)")?', xml[start:end]))
    kinds = tuple(zip(frame.dtypes, styles, map(_are_plain, samples), strict=True))
    rows = _few_rows(frame, kinds) if frame.height <= _FEW_ROWS else _many_rows(frame, kinds)
    return b"".join((xml[:start], rows, xml[end:]))


def _few_rows(frame: pl.DataFrame, kinds: _Kinds) -> bytes:
    columns = []
    for column, kind in zip(frame, kinds, strict=True):
        start, values, end = _cell(column, *kind)
        texts = values.cast(pl.String).to_list()
        columns.append([_EMPTY_CELL if text is None else start + text + end for text in texts])
    return "".join(f"<row>{''.join(cells)}</row>" for cells in zip(*columns, strict=True)).encode()


def _many_rows(frame: pl.DataFrame, kinds: _Kinds) -> bytes:
    """The rows as XML, by way of the CSV writer, which is polars' quickest way to join texts."""
    rows = io.BytesIO()
    frame.select(_fields(kinds)).write_csv(
        rows, include_header=False, quote_style="never", separator=_SEPARATOR, line_terminator=""
    )
    return rows.getvalue().translate(None, _SEPARATOR.encode())


def _to_last_row(pattern: bytes, xml: bytes, frame: pl.DataFrame) -> bytes:
    """Stretches ranges that end on the row of blanks."""
    return re.sub(pattern, lambda found: b"%b%d" % (found[1], int(found[2]) + max(frame.height - 1, 0)), xml)


def _samples(column: pl.Series) -> list[str]:
    """The values that decide a column's width: every text, or the least and the greatest."""
    if column.dtype.is_numeric() or column.dtype.is_temporal():
        ends = (value for value in (column.min(), column.max()) if value is not None)
        return [f"{value:,}" if isinstance(value, int | Decimal) else str(value) for value in ends]
    texts = column.unique() if len(column) > _FEW_ROWS else column
    return list(filter(None, (texts if texts.dtype == pl.String else texts.cast(pl.String)).to_list()))


def column_widths(frame: pl.DataFrame) -> list[int]:
    """Each column's width in letters. `filled` sets them where the outline has none."""
    return [_width(column.name, _samples(column)) for column in frame]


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
def _fields(kinds: _Kinds) -> list[pl.Expr]:
    """A row's values, and between each two the tags that end one cell and start the next."""
    fields, ends, after_empty = [], ("<row>", ""), pl.lit(0)
    for index, kind in enumerate(kinds):
        start, values, end = _cell(pl.nth(index), *kind)
        is_empty = pl.nth(index).is_null().cast(pl.UInt8)
        tags = pl.Series([before + after for before in ends for after in (start, _EMPTY_CELL)])
        fields += [pl.lit(tags).gather(after_empty * 2 + is_empty), values]
        ends, after_empty = (end, ""), is_empty
    fields.append(pl.lit(pl.Series([f"{end}</row>" for end in ends])).gather(after_empty))
    return [field.alias(str(number)) for number, field in enumerate(fields)]


def _cell(values: _Values, dtype: pl.DataType, style: int, plain: bool) -> tuple[str, _Values, str]:
    start, end = f'<c s="{style}"><v>' if style else "<c><v>", "</v></c>"
    if dtype == pl.Boolean:
        return '<c t="b"><v>', values.cast(pl.UInt8), end
    if dtype == pl.Date:
        return start, values.cast(pl.Int32) + _DAYS_TO_1970, end
    if dtype.is_numeric():
        return start, values, end
    start = f'<c s="{style}" t="inlineStr">' if style else '<c t="inlineStr">'
    texts, end = values.cast(pl.String), "</t></is></c>"
    if plain:
        return f"{start}<is><t>", texts, end
    return f'{start}<is><t xml:space="preserve">', _escaped(texts), end


def _escaped(texts: _Values) -> _Values:
    # What XML cannot hold is written _xHHHH_, so text that looks like that is escaped first.
    texts = texts.str.head(_LONGEST_TEXT).str.replace_all("_(x[0-9A-Fa-f]{4})", "_x005F_$1")
    return texts.str.replace_many(_ESCAPES)
