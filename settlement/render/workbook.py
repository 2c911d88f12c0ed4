"""Excel workbooks of frames. Numbers are written from their exact decimal text, and text stays text.

XlsxWriter makes an outline, once for all workbooks of one shape. `splicing` fills it in.
"""

import io
import textwrap
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, lru_cache
from itertools import cycle
from typing import Any

import polars as pl
import xlsxwriter

from settlement.render.splicing import Content, column_widths, filled, note_in_outline

_MOST_ROWS = 1_000_000
_CHARTED_ROWS = 25
_ROWS_ON_A_PAGE, _COLUMNS_UPRIGHT = 40, 7
_MOST_FROZEN_ROWS = 10
_LONGEST_NOTE = 120
_SPELLINGS = {"mwh": "MWh"} | {
    word.lower(): word for word in ("CRR", "DA", "FMM", "GHG", "GMC", "ID", "ISO", "LAP", "LMP", "MW", "RT")
}
_INK = "#17365D"
_COLOURS = ("#2F6DB5", "#E08A1E", "#3B9C7B", "#8E6BB8", "#8C8C8C")
# The earliest time that a zip file holds. No clock enters the file.
_CREATED = datetime(1980, 1, 1, tzinfo=UTC)

# Gives the workbook's one format with those properties.
_Formats = Callable[..., Any]


@dataclass(frozen=True)
class Chart:
    """A chart beside the sheet's rows: by default, bars for the first of them."""

    title: str
    category: str
    values: Sequence[str]
    # Under the rows, so that both print on one page.
    below: bool = False
    stacked: bool = False
    # Columns, for every row, as suits days.
    upright: bool = False
    # A line through every row, as suits hours.
    line: bool = False

    @property
    def runs_across(self) -> bool:
        return self.upright or self.line


@dataclass(frozen=True)
class Sheet:
    """A frame as a sheet. `notes` stand above the header, the first of them as a title."""

    name: str
    frame: pl.DataFrame
    notes: Sequence[str] = ()
    chart: Chart | None = None
    # The last row adds up the others. It is bold, and is left out of the filter and the chart.
    has_total: bool = False
    # For a sheet that people read: headers in words, and long text wrapped. It need only name those
    # headers that `in_words` gets wrong. With None the headers are the columns' names, as programs need.
    headers: Mapping[str, str] | None = None


@dataclass(frozen=True)
class _Bars:
    """A chart with what it shows, and the widths of the columns that it may lie over."""

    chart: Chart
    labels: tuple[str, ...]
    series: tuple[tuple[Any, ...], ...]
    widths: tuple[int, ...]


@dataclass(frozen=True)
class _Shape:
    """All that XlsxWriter is told of a sheet."""

    name: str
    columns: tuple[str, ...]
    dtypes: tuple[pl.DataType, ...]
    notes: tuple[str, ...]
    # One, for any sheet with rows that has no total or chart to place under them.
    height: int
    has_total: bool
    bars: _Bars | None
    wraps: bool

    @property
    def header_row(self) -> int:
        return len(self.notes) + 1 if self.notes else 0


def workbook(sheets: Sequence[Sheet]) -> bytes:
    """The sheets as an .xlsx file. A frame too long for one sheet continues on the next."""
    parts = [part for sheet in sheets for part in _spilled(_for_people(sheet))]
    outline = _outline(tuple(_shape(number, part) for number, part in enumerate(parts)))
    contents = [Content(part.frame, part.notes, part.headers is not None) for part in parts]
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as book:
        for name, xml in filled(outline, contents).items():
            book.writestr(zipfile.ZipInfo(name), xml, zipfile.ZIP_DEFLATED, compresslevel=1)
    return data.getvalue()


def in_words(name: str) -> str:
    """A column's name as a header: `iso_mwh` gives "ISO MWh"."""
    words = " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:]


def _for_people(sheet: Sheet) -> Sheet:
    if sheet.headers is None:
        return sheet
    words, chart = (
        {name: sheet.headers.get(name) or in_words(name) for name in sheet.frame.columns},
        sheet.chart,
    )
    if chart:
        chart = replace(chart, category=words[chart.category], values=[words[name] for name in chart.values])
    # A note spills over its neighbours, and would widen the printed page.
    notes = [line for note in sheet.notes[1:] for line in textwrap.wrap(note, _LONGEST_NOTE) or [""]]
    return replace(sheet, frame=sheet.frame.rename(words), notes=[*sheet.notes[:1], *notes], chart=chart)


def _spilled(sheet: Sheet) -> Iterator[Sheet]:
    yield replace(sheet, frame=sheet.frame.slice(0, _MOST_ROWS))
    for number, first in enumerate(range(_MOST_ROWS, sheet.frame.height, _MOST_ROWS), 2):
        yield Sheet(f"{sheet.name[:26]} {number}", sheet.frame.slice(first, _MOST_ROWS))


def _shape(number: int, sheet: Sheet) -> _Shape:
    frame, chart, bars = sheet.frame, sheet.chart, None
    if chart and frame.height:
        body_rows = frame.height - sheet.has_total
        shown = frame.head(body_rows if chart.runs_across else min(body_rows, _CHARTED_ROWS))
        bars = _Bars(
            replace(chart, values=tuple(chart.values)),
            tuple(shown[chart.category].cast(pl.String).fill_null("")),
            tuple(tuple(shown[name].fill_null(0)) for name in chart.values),
            tuple(column_widths(frame)),
        )
    notes = tuple(note_in_outline(number, row, note) for row, note in enumerate(sheet.notes))
    height = frame.height if chart or sheet.has_total else min(frame.height, 1)
    columns, dtypes, wraps = tuple(frame.columns), tuple(frame.dtypes), sheet.headers is not None
    return _Shape(sheet.name, columns, dtypes, notes, height, sheet.has_total, bars, wraps)


