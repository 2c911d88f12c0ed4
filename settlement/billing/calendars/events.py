"""The payments calendar as an iCalendar file."""

from collections import defaultdict
from collections.abc import Collection, Iterator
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


def icalendar_of(calendar: PaymentsCalendar, year: int, edition_before: str | None = None) -> bytes:
    """Given the file that it replaces, each event of that keeps its UID, and is moved or cancelled."""
    earlier = icalendar.Calendar.from_ical(edition_before).walk("VEVENT") if edition_before else []
    before = {str(event["uid"]): event for event in earlier}
    file = icalendar.Calendar()
    file.add("prodid", "-//settlement//payments calendar//EN")
    file.add("version", "2.0")
    file.add("x-wr-calname", "Payments Calendar" if calendar.cycle else "ISO Payments Calendar")
    for event in _events(calendar, year, set(before)):
        old = before.pop(str(event["uid"]), None)
        event.add("sequence", old.get("sequence", 0) + (_facts(old) != _facts(event)) if old else 0)
        file.add_component(event)
    for gone in before.values():
        if gone.get("status") != "CANCELLED":
            gone.add("status", "CANCELLED")
            gone.add("sequence", gone.pop("sequence", 0) + 1)
        file.add_component(gone)
    data: bytes = file.to_ical()
    return data


def _facts(event: icalendar.Component) -> tuple[object, ...]:
    return event.decoded("dtstart"), str(event["summary"]), event.get("status")


def _events(calendar: PaymentsCalendar, year: int, known_uids: Collection[str]) -> Iterator[icalendar.Event]:
    """A trading day that once began an event always begins one, so that no calendar keeps its old date."""
    sharing: dict[_Occasion, list[list[date]]] = defaultdict(list)
    for day in calendar.year(year):
        is_weekly = calendar.is_weekly(Period.of_day(day.trading_day))
        for occasion in _weekly_occasions(calendar, day) if is_weekly else _monthly_occasions(day):
            if not sharing[occasion] or _uid(occasion, day.trading_day) in known_uids:
                sharing[occasion].append([])
            sharing[occasion][-1].append(day.trading_day)
    for occasion, groups in sharing.items():
        for days in groups:
            if calendar.is_weekly(Period.of_day(days[0])):
                yield _event(occasion, days[0], ", ".join(map(str, ranges_of(days))))
            else:
                yield _event(
                    occasion, days[0], "" if occasion.kind in _MONTHLY else ", ".join(map(str, days))
                )


def _uid(occasion: _Occasion, first_day: date) -> str:
    """Not made from the event's date, so that a revised calendar moves the event rather than doubling it."""
    return f"{occasion.kind}-{first_day}@settlement"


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
    event.add("uid", _uid(occasion, first_day))
    event.add("dtstamp", datetime.combine(first_day, time(), UTC))
    event.add("summary", f"{occasion.words}: {days}" if days else occasion.words)
    event.add("transp", "TRANSPARENT")
    if occasion.kind.endswith("_payment"):
        event.add("dtstart", datetime.combine(occasion.due, PAYMENT_TIME, PACIFIC).astimezone(UTC))
    else:
        event.add("dtstart", occasion.due)
        event.add("dtend", occasion.due + timedelta(days=1))
    return event
