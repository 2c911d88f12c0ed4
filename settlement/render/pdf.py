"""The one design of every PDF: a letterhead, a panel beside the total, then paragraphs and tables.

No text is cut or taken for markup. What is too wide wraps, and what is too long continues on the next page.
"""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from decimal import Decimal
from itertools import accumulate, pairwise

from settlement.render.customer import ISO, Customer, Issuer
from settlement.render.pages import (
    FAINT,
    INK,
    LEFT,
    RIGHT,
    RULE,
    SMALL,
    TINT,
    WHITE,
    Column,
    Line,
    Pages,
    Style,
)

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_PLAIN, _CAPTION, _HEADING = Style(), Style(7.5, FAINT, True), Style(10.5, INK, True)
_GAP: Line = ("", Style(3))
_FACTS_LEFT, _TOTAL_LEFT, _PANEL_INSET, _CELL_INSET = 335, 371, 11, 6
_NARROWEST_TEXT, _WIDEST_NUMBER = 90, 130
# ReportLab's fonts are shared, and are not safe in threads.
_ONE_AT_A_TIME = threading.Lock()

# Values by their names. An empty one is left out.
Facts = Mapping[str, str | None]


@dataclass(frozen=True)
class Table:
    """The first `texts` columns hold text, and the rest numbers. `total` is a name and the last cells."""

    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    texts: int = 1
    total: Sequence[str] = ()


@dataclass(frozen=True)
class Panel:
    caption: str
    paragraphs: Sequence[str] = ()
    facts: Facts = field(default_factory=dict)


@dataclass(frozen=True)
class Total:
    caption: str
    amount: str
    terms: str = ""


@dataclass(frozen=True)
class Letter:
    """All that a PDF shows. `reference` is at the foot of each page, and `terms` is the small print."""

    title: str
    reference: str
    customer: Customer
    _: KW_ONLY
    facts: Facts
    panel: Panel
    total: Total | None = None
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    terms: str = ""
    issuer: Issuer = ISO


def pdf(letter: Letter) -> bytes:
    with _ONE_AT_A_TIME:
        pages = Pages(letter.reference)
        _letterhead(pages, letter)
        _addressee(pages, letter)
        _panels(pages, letter.panel, letter.total)
        for paragraph in letter.paragraphs:
            _paragraph(pages, paragraph, _PLAIN, above=8)
        for table in letter.tables:
            _table(pages, table)
        _paragraph(pages, letter.terms, SMALL, above=10)
        return pages.finish()


def long_date(day: date) -> str:
    """A date in words. The names of `strftime` would follow the locale."""
    return f"{_MONTHS[day.month - 1]} {day.day}, {day.year}"


def number(value: Decimal | None) -> str:
    return "" if value is None else f"{value:,f}"


def _letterhead(pages: Pages, letter: Letter) -> None:
    issuer, title, middle = letter.issuer, letter.title.upper(), LEFT + 200
    lines = pages.wrapped(issuer.name, middle - LEFT - 10, Style(12, INK, True))
    for text in filter(None, (issuer.address, issuer.contact)):
        lines += pages.wrapped(text, middle - LEFT - 10, SMALL)
    name = pages.wrapped(title, RIGHT - middle, Style(13, INK, True))
    pages.band([Column(LEFT, middle, lines), Column(middle, RIGHT, name, aligned_right=True)])
    pages.y -= 4
    pages.fill(INK, 1.6)
    pages.y -= 13


def _addressee(pages: Pages, letter: Letter) -> None:
    customer, room = letter.customer, _FACTS_LEFT - LEFT - 24
    lines = [
        ("CUSTOMER", _CAPTION),
        _GAP,
        *pages.wrapped(customer.name, room, Style(11, bold=True)),
        *pages.wrapped(customer.address or "", room, _PLAIN),
    ]
    names, values = _facts(pages, letter.facts, _FACTS_LEFT, RIGHT)
    values.aligned_right = True
    pages.band([Column(LEFT, LEFT + room, lines), names, values])
    pages.y -= 11


def _facts(pages: Pages, facts: Facts, left: float, right: float) -> tuple[Column, Column]:
    """A column of names and one of their values, line for line."""
    shown, faint = {name: value for name, value in facts.items() if value}, Style(colour=FAINT)
    middle = left + 12 + max((pages.width(name, faint) for name in shown), default=0)
    names, values = Column(left, middle, []), Column(middle, right, [], pairs_with_left=True)
    for name, value in shown.items():
        lines = pages.wrapped(value, right - middle, _PLAIN)
        names.lines += [(name, faint), *[("", faint)] * (len(lines) - 1)]
        values.lines += lines
    return names, values


