"""Excel workbooks of frames. Numbers are written from their exact decimal text, and text stays text.

XlsxWriter makes all but the rows, which `worksheet_rows` then puts in place of one row of blanks.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import polars as pl
import xlsxwriter

from settlement.render.worksheet_rows import is_plain, worksheet_rows

_MOST_ROWS = 1_000_000
_WIDEST_COLUMN = 60
_CHARTED_ROWS = 25
_INK = "#17365D"
# The earliest time that a zip file holds. No clock enters the file.
_CREATED = datetime(1980, 1, 1, tzinfo=UTC)

_Samples = list[list[Any]]


@dataclass(frozen=True)
class Chart:
    """Bars for the sheet's first rows, drawn beside them."""

    title: str
    category: str
    values: Sequence[str]


@dataclass(frozen=True)
class Sheet:
    """`notes` stand above the header, the first of them as a title."""

    name: str
    frame: pl.DataFrame
    notes: Sequence[str] = ()
    chart: Chart | None = None

    @property
    def header_row(self) -> int:
        return len(self.notes) + 1 if self.notes else 0


def workbook(sheets: Sequence[Sheet]) -> bytes:
    """A frame too long for one sheet continues on the next."""
    parts = [(part, _samples(part.frame)) for sheet in sheets for part in _spilled(sheet)]
    filled = {f"xl/worksheets/sheet{number}.xml": part for number, part in enumerate(parts, 1)}
    data = io.BytesIO()
    with zipfile.ZipFile(_outline(parts)) as outline, zipfile.ZipFile(data, "w") as book:
        for name in outline.namelist():
            xml = _with_rows(outline.read(name), *filled[name]) if name in filled else outline.read(name)
            book.writestr(zipfile.ZipInfo(name), xml, zipfile.ZIP_DEFLATED, compresslevel=1)
    return data.getvalue()


def _spilled(sheet: Sheet) -> Iterator[Sheet]:
    yield replace(sheet, frame=sheet.frame.slice(0, _MOST_ROWS))
    for number, first in enumerate(range(_MOST_ROWS, sheet.frame.height, _MOST_ROWS), 2):
        yield Sheet(f"{sheet.name[:26]} {number}", sheet.frame.slice(first, _MOST_ROWS))


def _outline(sheets: Sequence[tuple[Sheet, _Samples]]) -> io.BytesIO:
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        for sheet, samples in sheets:
            page = book.add_worksheet(sheet.name)
            _add_heading(book, page, sheet)
            _add_columns(book, page, sheet, samples)
            if sheet.chart and sheet.frame.height:
                page.insert_chart(
                    sheet.header_row + 1, sheet.frame.width + 1, _bars(book, sheet, sheet.chart)
                )
    return data


def _add_heading(book: Any, page: Any, sheet: Sheet) -> None:
    title = book.add_format({"bold": True, "font_size": 14, "font_color": _INK})
    for row, note in enumerate(sheet.notes):
        page.write_string(row, 0, note, None if row else title)
    header = {"bold": True, "font_color": "white", "bg_color": _INK}
    # The indent keeps a name clear of its filter button.
    left, right = book.add_format(header), book.add_format(header | {"align": "right", "indent": 2})
    for index, (name, dtype) in enumerate(sheet.frame.schema.items()):
        page.write_string(sheet.header_row, index, name, right if dtype.is_numeric() else left)
    page.freeze_panes(sheet.header_row + 1, 0)
    page.autofilter(sheet.header_row, 0, sheet.header_row + sheet.frame.height, sheet.frame.width - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _add_columns(book: Any, page: Any, sheet: Sheet, samples: _Samples) -> None:
    for index, (name, dtype) in enumerate(sheet.frame.schema.items()):
        width = max([len(name) + 3, *map(_width, samples[index])]) + 2
        page.set_column(index, index, min(_WIDEST_COLUMN, width))
        if sheet.frame.height:
            style = book.add_format({"num_format": _number_format(dtype)})
            page.write_blank(sheet.header_row + sheet.frame.height, index, None, style)


def _number_format(dtype: pl.DataType) -> str:
    if isinstance(dtype, pl.Decimal):
        return f"#,##0.{'0' * dtype.scale}".rstrip(".")
    return "yyyy-mm-dd" if dtype == pl.Date else "General"


def _samples(frame: pl.DataFrame) -> _Samples:
    """For each column, the values that decide its width: every text, or the least and the greatest."""

    def sample(values: pl.Expr, dtype: pl.DataType) -> pl.Expr:
        if dtype.is_numeric() or dtype.is_temporal():
            return pl.concat_list(values.min(), values.max())
        return values.unique().cast(pl.String).implode()

    found = frame.select(sample(pl.nth(index), dtype) for index, dtype in enumerate(frame.dtypes)).row(0)
    return [[value for value in values if value is not None] for values in found]


def _width(value: Any) -> int:
    # Bytes stand in for the width of letters that take two columns.
    return len(f"{value:,}" if isinstance(value, int | Decimal) else str(value).encode())


def _bars(book: Any, sheet: Sheet, chart: Chart) -> Any:
    shown = sheet.frame.head(_CHARTED_ROWS)

    def cells(name: str) -> list[str | int]:
        index = shown.columns.index(name)
        return [sheet.name, sheet.header_row + 1, index, sheet.header_row + shown.height, index]

    bars = book.add_chart({"type": "bar"})
    for name in chart.values:
        bars.add_series(
            {
                "name": name,
                "categories": cells(chart.category),
                "values": cells(name),
                # What a viewer draws if it does not read the cells.
                "categories_data": shown[chart.category].cast(pl.String).fill_null("").to_list(),
                "values_data": shown[name].fill_null(0).cast(pl.String).to_list(),
            }
        )
    bars.set_title({"name": chart.title, "name_font": {"size": 12}})
    bars.set_y_axis({"reverse": True, "label_position": "low"})
    bars.set_x_axis({"num_format": "#,##0"})
    bars.set_legend({"position": "bottom"} if len(chart.values) > 1 else {"none": True})
    bars.set_size({"width": 720, "height": 160 + 22 * shown.height})
    return bars


def _with_rows(xml: bytes, sheet: Sheet, samples: _Samples) -> bytes:
    if sheet.frame.is_empty():
        return xml
    start, end = xml.rindex(b"<row "), xml.rindex(b"</sheetData>")
    cells = re.findall(rb'<c r="\w+"(?: s="(\d+)")?', xml[start:end])
    plain = [all(is_plain(str(value)) for value in values) for values in samples]
    rows = worksheet_rows(sheet.frame, [int(style or 0) for style in cells], plain)
    return b"".join((xml[:start], rows, xml[end:]))
