"""Draws the page of `statement.typ` directly, in a tenth of the time that typesetting it takes.

A month has thousands of statements. This handles the usual one: Western European text that fits its columns.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate
from typing import Any

from reportlab.lib.colors import Color, HexColor, black, white
from reportlab.lib.pagesizes import letter
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas

from settlement.render.pdf import printable

_PLAIN, _BOLD = "Helvetica", "Helvetica-Bold"
# Every PDF reader has these fonts, but only with the letters of this encoding.
_ENCODING = "cp1252"
_INK, _FAINT, _TINT, _RULE = map(HexColor, ("#17365d", "#5b6675", "#eef2f7", "#cfd6df"))
# In points, from the page's left and bottom edges.
_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 558, 742, 61
_FACTS_LEFT, _TOTAL_LEFT = 335, 371
_LINE, _ROW, _TOTAL_ROW, _INSET = 12, 14, 20, 6


class _DoesNotFitError(Exception):
    """A text is too wide for its place, or has a letter that the font lacks."""


def draw_statement(data: Mapping[str, Any]) -> bytes | None:
    """The PDF, or None if the statement must be typeset."""
    data = printable(data)
    pages = _Pages(data["reference"])
    try:
        _letterhead(pages, data)
        _panels(pages, data)
        for table in data["tables"]:
            _listing(pages, table)
        terms = list(_wrapped(data["terms"], _RIGHT - _LEFT, 7.5))
        pages.make_room(_LINE * (len(terms) + 1))
        pages.style(7.5, _FAINT)
        pages.lines(_LEFT, pages.y - 18, terms)
        return pages.finish()
    except _DoesNotFitError:
        return None


class _Pages:
    """A canvas that is filled from the top. `y` is where its free part starts."""

    def __init__(self, reference: str) -> None:
        self._reference = reference
        self._data = io.BytesIO()
        self._canvas = Canvas(self._data, letter, invariant=True, pageCompression=False)
        self._canvas.setTitle(reference)
        self._canvas.setAuthor("")
        self._canvas.setSubject("")
        self._canvas.setCreator("")
        self._font: tuple[str, float] = (_PLAIN, 9)
        self.y: float = _TOP

    def style(self, size: float, colour: Color = black, font: str = _PLAIN) -> None:
        self._font = (font, size)
        self._canvas.setFont(font, size)
        self._canvas.addLiteral(f"{_rgb(colour)} rg")

    def write(self, x: float, y: float, text: str, ends_there: bool = False) -> None:
        start = x - _width(text, *self._font) * ends_there
        # As `drawString`, in a fifth of the time. In hexadecimal, a text needs no escaping.
        self._canvas.addLiteral(f"BT {start:.1f} {y:.1f} Td <{text.encode(_ENCODING).hex()}> Tj ET")

    def lines(self, x: float, y: float, lines: Sequence[str]) -> None:
        for index, line in enumerate(lines):
            self.write(x, y - index * _LINE, line)

    def fill(self, colour: Color, top: float, height: float, x: float = _LEFT, right: float = _RIGHT) -> None:
        self._canvas.addLiteral(f"q {_rgb(colour)} rg {x} {top - height:.1f} {right - x} {height} re f Q")

    def make_room(self, height: float) -> bool:
        """Starts a new page if this one has less left, and says whether it did."""
        if self.y - height >= _BOTTOM:
            return False
        self._end_page()
        return True

    def finish(self) -> bytes:
        count = self._canvas.getPageNumber()
        self._end_page()
        self._canvas.beginForm("count")
        self.style(7.5, _FAINT)
        self.write(_RIGHT - 6, 36, str(count))
        self._canvas.endForm()
        self._canvas.save()
        return self._data.getvalue()

    def _end_page(self) -> None:
        self.style(7.5, _FAINT)
        self.write(_LEFT, 36, self._reference)
        self.write(_RIGHT - 6, 36, f"Page {self._canvas.getPageNumber()} of ", ends_there=True)
        # The count of pages is not known yet, so each page refers to a form that `finish` fills.
        self._canvas.doForm("count")
        self._canvas.showPage()
        self.y = _TOP


def _letterhead(pages: _Pages, data: Mapping[str, Any]) -> None:
    title = data["title"].upper()
    pages.style(12, _INK, _BOLD)
    pages.write(_LEFT, _TOP - 12, "Independent System Operator")
    pages.style(min(15, 310 / _width(title, _BOLD, 1)), _INK, _BOLD)
    pages.write(_RIGHT, _TOP - 12, title, ends_there=True)
    pages.fill(_INK, _TOP - 20, 1.6)

    top, room = _TOP - 42, _FACTS_LEFT - _LEFT - 24
    name = list(_wrapped(data["customer"]["name"], room, 11, _BOLD))
    address = list(_wrapped(data["customer"]["address"], room, 9))
    _caption(pages, _LEFT, top, "Customer")
    pages.style(11, black, _BOLD)
    pages.lines(_LEFT, top - 14, name)
    pages.style(9)
    pages.lines(_LEFT, top - 16 - _LINE * len(name), address)
    for index, (fact, value) in enumerate(data["facts"]):
        if _width(f"{fact}   {value}", _PLAIN, 9) > _RIGHT - _FACTS_LEFT:
            raise _DoesNotFitError
        pages.style(9, _FAINT)
        pages.write(_FACTS_LEFT, top - index * _LINE, fact)
        pages.style(9)
        pages.write(_RIGHT, top - index * _LINE, value, ends_there=True)
    pages.y = top - 4 - _LINE * max(len(data["facts"]), 1 + len(name) + len(address))


def _panels(pages: _Pages, data: Mapping[str, Any]) -> None:
    top, total, x = pages.y, data["total"], _TOTAL_LEFT + 11
    notices = [line for notice in data["notices"] for line in _wrapped(notice, _TOTAL_LEFT - _LEFT - 32, 9)]
    terms = list(_wrapped(total["terms"], _RIGHT - x - 11, 9))
    height = max(32 + _LINE * len(notices), 54 + _LINE * len(terms))
    if top - height < _BOTTOM:
        raise _DoesNotFitError
    pages.fill(_TINT, top, height, right=_TOTAL_LEFT - 10)
    pages.fill(_TINT, top, height, x=_TOTAL_LEFT)
    _caption(pages, _LEFT + 11, top - 17, "Notices")
    pages.style(9)
    pages.lines(_LEFT + 11, top - 31, notices)
    _caption(pages, x, top - 17, total["caption"])
    pages.style(min(19, 270 / len(total["amount"])), _INK, _BOLD)
    pages.write(x, top - 40, total["amount"])
    pages.style(9)
    pages.lines(x, top - 55, terms)
    pages.y -= height


def _caption(pages: _Pages, x: float, y: float, text: str) -> None:
    pages.style(7.5, _FAINT, _BOLD)
    pages.write(x, y, text.upper())


def _listing(pages: _Pages, table: Mapping[str, Any]) -> None:
    """As `render.pdf.table` describes it. The header is repeated on each page."""
    size, texts, total = 8 if len(table["columns"]) > 5 else 9, table["texts"], table["total"]
    edges = _column_edges(table, size)
    room = edges[texts] - edges[texts - 1] - 2 * _INSET

    def write(cells: Sequence[str], y: float) -> None:
        for index, cell in enumerate(cells):
            x = edges[index] + _INSET if index < texts else edges[index + 1] - _INSET
            if cell:
                pages.write(x, y, cell, ends_there=index >= texts)

    def header() -> None:
        pages.fill(_INK, pages.y, _ROW)
        pages.style(size, white, _BOLD)
        write(table["columns"], pages.y - 10)
        pages.y -= _ROW
        pages.style(size)

    pages.make_room(32 + 3 * _ROW)
    pages.style(10.5, _INK, _BOLD)
    pages.write(_LEFT, pages.y - 25, table["heading"])
    pages.y -= 32
    header()
    for number, row in enumerate(table["rows"], 1):
        first, *more = list(_wrapped(row[texts - 1], room, size)) or [""]
        height = _ROW + _LINE * len(more)
        if pages.make_room(height + _TOTAL_ROW * bool(total and number == len(table["rows"]))):
            header()
        write([*row[: texts - 1], first, *row[texts:]], pages.y - 10)
        pages.lines(edges[texts - 1] + _INSET, pages.y - 10 - _LINE, more)
        pages.y -= height
        pages.fill(_RULE, pages.y, 0.4)
    if total:
        pages.fill(_TINT, pages.y, _TOTAL_ROW)
        pages.fill(_INK, pages.y, 0.9)
        pages.style(size, black, _BOLD)
        write([total[0], *[""] * (len(edges) - 1 - len(total)), *total[1:]], pages.y - 13.5)
        pages.y -= _TOTAL_ROW


def _column_edges(table: Mapping[str, Any], size: float) -> list[float]:
    """Each column is as wide as its widest cell, but the last of the text columns, which takes the rest."""
    names, stretched = table["columns"], table["texts"] - 1
    totals = [""] * (len(names) - len(table["total"][1:])) + table["total"][1:]
    widths = [
        2 * _INSET
        + max(
            _width(name, _BOLD, size),
            _width(total, _BOLD, size),
            *(_width(row[index], _PLAIN, size) for row in table["rows"] if index != stretched),
        )
        for index, (name, total) in enumerate(zip(names, totals, strict=True))
    ]
    spare = _RIGHT - _LEFT - sum(widths)
    if spare < 0:
        raise _DoesNotFitError
    widths[stretched] += spare
    return list(accumulate(widths, initial=_LEFT))


def _wrapped(text: str, room: float, size: float, font: str = _PLAIN) -> Iterator[str]:
    for paragraph in text.splitlines():
        if _width(paragraph, font, size) <= room:
            yield paragraph
            continue
        line = ""
        for word in paragraph.split():
            if _width(word, font, size) > room:
                raise _DoesNotFitError
            if line and _width(f"{line} {word}", font, size) > room:
                yield line
                line = ""
            line = f"{line} {word}".lstrip()
        yield line


def _width(text: str, font: str, size: float) -> float:
    try:
        return sum(map(_letter_widths(font).__getitem__, text)) * size
    except KeyError:
        raise _DoesNotFitError from None


@cache
def _letter_widths(font: str) -> dict[str, float]:
    letters = filter(str.isprintable, bytes(range(256)).decode(_ENCODING, "ignore"))
    return {each: stringWidth(each, font, 1) for each in letters}


@cache
def _rgb(colour: Color) -> str:
    return " ".join(f"{part:.3f}" for part in colour.rgb())
