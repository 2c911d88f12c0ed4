"""The payments calendar as an iCalendar file."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple

import icalendar

from settlement.core.clock import PACIFIC
from settlement.core.period import Period, Stage, ranges_of
from settlement.tariff.payments_calendar import DATED_STAGES, PAYMENT_TIME, CalendarDay, PaymentsCalendar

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


class _Occasion(NamedTuple):
    """Trading days with the same occasion, as a weekend's have, share one event."""

    kind: str
    words: str
    due: date


def icalendar_of(calendar: PaymentsCalendar, year: int) -> bytes:
    file = icalendar.Calendar()
    file.add("prodid", "-//settlement//payments calendar//EN")
    file.add("version", "2.0")
    file.add("x-wr-calname", "ISO Payments Calendar")
    for event in _events(calendar, year):
        file.add_component(event)
    data: bytes = file.to_ical()
    return data


def _events(calendar: PaymentsCalendar, year: int) -> Iterator[icalendar.Event]:
    sharing: dict[_Occasion, list[date]] = defaultdict(list)
    for day in calendar.year(year):
        is_weekly = calendar.is_weekly(Period.of_day(day.trading_day))
        for occasion in _weekly_occasions(calendar, day) if is_weekly else _monthly_occasions(day):
            sharing[occasion].append(day.trading_day)
    for occasion, days in sharing.items():
        if calendar.is_weekly(Period.of_day(days[0])):
            yield _event(occasion, days[0], ", ".join(map(str, ranges_of(days))))
        elif occasion.kind in _MONTHLY:
            yield _event(occasion, days[0], "")
        else:
            yield _event(occasion, days[0], ", ".join(map(str, days)))


def _monthly_occasions(day: CalendarDay) -> Iterator[_Occasion]:
    for column, words in _DAILY.items():
        yield _Occasion(column, words, getattr(day, column))
    for column, words in _MONTHLY.items():
        yield _Occasion(column, f"{words}: {day.trading_day:%Y-%m}", getattr(day, column))


def _weekly_occasions(calendar: PaymentsCalendar, day: CalendarDay) -> Iterator[_Occasion]:
    period = Period.of_day(day.trading_day)
    for stage in DATED_STAGES:
        name = calendar.statement_name(period, stage)
        events = {
            "statement": f"{name} statement",
            "invoice": f"Invoice, {name}",
            "payment": f"Payment Date, {name}",
        }
        for event, words in events.items():
            yield _Occasion(f"{stage}_{event}", words, getattr(day, f"{stage}_{event}"))
        kind = "dispute_deadline" if stage is Stage.PRELIMINARY else f"{stage}_dispute_deadline"
        yield _Occasion(kind, f"Last day to dispute {name}", calendar.dispute_deadline(period, stage))
    for name, due in calendar.recalculations(period).items():
        yield _Occasion(name, f"{name} statement, if there is a change", due)


def _event(occasion: _Occasion, first_day: date, days: str) -> icalendar.Event:
    event = icalendar.Event()
    # Not made from the date, so that importing a revised calendar moves the event rather than doubling it.
    event.add("uid", f"{occasion.kind}-{first_day}@settlement")
    event.add("dtstamp", datetime.combine(first_day, time(), UTC))
    event.add("summary", f"{occasion.words}: {days}" if days else occasion.words)
    event.add("transp", "TRANSPARENT")
    if occasion.kind.endswith("_payment"):
        event.add("dtstart", datetime.combine(occasion.due, PAYMENT_TIME, PACIFIC).astimezone(UTC))
    else:
        event.add("dtstart", occasion.due)
        event.add("dtend", occasion.due + timedelta(days=1))
    return event
