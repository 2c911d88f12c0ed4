"""The payments calendar as an iCalendar file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta

import icalendar

from settlement.core.clock import PACIFIC
from settlement.tariff.payments_calendar import PAYMENT_TIME, CalendarDay

_DAILY = {
    "preliminary_statement": "Preliminary statement",
    "dispute_deadline": "Last day to dispute",
    "final_statement": "Final statement",
}
_MONTHLY = {
    "preliminary_invoice": "Preliminary invoice",
    "preliminary_payment": "Payment Date, preliminary invoice",
    "final_invoice": "Final invoice",
    "final_payment": "Payment Date, final invoice",
}


def icalendar_of(days: Sequence[CalendarDay]) -> bytes:
    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//settlement//payments calendar//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", "ISO Payments Calendar")
    for event in _events(days):
        calendar.add_component(event)
    data: bytes = calendar.to_ical()
    return data


def _events(days: Sequence[CalendarDay]) -> Iterator[icalendar.Event]:
    """Trading days that share a date, as a weekend's do, share its event."""
    for column, words in _DAILY.items():
        sharing = defaultdict(list)
        for day in days:
            sharing[getattr(day, column)].append(day.trading_day)
        for due, own in sharing.items():
            yield _event(column, own[0], f"{words}: {', '.join(map(str, own))}", due)
    for column, words in _MONTHLY.items():
        for month, due in {day.trading_day.replace(day=1): getattr(day, column) for day in days}.items():
            yield _event(column, month, f"{words}: {month:%Y-%m}", due)


def _event(column: str, first_day: date, summary: str, due: date) -> icalendar.Event:
    event = icalendar.Event()
    # Not made from `due`, so that importing a revised calendar moves the event rather than doubling it.
    event.add("uid", f"{column}-{first_day}@settlement")
    event.add("dtstamp", datetime.combine(first_day, time(), UTC))
    event.add("summary", summary)
    event.add("transp", "TRANSPARENT")
    if column.endswith("_payment"):
        event.add("dtstart", datetime.combine(due, PAYMENT_TIME, PACIFIC).astimezone(UTC))
    else:
        event.add("dtstart", due)
        event.add("dtend", due + timedelta(days=1))
    return event
