"""Turns templates into pages. Every value is escaped, and a page loads nothing from anywhere else.

Nothing here knows of Airflow: whatever serves the pages says with `mount` where they are.
"""

import base64
import hashlib
import mimetypes
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from itertools import count
from pathlib import Path
from urllib.parse import quote, urlencode

import jinja2
import polars as pl
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from markupsafe import Markup

from settlement.core.clock import PACIFIC
from settlement.core.errors import InputError, SettlementError, report
from settlement.core.rounding import dollars, money
from settlement.operations.wording import for_the_browser
from settlement.render.customer import ISO
from settlement.web.visitor import visitor

_TEMPLATES = Path(__file__).with_name("templates")
_SCRIPT = (_TEMPLATES / "frame.js").read_text()
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
_NOTHING_FROM_ELSEWHERE = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'"
CONTENT_POLICY = f"{_NOTHING_FROM_ELSEWHERE}; form-action 'self'; script-src 'sha256-{_SCRIPT_HASH}'"
# A stored report is shown as it is, so it gets no script and no share in Airflow's login.
REPORT_POLICY = f"{_NOTHING_FROM_ELSEWHERE}; sandbox"


def mount(root: str, **helpers: object) -> None:
    """Sets the path under which the pages are served, and what else their templates may call."""
    _environment.globals |= {"root": root, **helpers}


def path_under(root: str, /, *segments: object, **query: object) -> str:
    given = urlencode({name: value for name, value in query.items() if value is not None}, doseq=True)
    path = "/".join([root.rstrip("/"), *(quote(str(segment), safe="") for segment in segments)])
    return path + (f"?{given}" if given else "")


def own_path(*segments: object, **query: object) -> str:
    return path_under(str(_environment.globals.get("root", "")), *segments, **query)


def see_other(*segments: object, **query: object) -> RedirectResponse:
    return RedirectResponse(own_path(*segments, **query), 303)


def attachment(name: str, data: bytes) -> Response:
    return Response(
        data,
        media_type=mimetypes.guess_type(name)[0] or "application/octet-stream",
        headers={"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"},
    )


def explained(error: object) -> str:
    """A refusal or a problem, with the pages' names for things in place of flags."""
    return for_the_browser(report(error.problems) if isinstance(error, InputError) else str(error))


def _is_fit_for(value: object, input_type: str) -> bool:
    """Whether an input of that type can hold the value. A browser empties a date that it cannot read."""
    text = str(value or "")
    if not text or input_type not in ("date", "month"):
        return True
    try:
        day = date.fromisoformat(text if input_type == "date" else f"{text}-01")
    except ValueError:
        return False
    return day.isoformat().startswith(text)


def _cell(value: object) -> object:
    """A value of a listing, as the command line's tables show it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,f}" if isinstance(value, Decimal) else value


def trimmed(rows: pl.DataFrame) -> pl.DataFrame:
    """Without the places past the cent that are zero in all of a column."""

    def trim(column: pl.Series) -> pl.Series:
        places = next(each for each in count(2) if (column.round(each) == column).all())
        return column.cast(pl.Decimal(38, places))

    return rows.with_columns(trim(each) for each in rows if getattr(each.dtype, "scale", 0) > 2)


def _largest(cents_by_party: Mapping[str, int]) -> list[tuple[str, int]]:
    return sorted(cents_by_party.items(), key=lambda each: -abs(each[1]))


def _spelled(day: date) -> str:
    return f"{day:%A}, {day.day} {day:%B %Y} ({day})"


def _pacific(moment: datetime) -> str:
    return f"{moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(PACIFIC):%Y-%m-%d %H:%M %Z}"


_environment = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_TEMPLATES),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    finalize=lambda value: "" if value is None else value,
    trim_blocks=True,
    lstrip_blocks=True,
)
_environment.globals |= {
    "own": own_path,
    "script": Markup(_SCRIPT),
    "ISO": ISO,
    "visitor": visitor,
    # What `mount` gives, or else each page.
    "issuer": lambda: ISO,
    "sections": (),
    **dict.fromkeys(("section", "view", "error")),
}
_environment.filters |= {
    "cell": _cell,
    "cents": lambda cents: money(dollars(cents)),
    "explained": explained,
    "heading": lambda name: re.sub("(?i)mwh", "MWh", name.replace("_", " ").capitalize()),
    "largest": _largest,
    "money": money,
    "pacific": _pacific,
    "spelled": _spelled,
    "trimmed": trimmed,
}
_environment.tests |= {"fit_for": _is_fit_for, "refusal": lambda found: isinstance(found, SettlementError)}


def page(template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    return HTMLResponse(_environment.get_template(f"{template}.html").render(values), status)
