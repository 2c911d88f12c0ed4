"""Typesets a template. Data reaches it as JSON, never as markup, so a user's text stays text."""

import json
import re
import threading
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst

from settlement.render.customer import Customer

SIGNS = "Amounts are in US dollars. A positive amount is due to the ISO, and a negative one to the customer."
_TEMPLATES = Path(__file__).parent / "templates"
_FONT_PACKAGES = ("fontpkg_source_sans_3", "noto_cjk_sans_jp_regular")
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
# Controls, and the marks that would reorder the text around them.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_LONGEST_TEXT = 600
_MOST_LINES = 8
_each_thread = threading.local()


def typeset(template: str, data: Mapping[str, Any]) -> bytes:
    compilers = vars(_each_thread)
    if template not in compilers:
        compilers[template] = typst.Compiler(_TEMPLATES / f"{template}.typ", font_paths=_fonts())
    pdf: bytes = compilers[template].compile(sys_inputs={"data": json.dumps(printable(data))}, pdf_tags=False)
    return pdf


def table(
    heading: str,
    columns: Sequence[str],
    rows: Sequence[Sequence[str]],
    *,
    texts: int,
    total: Sequence[str] = (),
) -> dict[str, Any]:
    """The first `texts` columns hold text, and the last of those stretches. The rest hold numbers."""
    return {"heading": heading, "columns": columns, "rows": rows, "texts": texts, "total": total}


def addressee(customer: Customer) -> dict[str, str]:
    return {"name": customer.name, "address": customer.address or ""}


def long_date(day: date) -> str:
    """Not `strftime`, whose names follow the locale."""
    return f"{_MONTHS[day.month - 1]} {day.day}, {day.year}"


def number(value: Decimal | None) -> str:
    return "" if value is None else f"{value:,f}"


@cache
def _fonts() -> typst.Fonts:
    """Only fonts that were installed with the package, so that every machine sets the same page."""
    return typst.Fonts(include_system_fonts=False, font_paths=[str(files(name)) for name in _FONT_PACKAGES])


def printable(value: Any) -> Any:
    """The data with its texts cut to a length that a page can hold, and with no control characters."""
    if isinstance(value, str):
        lines = _UNPRINTABLE.sub(" ", value).split("\n", _MOST_LINES - 1)
        text = "\n".join(line.replace("\n", " ") for line in lines)
        return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
    if isinstance(value, Mapping):
        return {name: printable(item) for name, item in value.items()}
    return [printable(item) for item in value] if isinstance(value, Sequence) else value
