"""Excel workbooks of frames. Numbers are written from their exact decimal text, and text stays text.

XlsxWriter makes all but the rows, which `worksheet_rows` then puts in place of one row of blanks.
"""

import io
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache, lru_cache
from itertools import cycle
from typing import Any

import polars as pl
import xlsxwriter

from settlement.render.splicing import with_rows

_MOST_ROWS = 1_000_000
_WIDEST_COLUMN = 60
_CHARTED_ROWS = 25
_INK = "#17365D"
_COLOURS = ("#2F6DB5", "#E08A1E", "#3B9C7B", "#8E6BB8", "#8C8C8C")
# The earliest time that a zip file holds. No clock enters the file.
_CREATED = datetime(1980, 1, 1, tzinfo=UTC)

_Samples = list[list[str]]
# Gives the workbook's one format with those properties.
_Formats = Callable[..., Any]


@dataclass(frozen=True)
class Chart:
    """Bars for the sheet's first rows, drawn beside them."""

    title: str
    category: str
    values: Sequence[str]
    # Under the rows, so that both print on one page.
    below: bool = False
    stacked: bool = False
    # Columns, for every row, as suits days.
    upright: bool = False


@dataclass(frozen=True)
class Sheet:
    """`notes` stand above the header, the first of them as a title."""

    name: str
    frame: pl.DataFrame
    notes: Sequence[str] = ()
    chart: Chart | None = None
    # The last row adds up the others. It is bold, and is left out of the filter and the chart.
    has_total: bool = False

    @property
    def header_row(self) -> int:
        return len(self.notes) + 1 if self.notes else 0

    @property
    def body_rows(self) -> int:
        return self.frame.height - self.has_total


def workbook(sheets: Sequence[Sheet]) -> bytes:
    """A frame too long for one sheet continues on the next."""
    parts = [(part, _samples(part.frame)) for sheet in sheets for part in _spilled(sheet)]
    filled = {
        f"xl/worksheets/sheet{number}.xml": (sheet.frame, samples)
        for number, (sheet, samples) in enumerate(parts, 1)
        if sheet.frame.height
    }
    data = io.BytesIO()
    with zipfile.ZipFile(_outline(parts)) as outline, zipfile.ZipFile(data, "w") as book:
        for name in outline.namelist():
            xml = with_rows(outline.read(name), *filled[name]) if name in filled else outline.read(name)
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
        formats = cache(lambda **properties: book.add_format(properties))
        for sheet, samples in sheets:
            page = book.add_worksheet(sheet.name)
            _add_heading(formats, page, sheet)
            _add_columns(formats, page, sheet, samples)
            if sheet.chart and sheet.frame.height:
                under = (sheet.header_row + sheet.frame.height + 2, 0)
                place = under if sheet.chart.below else (sheet.header_row + 1, sheet.frame.width + 1)
                page.insert_chart(*place, _bars(book, sheet, sheet.chart))
    return data


def _add_heading(formats: _Formats, page: Any, sheet: Sheet) -> None:
    title = formats(bold=True, font_size=14, font_color=_INK)
    for row, note in enumerate(sheet.notes):
        page.write_string(row, 0, note, None if row else title)
    header = {"bold": True, "font_color": "white", "bg_color": _INK}
    # The indent keeps a name clear of its filter button.
    left, right = formats(**header), formats(**header, align="right", indent=2)
    for index, (name, dtype) in enumerate(sheet.frame.schema.items()):
        page.write_string(sheet.header_row, index, name, right if dtype.is_numeric() else left)
    page.freeze_panes(sheet.header_row + 1, 0)
    page.autofilter(sheet.header_row, 0, sheet.header_row + sheet.body_rows, sheet.frame.width - 1)
    if sheet.has_total:
        row = sheet.header_row + sheet.frame.height
        bold = {"type": "formula", "criteria": "=TRUE", "format": formats(bold=True, top=1)}
        page.conditional_format(row, 0, row, sheet.frame.width - 1, bold)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _add_columns(formats: _Formats, page: Any, sheet: Sheet, samples: _Samples) -> None:
    for index, (name, dtype) in enumerate(sheet.frame.schema.items()):
        # Bytes stand in for the width of letters that take two columns.
        width = max([len(name) + 3, *(len(text.encode()) for text in samples[index])]) + 2
        page.set_column(index, index, min(_WIDEST_COLUMN, width))
        if sheet.frame.height:
            page.write_blank(sheet.header_row + 1, index, None, formats(num_format=_number_format(dtype)))


def _number_format(dtype: pl.DataType) -> str:
    if isinstance(dtype, pl.Decimal):
        return f"#,##0.{'0' * dtype.scale}".rstrip(".")
    return "yyyy-mm-dd" if dtype == pl.Date else "General"


def _samples(frame: pl.DataFrame) -> _Samples:
    """For each column, the values that decide its width: every text, or the least and the greatest."""
    found = frame.select(_sampling(tuple(frame.dtypes))).row(0)
    return [[_shown(value) for value in values if value is not None] for values in found]


@lru_cache(maxsize=64)
def _sampling(dtypes: tuple[pl.DataType, ...]) -> list[pl.Expr]:
    def sample(values: pl.Expr, dtype: pl.DataType) -> pl.Expr:
        if dtype.is_numeric() or dtype.is_temporal():
            return pl.concat_list(values.min(), values.max())
        return values.unique().cast(pl.String).implode()

    return [sample(pl.nth(index), dtype) for index, dtype in enumerate(dtypes)]


def _shown(value: Any) -> str:
    return f"{value:,}" if isinstance(value, int | Decimal) else str(value)


def _bars(book: Any, sheet: Sheet, chart: Chart) -> Any:
    shown = sheet.frame.head(sheet.body_rows if chart.upright else min(sheet.body_rows, _CHARTED_ROWS))

    def cells(name: str) -> list[str | int]:
        index = shown.columns.index(name)
        return [sheet.name, sheet.header_row + 1, index, sheet.header_row + shown.height, index]

    bars = book.add_chart(
        {"type": "column" if chart.upright else "bar"} | ({"subtype": "stacked"} if chart.stacked else {})
    )
    for name, colour in zip(chart.values, cycle(_COLOURS)):
        bars.add_series(
            {
                "name": name,
                "fill": {"color": colour},
                "gap": 60,
                "categories": cells(chart.category),
                "values": cells(name),
                # What a viewer draws if it does not read the cells.
                "categories_data": shown[chart.category].cast(pl.String).fill_null("").to_list(),
                "values_data": shown[name].fill_null(0).cast(pl.String).to_list(),
            }
        )
    bars.set_title({"name": chart.title, "name_font": {"size": 12}})
    names = {"reverse": not chart.upright, "label_position": "low"}
    grid = {"visible": True, "line": {"color": "#D9D9D9"}}
    amounts: dict[str, object] = {"num_format": "#,##0", "major_gridlines": grid}
    # A bar that does not start at zero misleads.
    signs = {value > 0 for name in chart.values for value in shown[name] if value}
    if len(signs) == 1:
        amounts["min" if True in signs else "max"] = 0
    bars.set_y_axis(amounts if chart.upright else names)
    bars.set_x_axis(names if chart.upright else amounts)
    bars.set_legend({"position": "bottom"} if len(chart.values) > 1 else {"none": True})
    bars.set_size({"width": 720, "height": 340 if chart.upright else 160 + 22 * shown.height})
    return bars