@lru_cache(maxsize=32)
def _outline(shapes: tuple[_Shape, ...]) -> Mapping[str, bytes]:
    """The files of a workbook whose sheets have one row of zeros in place of their frames."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        formats = cache(lambda **properties: book.add_format(properties))
        for shape in shapes:
            page = book.add_worksheet(shape.name)
            _add_heading(formats, page, shape)
            for index, dtype in enumerate(shape.dtypes if shape.height else ()):
                style = _number_format(dtype) | (_layout_for_people(dtype) if shape.wraps else {})
                page.write_number(shape.header_row + 1, index, 0, formats(**style) if style else None)
            if shape.bars:
                _add_chart(book, page, shape, shape.bars)
    with zipfile.ZipFile(data) as outline:
        return {name: outline.read(name) for name in outline.namelist()}


def _add_heading(formats: _Formats, page: Any, shape: _Shape) -> None:
    title = formats(bold=True, font_size=14, font_color=_INK)
    for row, note in enumerate(shape.notes):
        page.write_string(row, 0, note, None if row else title)
    header = {"bold": True, "font_color": "white", "bg_color": _INK}
    # The indent keeps a name clear of its filter button.
    right = formats(**header, align="right", indent=2)
    left = formats(**header, align="left", indent=int(shape.wraps))
    for index, (name, dtype) in enumerate(zip(shape.columns, shape.dtypes, strict=True)):
        page.write_string(shape.header_row, index, name, right if dtype.is_numeric() else left)
    if shape.header_row <= _MOST_FROZEN_ROWS:
        page.freeze_panes(shape.header_row + 1, 0)
    last_column, last_row = len(shape.columns) - 1, shape.header_row + shape.height
    page.autofilter(shape.header_row, 0, shape.header_row + (shape.height > 0) - shape.has_total, last_column)
    if shape.has_total:
        bold = {"type": "formula", "criteria": "=TRUE", "format": formats(bold=True, top=1)}
        page.conditional_format(last_row, 0, last_row, last_column, bold)
    # Or a page break would cut the chart.
    is_one_page = shape.bars is not None and shape.bars.chart.below and shape.height <= _ROWS_ON_A_PAGE
    if not (is_one_page and len(shape.columns) <= _COLUMNS_UPRIGHT):
        page.set_landscape()
    page.fit_to_pages(1, int(is_one_page))
    page.set_margins(left=0.5, right=0.5)
    page.repeat_rows(shape.header_row)
    page.set_footer("&L&A&RPage &P of &N")


def _layout_for_people(dtype: pl.DataType) -> dict[str, object]:
    """The indent keeps a text or a date clear of a number on its left."""
    left = {} if dtype.is_numeric() else {"align": "left", "indent": 1}
    return {"valign": "top", "text_wrap": dtype == pl.String, **left}


def _number_format(dtype: pl.DataType) -> dict[str, object]:
    if isinstance(dtype, pl.Decimal):
        return {"num_format": f"#,##0.{'0' * dtype.scale}".rstrip(".")}
    return {"num_format": "yyyy-mm-dd"} if dtype == pl.Date else {}


def _add_chart(book: Any, page: Any, shape: _Shape, bars: _Bars) -> None:
    chart, first_row = bars.chart, shape.header_row + 1

    def cells(name: str) -> list[str | int]:
        index = shape.columns.index(name)
        return [shape.name, first_row, index, shape.header_row + len(bars.labels), index]

    drawn = book.add_chart(
        {"type": "line" if chart.line else "column" if chart.upright else "bar"}
        | ({"subtype": "stacked"} if chart.stacked else {})
    )
    for name, values, colour in zip(chart.values, bars.series, cycle(_COLOURS)):
        drawn.add_series(
            {
                "name": name,
                "line" if chart.line else "fill": {"color": colour},
                "gap": 60,
                "categories": cells(chart.category),
                "values": cells(name),
                # What a viewer draws if it does not read the cells.
                "categories_data": list(bars.labels),
                "values_data": list(map(str, values)),
            }
        )
    drawn.set_title({"name": chart.title, "name_font": {"size": 12}})
    names = {"reverse": not chart.runs_across, "label_position": "low"}
    grid = {"visible": True, "line": {"color": "#D9D9D9"}}
    amounts: dict[str, object] = {"num_format": "#,##0", "major_gridlines": grid}
    # A bar that does not start at zero misleads.
    signs = {value > 0 for values in bars.series for value in values if value}
    if len(signs) == 1 and not chart.line:
        amounts["min" if True in signs else "max"] = 0
    drawn.set_y_axis(amounts if chart.runs_across else names)
    drawn.set_x_axis(names if chart.runs_across else amounts)
    drawn.set_legend({"position": "bottom"} if len(chart.values) > 1 else {"none": True})
    drawn.set_size({"width": 720, "height": 340 if chart.runs_across else 160 + 22 * len(bars.labels)})
    for index, width in enumerate(bars.widths):
        page.set_column(index, index, width)
    place = (first_row + shape.height + 1, 0) if chart.below else (first_row, len(shape.columns) + 1)
    page.insert_chart(*place, drawn)
