"""The trading day: midnight to midnight in Pacific time, so 23, 24 or 25 hours."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from settlement.core.errors import SettlementError

PACIFIC = ZoneInfo("America/Los_Angeles")
_HOUR = timedelta(hours=1)


def day_start(day: date) -> datetime:
    """In UTC, where adding hours is safe across a clock change."""
    return datetime.combine(day, time(), PACIFIC).astimezone(UTC)


def hours_in(day: date) -> int:
    return (day_start(day + timedelta(days=1)) - day_start(day)) // _HOUR


def local_start(day: date, hour: int, minutes: int = 0) -> datetime:
    """The local time `minutes` into the day's `hour`, which counts from 1."""
    return (day_start(day) + timedelta(hours=hour - 1, minutes=minutes)).astimezone(PACIFIC)


def clock_hour_ending(day: date, hour: int) -> int:
    """The hour as the tariff names it. The long day has two hours ending 2."""
    return local_start(day, hour).hour + 1


def is_peak(day: date, hour: int) -> bool:
    """For hub weights: the hours ending 7 to 22, Monday to Saturday."""
    return day.isoweekday() != 7 and 7 <= clock_hour_ending(day, hour) <= 22


def hours_by_label(day: date) -> dict[int, int]:
    """`hour` for each hour ending as the ISO writes it: the short day has no 3, and 25 repeats 2."""
    hours: dict[int, int] = {}
    for hour in range(1, hours_in(day) + 1):
        label = clock_hour_ending(day, hour)
        hours[25 if label in hours else label] = hour
    return hours


def now() -> datetime:
    """Steps take their date as an argument, and ask the time only to refuse one that has not come."""
    return datetime.now(PACIFIC)


def today() -> date:
    return now().date()


def refuse_after_today(day: date, what: str) -> None:
    """Guards what cannot be taken back against a mistyped date. `what` is such as "a dispute"."""
    if day > today():
        raise SettlementError(f"{what} cannot be dated {day}, which has not come yet: today is {today()}")
