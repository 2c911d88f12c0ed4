"""What a workbook's XML says and the library does not: formats, merged cells, missing values and size.

Of the libraries, fastexcel tells none of these and python-calamine only merged cells. openpyxl tells all but
the size, and `python -m benchmarks sheets` shows what it would cost.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache
from posixpath import join, normpath
from string import ascii_uppercase, digits
from typing import NamedTuple

from settlement.core.errors import InputError
from settlement.reading import limits
from settlement.reading.formats.archive import members
from settlement.reading.formats.number_formats import BUILT_IN, Shown, shown_by
from settlement.reading.formats.xml import XmlReader
from settlement.tables.problems import past_limit, unreadable

DAMAGED = "it is not a whole .xlsx workbook"


class Block(NamedTuple):
    """A rectangle of cells. Rows and columns count from 0."""

    rows: range
    columns: range


@dataclass
class Survey:
    """What one sheet's XML says.

    `formats` is by column, then by row; `uncalculated` has formulas with no saved value.
    """

    formats: dict[int, dict[int, Shown]] = field(default_factory=lambda: defaultdict(dict))
    merged: list[Block] = field(default_factory=list)
    uncalculated: list[Block] = field(default_factory=list)


def survey_sheets(data: bytes, file: str) -> list[Survey]:
    """One for each sheet, in order. Raises InputError for a workbook that is damaged or past a limit."""
    parts = {name.lower().replace("\\", "/"): part for name, part in members(data, file)}
    book = _Book()
    try:
        for name in ("_rels/workbook.xml.rels", "workbook.xml", "styles.xml", "sharedstrings.xml"):
            if f"xl/{name}" in parts:
                _BookReader(file, book).read(parts[f"xl/{name}"])
        surveys = []
        for link in book.sheets:
            sheet = _SheetReader(file, book)
            # Taken out, so that many sheets cannot name one large part.
            sheet.read(parts.pop(book.parts.get(link, ""), b""))
            surveys.append(sheet.survey)
    except InputError as error:
        if error.problems[0].code == "past_a_limit":
            raise
        raise unreadable(file, DAMAGED) from None
    return surveys


@dataclass
class _Book:
    # Each sheet's link, and the part that each link names.
    sheets: list[str] = field(default_factory=list)
    parts: dict[str, str] = field(default_factory=dict)
    # Whether its writer says that it did not calculate the formulas.
    has_placeholders: bool = False
    codes: dict[str, str] = field(default_factory=BUILT_IN.copy)
    styles: list[str] = field(default_factory=list)
    text_lengths: list[int] = field(default_factory=list)
    # Of the shared texts, counted once for each cell that shows one, as the library copies them.
    text_bytes: int = 0


class _BookReader(XmlReader):
    def __init__(self, file: str, book: _Book) -> None:
        super().__init__(file)
        self.book, self.length = book, 0

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        book, parent = self.book, self.path[-1] if self.path else ""
        given = defaultdict(str, {key.rpartition(":")[2]: value for key, value in attributes.items()})
        if name == "Relationship":
            book.parts[given["Id"]] = normpath(join("/xl", given["Target"])).lstrip("/").lower()
        elif (parent, name) == ("sheets", "sheet"):
            book.sheets.append(given["id"])
        elif name == "calcPr":
            on_load, on_save = given["fullCalcOnLoad"], given["calcOnSave"]
            book.has_placeholders = on_load in ("1", "true") or on_save in ("0", "false")
        elif (parent, name) == ("numFmts", "numFmt"):
            book.codes[given["numFmtId"]] = given["formatCode"]
        elif (parent, name) == ("cellXfs", "xf"):
            book.styles.append(given["numFmtId"])
        elif name == "sst" and int(given["uniqueCount"] or 0) > limits.SHEET_CELLS:
            # The library makes room for each text that is declared.
            raise past_limit(self.file, "cells in a sheet", limits.SHEET_CELLS)

    def closed(self, name: str, text: str) -> None:
        if name == "t":
            self.length += len(text.encode())
        elif name == "si":
            self.book.text_lengths.append(self.length)
            self.length = 0


class _SheetReader(XmlReader):
    def __init__(self, file: str, book: _Book) -> None:
        super().__init__(file)
        self.book, self.survey = book, Survey()
        styles = ((str(at), shown_by(book.codes.get(style, ""))) for at, style in enumerate(book.styles))
        self.formats = {style: shown for style, shown in styles if shown}
        self.row = self.column = -1
        self.height = self.width = 0
        self.cell: dict[str, str] = {}
        self.formula: dict[str, str] | None = None
        self.value: str | None = None

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        if name == "c":
            self.cell, self.formula, self.value = attributes, None, None
            place = attributes.get("r")
            self.row, self.column = _place(place) if place else (self.row, self.column + 1)
        elif name == "f":
            self.formula = attributes
        elif name == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif name == "mergeCell":
            self.survey.merged.append(_block(attributes["ref"]))

    def closed(self, name: str, text: str) -> None:
        if name in ("v", "is"):
            self.value = text
        elif name == "c" and (self.value is not None or self.formula is not None):
            self._filled_cell()

    def _filled_cell(self) -> None:
        row, column, kind = self.row, self.column, self.cell.get("t", "n")
        if row >= self.height or column >= self.width:
            # The library makes room for the whole rectangle up to the farthest cell.
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            if self.height * self.width > limits.SHEET_CELLS:
                raise past_limit(self.file, "cells in a sheet", limits.SHEET_CELLS)
        if kind == "s" and self.value:
            self.book.text_bytes += self.book.text_lengths[int(self.value)]
            if self.book.text_bytes > limits.WORKBOOK_TEXT_BYTES:
                raise past_limit(self.file, "bytes of text in its cells", limits.WORKBOOK_TEXT_BYTES)
        # Text is shown as it was typed, whatever its format.
        elif kind == "n" and (shown := self.formats.get(self.cell.get("s", "0"))):
            self.survey.formats[column][row] = shown
        if self.formula is not None and self._lacks_value(kind):
            whole = self.formula.get("ref") if self.formula.get("t") == "array" else None
            here = Block(range(row, row + 1), range(column, column + 1))
            self.survey.uncalculated.append(_block(whole) if whole else here)

    def _lacks_value(self, kind: str) -> bool:
        if self.book.has_placeholders:
            return (self.value or "").strip() in ("", "0", "0.0") and kind not in ("s", "inlineStr")
        # A formula that gives text may give an empty one.
        return self.value is None or (not self.value and kind not in ("str", "inlineStr"))


def _block(reference: str) -> Block:
    first, _, last = reference.replace("$", "").partition(":")
    (top, left), (bottom, right) = _place(first), _place(last or first)
    return Block(range(top, bottom + 1), range(left, right + 1))


def _place(reference: str) -> tuple[int, int]:
    """The row and column of a cell such as B7. Raises ValueError."""
    letters = reference.rstrip(digits)
    return int(reference[len(letters) :]) - 1, _column(letters)


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = number * 26 + ascii_uppercase.index(letter) + 1
    return number - 1
