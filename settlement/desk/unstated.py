"""The days that the ISO has not stated yet, which the journal accrues and `cash` estimates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from settlement.core.errors import Effect, Problem, SettlementError
from settlement.core.period import Period, Stage, ranges_of
from settlement.desk.bill.bill import BILL, bill_of
from settlement.desk.desk import Desk
from settlement.desk.findings.listing import due_and_lacking
from settlement.desk.ours import AWARDS
from settlement.market.files import STATEMENTS
from settlement.tariff.payments_calendar import PaymentsCalendar


def weekly_calendar(desk: Desk, day: date) -> PaymentsCalendar:
    """The market's calendar. Under the rules of 2010 a statement takes two months, so those are refused."""
    calendar = desk.statements(day).calendar
    if not calendar.is_weekly(Period.of_day(day)):
        raise SettlementError(f"this needs the current rules, and {day} is under those of 2010")
    return calendar


def has_input(desk: Desk, day: date) -> bool:
    """Whether a day has awards, schedules or meter data. Nothing is settled."""
    snapshot = desk.snapshot(Period.of_day(day))
    return any(snapshot.table(name).height for name in (*AWARDS, "meter"))


def bill_unstated(desk: Desk, days: Sequence[date]) -> tuple[pl.DataFrame, list[Problem]]:
    """The lines and warnings of the bill of those days that have no statement that the ISO invoices."""
    stated = {day for day, version in desk.versions(days).items() if version.stage is not Stage.ESTIMATE}
    bills = [bill_of(desk, period) for period in ranges_of(set(days) - stated)]
    lines = pl.concat([BILL.to_frame(), *(bill.lines for bill in bills)])
    return lines, [warning for bill in bills for warning in bill.warnings]


def missing_statements(desk: Desk, days: Sequence[date], on: date) -> Iterator[Problem]:
    """Names each statement of the days whose date has come, and that the market lacks."""
    lacking = defaultdict(list)
    for day, versions in due_and_lacking(desk, days, on).items():
        for version in versions:
            lacking[version].append(day)
    for version, its_days in lacking.items():
        cause = f"{version} of {', '.join(map(str, ranges_of(its_days)))} was due by {on}, and is not there"
        yield Problem("missing_statement", cause, STATEMENTS, effect=Effect.STAND_IN)