def _panels(pages: Pages, panel: Panel, total: Total | None) -> None:
    edge = _TOTAL_LEFT - 10 if total else RIGHT
    left, right = LEFT + _PANEL_INSET, edge - _PANEL_INSET
    lines = [(panel.caption.upper(), _CAPTION), _GAP] if panel.caption else []
    for paragraph in panel.paragraphs:
        lines += [*pages.wrapped(paragraph, right - left, _PLAIN if total else _HEADING), _GAP]
    names, values = _facts(pages, panel.facts, left, right)
    values.lines[:0] = [("", style) for _, style in lines]
    columns, tinted = [Column(left, right, lines + names.lines), values], [(LEFT, edge, TINT)]
    if total:
        left, right = _TOTAL_LEFT + _PANEL_INSET, RIGHT - _PANEL_INSET
        lines = [
            *pages.wrapped(total.caption.upper(), right - left, _CAPTION),
            _GAP,
            (total.amount, Style(min(19, 270 / len(total.amount)), INK, True)),
            *pages.wrapped(total.terms, right - left, _PLAIN),
        ]
        columns.append(Column(left, right, lines))
        tinted.append((_TOTAL_LEFT, RIGHT, TINT))
    pages.band(columns, 9, tinted)


def _paragraph(pages: Pages, text: str, style: Style, above: float) -> None:
    pages.y -= above
    pages.band([Column(LEFT, RIGHT, pages.wrapped(text, RIGHT - LEFT, style))])


def _table(pages: Pages, table: Table) -> None:
    """Draws a table. Each further page repeats its heading and header, and the total stays with a row."""
    size, edges = _size_and_edges(pages, table)
    spans = [(left + _CELL_INSET, right - _CELL_INSET) for left, right in pairwise(edges)]

    def cells(row: Sequence[str], style: Style) -> list[Column]:
        return [
            Column(left, right, pages.wrapped(text, right - left + 0.1, style), index >= table.texts)
            for index, (text, (left, right)) in enumerate(zip(row, spans, strict=True))
        ]

    def head(heading: str) -> None:
        _paragraph(pages, heading, _HEADING, above=0)
        pages.y -= 4
        pages.band(cells(table.columns, Style(size, WHITE, True)), 1.5, [(LEFT, RIGHT, INK)])

    def head_again() -> None:
        head(table.heading and f"{table.heading} (continued)")

    plain, bold = Style(size), Style(size, bold=True)
    if not pages.make_room(100):
        pages.y -= 14
    head(table.heading)
    for count, row in enumerate(table.rows, 1):
        columns = cells(row, plain)
        height = min(8, max(len(column.lines) for column in columns)) * plain.height + 3
        if pages.make_room(height + (21 if table.total and count == len(table.rows) else 0)):
            head_again()
        pages.band(columns, 1.2, on_new_page=head_again)
        pages.fill(RULE, 0.4)
    if table.total:
        name = Column(spans[0][0], RIGHT, [(table.total[0], bold)])
        pages.band([name, *cells(_total_row(table), bold)], 4, [(LEFT, RIGHT, TINT)])


def _total_row(table: Table) -> list[str]:
    amounts = table.total[1:]
    return [*[""] * (len(table.columns) - len(amounts)), *amounts]


def _size_and_edges(pages: Pages, table: Table) -> tuple[float, list[float]]:
    """The largest type in which the numbers leave room for the texts, and where each column starts."""
    plain, bold, insets = Style(1), Style(1, bold=True), 2 * _CELL_INSET
    widest = [
        max(pages.width(name, bold), pages.width(total, bold), *(pages.width(text, plain) for text in cells))
        for name, total, *cells in zip(table.columns, _total_row(table), *table.rows, strict=True)
    ]
    for size in range(8 if len(widest) > 5 else 9, 4, -1):
        texts = [insets + size * width for width in widest[: table.texts]]
        numbers = [insets + min(size * width, _WIDEST_NUMBER) for width in widest[table.texts :]]
        spare = RIGHT - LEFT - sum(numbers)
        if spare >= sum(min(width, _NARROWEST_TEXT) for width in texts):
            break
    # From the narrowest up, a column of text takes what it needs, or else an equal share of what is left.
    for done, index in enumerate(sorted(range(len(texts)), key=texts.__getitem__)):
        texts[index] = min(texts[index], spare / (len(texts) - done))
        spare -= texts[index]
    widths = texts + numbers
    widths[max(table.texts - 1, 0)] += spare
    return size, list(accumulate(widths, initial=LEFT))
