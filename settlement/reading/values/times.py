"""Timestamps as people write them: a date, a clock time, and a zone in the cell or else in its header."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache

import polars as pl

from settlement.core.clock import PACIFIC
from settlement.reading.values.converted import Converted, as_text, distinct, each_different
from settlement.reading.values.dates import DateOrder, minute_of
from settlement.reading.values.words import BLANKS

_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "PST": -8, "PDT": -7, "MST": -7, "MDT": -6}
_OFFSETS |= {"CST": -6, "CDT": -5, "EST": -5, "EDT": -4, "PACIFICSTANDARD": -8, "PACIFICDAYLIGHT": -7}
ZONE = (
    r"(?:UTC|GMT) ?[-+\u2212] ?\d\d?(?::?\d\d)?|[-+\u2212]\d\d:?\d\d|UTC|GMT|[PMCE][SD]T|P?PT"
    r"|(?:US/)?Pacific(?: (?:Standard|Daylight|Prevailing))?(?: Time)?|America/Los[ _]Angeles"
)
_CLOCK = (
    r"(?P<hour>\d\d?)(?=:| ?[AP]\.?M)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r" ?(?:(?P<half>[AP])\.?M\.?)?"
)
_WRITTEN = re.compile(
    rf"(?P<date>[^:]{{6,}}?)(?:T|,? +){_CLOCK} *\(?(?P<zone>{ZONE}|Z|[-+]\d\d?)?\)?", re.ASCII | re.IGNORECASE
)
_SECOND = timedelta(seconds=1)
_EXAMPLE = "2005-06-15T13:00-07:00"
_NO_ZONE = (
    f"without a UTC offset it is ambiguous: write it as {_EXAMPLE},"
    " or set the parameter local_timestamps to true if such times are Pacific clock time"
)


@cache
def zone_named(name: str) -> tzinfo | None:
    """The zone of a text that ZONE matches. `PST` is eight hours behind UTC in summer too."""
    if offset := re.search(r"([-+\u2212]) ?(\d\d?):?(\d\d)?$", name):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span) if span <= timedelta(hours=14) else None
    hours = _OFFSETS.get(name.upper().replace(" ", "").removesuffix("TIME"))
    return PACIFIC if hours is None else timezone(timedelta(hours=hours))


def clock_times(cells: pl.Series) -> pl.Series:
    """The cells as text, without the dates that a workbook's reader gives to a time of day or to 24:00."""
    return (
        cells.cast(pl.String)
        .str.strip_chars(BLANKS)
        .str.replace(r"^1899-12-3[01][ T]", "")
        .str.replace(r"^1900-01-01[ T]00:00", "24:00")
    )


def read_instants(
    cells: pl.Series, *, utc: bool = False, zone: tzinfo | None = None, ends: bool = False
) -> Converted:
    """Timestamps as minutes since 1970. Those that name no zone are in `zone`, or with `utc` in UTC.

    With `ends` they close periods, so :14 and :59 stand for :15 and the full hour. A clock time that a
    change of the clocks repeats or skips has a cause and a value too, so that it stops only its own day.
    """
    is_text = cells.dtype in (pl.String, pl.Categorical)
    order = DateOrder(DateOrder.of(distinct(cells) if is_text else ()).doubt, may_be_year_first=False)
    date_of, zone = cache(order.parse), UTC if utc else zone
    doubts: dict[str, str] = {}

    def read(cell: str) -> int | None:
        if not (text := cell.strip(BLANKS)):
            return None
        moment = moment_in(text, date_of)
        if moment.tzinfo is None and zone is None:
            raise ValueError(_NO_ZONE)
        moment = _on_the_minute(moment.replace(tzinfo=moment.tzinfo or zone))
        if moment.tzinfo is PACIFIC and (doubt := _doubt(moment, ends)):
            doubts[cell] = doubt
        return minute_of(moment) + (ends and moment.minute % 5 == 4)

    values, causes = each_different(cells, read, pl.Int64())
    if doubts:
        doubted = as_text(cells).replace_strict(doubts, default=None, return_dtype=pl.String)
        causes = doubted if causes is None else causes.fill_null(doubted)
    return Converted(values, causes)


def moment_in(text: str, date_of: Callable[[str], date | None]) -> datetime:
    """Reads one timestamp, which may have no zone. Raises ValueError with the cause."""
    with suppress(ValueError):
        return _plausible(datetime.fromisoformat(text))
    # Some programs write midnight as the date alone.
    written = _WRITTEN.fullmatch(text[:100]) or _WRITTEN.fullmatch(f"{text[:100]} 0:00")
    if not written or not re.search(r"\d", written["date"]):
        raise ValueError(f"it is not a timestamp such as {_EXAMPLE}")
    hour, minute, second = (int(written[part] or 0) for part in ("hour", "minute", "second"))
    micro = int((written["fraction"] or "").ljust(6, "0")[:6])
    if written["half"] and hour <= 12:
        hour = hour % 12 + 12 * (written["half"].upper() == "P")
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=micro)
    zone = zone_named(written["zone"]) if written["zone"] else None
    if minute > 59 or second >= 60 or since_midnight > timedelta(days=1) or (written["zone"] and not zone):
        raise ValueError("there is no such time")
    return _plausible(datetime.combine(date_of(written["date"]) or date.min, time(), zone)) + since_midnight


def _plausible(moment: datetime) -> datetime:
    if not date.min.year < moment.year < date.max.year:
        raise ValueError("there is no such time")
    return moment


def _on_the_minute(moment: datetime) -> datetime:
    """A spreadsheet's times are binary fractions of a day, and drift as a column of them is filled down."""
    if not (moment.second or moment.microsecond):
        return moment
    nearest = (moment + 30 * _SECOND).replace(second=0, microsecond=0)
    if abs(nearest - moment) > _SECOND:
        raise ValueError("it is not on a whole minute")
    return nearest


def _doubt(moment: datetime, ends: bool) -> str | None:
    """Why a Pacific clock time is not one moment, if it is not."""
    first, second = moment.utcoffset() or timedelta(), moment.replace(fold=1).utcoffset() or timedelta()
    if first > second:
        return "the clocks went back, so this time came twice: write it with PDT or PST after it"
    # The hour before the clocks go forward does end at 2:00.
    if first < second and not (ends and moment.minute == 0):
        return "the clocks went forward, so there was no such time"
    return None
