"""What a run settles: a trading day or a month, at a stage. A command may also take a range of days."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from itertools import groupby

from settlement.core.errors import SettlementError

# Leaves room for the calendar's offsets below Python's year 9999.
_LAST_YEAR = 9000
# Ten years. A longer range is a slip in a year's digits.
_MOST_DAYS = 3660
_TO = ".."


class Stage(StrEnum):
    """In the order in which a period passes through them."""

    ESTIMATE = "estimate"
    PRELIMINARY = "preliminary"
    FINAL = "final"
    RERUN = "rerun"


@dataclass(frozen=True, order=True)
class Period:
    """A day, a month, or a range of days. A range that spans a month is still not that month."""

    first: date
    last: date
    is_month: bool = False

    @classmethod
    def of_day(cls, day: date) -> "Period":
        return cls(day, day)

    @classmethod
    def of_month(cls, day: date) -> "Period":
        first = day.replace(day=1)
        return cls(first, (first + timedelta(days=31)).replace(day=1) - timedelta(days=1), is_month=True)

    @classmethod
    def parse(cls, text: str) -> "Period":
        """Reads a day or a month, and refuses a range."""
        if _TO in text:
            raise SettlementError(f"{text!r} is a range of days, which is not taken here: give one period")
        match = re.fullmatch(r"(\d{4})-(\d\d)(?:-(\d\d))?", text.strip(), re.ASCII)
        try:
            if match and int(match[1]) <= _LAST_YEAR:
                first = date(int(match[1]), int(match[2]), int(match[3] or 1))
                return cls.of_day(first) if match[3] else cls.of_month(first)
        except ValueError:
            pass
        raise SettlementError(f"{text!r} is not a day such as 2005-06-15 or a month such as 2005-06")

    @classmethod
    def parse_range(cls, text: str) -> "Period":
        """Reads a day, a month, or a range such as 2026-03-09..2026-03-15."""
        if _TO not in text:
            return cls.parse(text)
        try:
            first, last = map(cls.parse, text.split(_TO))
        except (SettlementError, ValueError):
            raise SettlementError(f"{text!r} is not a range of days such as 2026-03-09..2026-03-15") from None
        if first.is_month or last.is_month:
            raise SettlementError(f"a range holds days only: write {first.first}..{last.last}, not {text!r}")
        if last < first:
            raise SettlementError(f"the range {text!r} ends before it begins")
        if (last.last - first.first).days >= _MOST_DAYS:
            raise SettlementError(f"the range {text!r} is longer than ten years")
        return cls(first.first, last.last)

    @property
    def is_range(self) -> bool:
        return self.first != self.last and not self.is_month

    @property
    def month(self) -> "Period":
        return Period.of_month(self.first)

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(days=n) for n in range((self.last - self.first).days + 1)]

    @property
    def each_day(self) -> list["Period"]:
        return [Period.of_day(day) for day in self.days]

    @property
    def parts(self) -> list["Period"]:
        """What is settled for it, in order: each day, and after those a month itself."""
        return [*self.each_day, self] if self.is_month else self.each_day

    @property
    def by_month(self) -> list["Period"]:
        """A range, cut where a month ends. A day or a month stays as it is."""
        months = [list(days) for _, days in groupby(self.days, Period.of_month)]
        return [Period(days[0], days[-1]) for days in months] if self.is_range else [self]

    def __str__(self) -> str:
        if self.is_range:
            return f"{self.first}{_TO}{self.last}"
        return self.first.isoformat()[: 7 if self.is_month else 10]


def ranges_of(days: Iterable[date]) -> list[Period]:
    """The days in order, with those that follow one another joined into a range."""
    ranges: list[Period] = []
    for day in sorted(set(days)):
        follows = ranges and ranges[-1].last + timedelta(days=1) == day
        ranges.append(Period(ranges.pop().first if follows else day, day))
    return ranges
