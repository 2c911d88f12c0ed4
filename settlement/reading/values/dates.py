"""Dates. With slashes the month comes first, unless something in the file casts doubt."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import polars as pl

from settlement.reading.values.converted import Converted, each_different
from settlement.reading.values.words import BLANKS

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MIDNIGHT = re.compile(r"([T ]0?0:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)?| 12:00(:00)? AM)$", re.IGNORECASE)
_SLASHED = re.compile(r"(?P<month>\d\d?)[/-](?P<day>\d\d?)[/-](?P<year>\d{4}|\d\d)", re.ASCII)
_FORMS = (
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)", re.ASCII),
    re.compile(r"(?P<year>(19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)", re.ASCII),
    _SLASHED,
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})", re.ASCII),
    re.compile(r"(?P<day>\d\d?)[ -](?P<month>[A-Za-z]{3,9})[ -](?P<year>\d{4}|\d\d)", re.ASCII),
    re.compile(r"([A-Za-z]{3,9}, )?(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})", re.ASCII),
)
# A spreadsheet takes 30 and later for the last century, while its user may mean an open end.
_LAST_SHORT_YEAR = 29
_WRITE = "write it as 2005-06-15"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class DateOrder:
    """Why a date such as 1/2/2024 cannot be taken month first in this file, if there is a reason."""

    doubt: str | None = None
    # Whether every date such as 05/06/07 could also begin with its year.
    may_be_year_first: bool = True

    @classmethod
    def of(cls, texts: Iterable[str], continental: bool = False) -> "DateOrder":
        found = [match for text in texts if (match := _SLASHED.match(text.strip(BLANKS)))]
        if any(int(match["month"]) > 12 >= int(match["day"]) for match in found):
            return cls("other dates in the file have the day first")
        if continental and not any(int(match["day"]) > 12 for match in found):
            return cls("the file is saved in a European way")
        return cls(None, all(map(_may_be_year_first, found)))

    def parse(self, cell: str) -> date | None:
        """Reads a date, or None from an empty cell. Raises ValueError with the cause."""
        text = _MIDNIGHT.sub("", cell.strip(BLANKS)[:100])
        if not text:
            return None
        match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
        if match is None:
            raise ValueError(f"{_why_no_date(text)}: {_WRITE}")
        month, day = _month(match["month"]), int(match["day"])
        if match.re is _SLASHED and month != day and day <= 12:
            if month > 12:
                raise ValueError(f"it has the day first, where the month is expected: {_WRITE}")
            if self.doubt:
                raise ValueError(f"its day and month are ambiguous, as {self.doubt}: {_WRITE}")
        year = int(match["year"])
        if len(match["year"]) == 2:
            if year > _LAST_SHORT_YEAR:
                raise ValueError(f"the century of its year of two digits is ambiguous: {_WRITE}")
            if match.re is _SLASHED and self.may_be_year_first and _may_be_year_first(match):
                raise ValueError(f"its year of two digits could stand first or last: {_WRITE}")
            year += 2000
        try:
            return date(year, month, day)
        except ValueError:
            raise ValueError("there is no such date") from None


def _may_be_year_first(match: re.Match[str]) -> bool:
    return all(len(part) == 2 for part in match.groups()) and int(match["day"]) <= 12


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(text.lower())), 0)


def _why_no_date(text: str) -> str:
    if re.fullmatch(r"\d{5}(\.0+)?", text):
        return "it looks like a spreadsheet's day number, not a date"
    if re.fullmatch(r"\d\d?[/.-]\w{1,3}[/.-]\d\d", text):
        return "a year of two digits is ambiguous"
    if re.search(r"\d[T ]\d\d?:\d\d", text):
        return "it is not a date alone, but has a time of day"
    return "it is not a date"


def read_dates(cells: pl.Series, order: DateOrder) -> Converted:
    return each_different(cells, order.parse, pl.Date())


def minute_of(moment: datetime) -> int:
    return (moment - _EPOCH) // _MINUTE
