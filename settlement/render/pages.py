"""Letter-sized pages that are filled from the top with lines of text, side by side in columns."""

import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from reportlab.lib.pagesizes import letter
from reportlab.pdfgen.canvas import Canvas

from settlement.render.fonts import HELVETICA_ENCODING, helvetica, installed_fonts

# In points, from the page's left and bottom edges.
LEFT, RIGHT, _TOP, _BOTTOM, _FOOT = 54, 558, 742, 61, 36
# Red, green and blue, as a PDF takes them.
BLACK, WHITE, INK = "0 0 0", "1 1 1", ".09 .212 .365"
FAINT, TINT, RULE = ".357 .4 .459", ".933 .949 .969", ".812 .839 .875"


class Style(NamedTuple):
    size: float = 9
    colour: str = BLACK
    bold: bool = False

    @property
    def height(self) -> float:
        return self.size * 1.3


SMALL = Style(7.5, FAINT)
Line = tuple[str, Style]


@dataclass(slots=True)
class Column:
    left: float
    right: float
    lines: list[Line]
    aligned_right: bool = False
    # Each line is read after the one on its left, as a value is after its name. Copied text keeps that order.
    pairs_with_left: bool = False


class Pages:
    """`y` is where the free part of the page starts."""

    def __init__(self, reference: str) -> None:
        self._reference = reference
        self._set_line = installed_fonts().set_line
        self._data = io.BytesIO()
        self._canvas = Canvas(self._data, letter, invariant=True, pageCompression=False)
        self._canvas.setTitle(reference)
        self._canvas.setAuthor("")
        self._canvas.setSubject("")
        self._canvas.setCreator("")
        self._style: Style | None = None
        self.y: float = _TOP

    def width(self, text: str, style: Style) -> float:
        return self._set_line(text, style.bold)[0] * style.size

    def wrapped(self, text: str, room: float, style: Style) -> list[Line]:
        """The text as lines that fit. A word that is too wide by itself breaks anywhere."""
        if text.isprintable() and self.width(text, style) <= room:
            return [(text, style)] if text else []
        return [(line, style) for part in text.splitlines() for line in self._broken(part, room, style)]

    def _broken(self, text: str, room: float, style: Style) -> Iterator[str]:
        line = ""
        for word in text.split():
            if line and self.width(f"{line} {word}", style) <= room:
                line = f"{line} {word}"
                continue
            if line:
                yield line
            line = word if self.width(word, style) <= room else ""
            for each in word[len(line) :]:
                if line and self.width(line + each, style) > room:
                    yield line
                    line = ""
                line += each
        yield line

    def band(
        self,
        columns: Sequence[Column],
        padding: float = 0,
        tinted: Sequence[tuple[float, float, str]] = (),
        on_new_page: Callable[[], None] = lambda: None,
    ) -> None:
        """Draws columns across the page. What the page has no room for continues on the next.

        `tinted` gives the left, the right and the colour of each background.
        """
        while True:
            room, height, shown = self.y - _BOTTOM - 2 * padding, 0.0, []
            for index, column in enumerate(columns):
                depth, count = 0.0, 0
                for text, style in column.lines:
                    if (lower := depth + style.height) > room:
                        break
                    depth, count = lower, count + 1
                    shown.append((index - column.pairs_with_left, depth, index, text, style))
                height = max(height, depth)
                del column.lines[:count]
            for left, right, colour in tinted if shown else ():
                self.fill(colour, height + 2 * padding, left, right)
            for _, depth, index, text, style in sorted(shown):
                column = columns[index]
                x = column.right - self.width(text, style) if column.aligned_right else column.left
                self._write(x, self.y - padding - depth + 0.32 * style.size, text, style)
            self.y -= height + 2 * padding
            if not any(column.lines for column in columns):
                return
            self._end_page()
            on_new_page()

    def fill(self, colour: str, height: float, left: float = LEFT, right: float = RIGHT) -> None:
        box = f"{left:.1f} {self.y - height:.1f} {right - left:.1f} {height:.1f}"
        self._canvas.addLiteral(f"q {colour} rg {box} re f Q")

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
        self._write(RIGHT - 6, _FOOT, str(count), SMALL)
        self._canvas.endForm()
        self._canvas.save()
        return self._data.getvalue()

    def _write(self, x: float, y: float, text: str, style: Style) -> None:
        canvas, usual = self._canvas, helvetica(style.bold)
        if text and style != self._style:
            self._style = style
            canvas.setFont(usual.name, style.size)
            canvas.addLiteral(f"{style.colour} rg")
        for font, part, width in self._set_line(text, style.bold)[1]:
            if font is usual:
                # As `drawString`, in a fifth of the time. In hexadecimal, a text needs no escaping.
                data = part.encode("ascii" if part.isascii() else HELVETICA_ENCODING)
                canvas.addLiteral(f"BT {x:.1f} {y:.1f} Td <{data.hex()}> Tj ET")
            else:
                canvas.saveState()
                canvas.setFont(font.name, style.size)
                canvas.drawString(x, y, part)
                canvas.restoreState()
            x += width * style.size

    def _end_page(self) -> None:
        for number, (text, _) in enumerate(self.wrapped(self._reference, RIGHT - LEFT - 70, SMALL)):
            self._write(LEFT, _FOOT - number * SMALL.height, text, SMALL)
        page = f"Page {self._canvas.getPageNumber()} of "
        self._write(RIGHT - 6 - self.width(page, SMALL), _FOOT, page, SMALL)
        # The count of pages is not known yet, so each page refers to a form that `finish` fills.
        self._canvas.doForm("count")
        self._canvas.showPage()
        self._style, self.y = None, _TOP
