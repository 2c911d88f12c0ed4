"""Dated rows, and the stretches of a year in which none of them changes."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from settlement.studies.workpapers.workpaper import Row

_DAY = timedelta(days=1)


def in_force(rows: Iterable[Row], day: date) -> list[Row]:
    return [row for row in rows if (row["valid_from"] or day) <= day <= (row["valid_to"] or day)]


def stretches(
    first: date, last: date, rows: Sequence[Row], other_changes: Iterable[date]
) -> list[tuple[date, date]]:
    """Cuts the days from `first` to `last` wherever a row begins or ends, into (first, last) pairs."""
    changes = {first, *other_changes}
    changes |= {row["valid_from"] for row in rows if row["valid_from"]}
    changes |= {row["valid_to"] + _DAY for row in rows if row["valid_to"] and row["valid_to"] < last}
    starts = sorted(day for day in changes if first <= day <= last)
    return list(zip(starts, [*(day - _DAY for day in starts[1:]), last], strict=True))
