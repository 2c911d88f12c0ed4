"""Dates of a payments calendar that look like slips. They bind all the same."""

from collections.abc import Iterator, Sequence

from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.tariff.payments_calendar import DATED_STAGES, CalendarDay, PaymentsCalendar

# Each column of `CalendarDay`, with the one that it cannot come before.
_FOLLOWS = {
    "preliminary_statement": "trading_day",
    "dispute_deadline": "preliminary_statement",
    "final_statement": "preliminary_statement",
    "preliminary_invoice": "preliminary_statement",
    "preliminary_payment": "preliminary_invoice",
    "final_invoice": "final_statement",
    "final_payment": "final_invoice",
}
_BILLING = ("preliminary_invoice", "preliminary_payment", "final_invoice", "final_payment")


def calendar_doubts(calendar: PaymentsCalendar, month: Period) -> Iterator[Problem]:
    rows, is_weekly = calendar.days(month), calendar.is_weekly(month)
    for name, earlier in _FOLLOWS.items():
        of_month = name in _BILLING and not is_weekly
        for row in rows[-1:] if of_month else rows:
            if (own := getattr(row, name)) < (start := getattr(row, earlier)):
                period = month if of_month else row.trading_day
                yield Problem("dates_out_of_order", f"{period}: {name} {own} is before {earlier} {start}")
    for name in _BILLING:
        for row in rows:
            used = getattr(row, name)
            if (given := calendar.published.get(row.trading_day, {}).get(name, used)) != used:
                other = "another day of its invoice" if is_weekly else f"a later day of {month}"
                cause = f"{row.trading_day} has {name} {given}, but {other} has {used}, which holds"
                yield Problem("dates_that_disagree", cause)
    if is_weekly:
        yield from _passed_invoice_days(calendar, rows)


def _passed_invoice_days(calendar: PaymentsCalendar, rows: Sequence[CalendarDay]) -> Iterator[Problem]:
    for row in rows:
        for stage in DATED_STAGES:
            first = calendar.next_invoice_day(getattr(row, f"{stage}_statement"))
            if first < (given := getattr(row, f"{stage}_invoice")):
                cause = (
                    f"{row.trading_day} has {stage}_invoice {given}, "
                    f"but an invoice of {first} would bill it: put off its {stage}_statement too"
                )
                yield Problem("dates_that_disagree", cause)
