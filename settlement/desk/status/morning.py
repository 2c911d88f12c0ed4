"""A participant's morning, unattended: the days to look at, their report, and what is worth an alert."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from settlement.core.period import Period, ranges_of
from settlement.core.rounding import money
from settlement.desk.desk import Desk
from settlement.desk.findings.classifying import Finding, Kind
from settlement.desk.findings.listing import TO_ACT_ON
from settlement.desk.sheets import status_sheets
from settlement.desk.status.days import DeskStatus, status
from settlement.market.folder import MarketFiles
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import workbook
from settlement.storage.location import Location

# A deadline is near from this many days before it.
NEAR_DAYS = 7
_MOST_TOLD = 20
_AT_REST = timedelta(days=45)


@dataclass(frozen=True)
class News:
    alerts: list[str]
    # For each key of the store, the findings that it should list once the alerts are out.
    told: dict[str, list[str]]

    def remember(self, store: Location) -> None:
        for key, findings in self.told.items():
            store.write(key, json.dumps(findings).encode())


def review(desk: Desk, period: Period, today: date) -> DeskStatus:
    """The status of the period's days, and of every day whose latest statement can still be disputed."""
    desk = desk.going_on()
    return status(desk, ranges_of({*period.days, *disputable_days(desk, today)}), today)


def recent_days(desk: Desk) -> Period:
    """From a week before the newest statement up to yesterday or, in a market at rest, to its last day."""
    yesterday = desk.today - timedelta(days=1)
    stated = desk.going_on().first_stated((day for day in reversed(desk.stated_days) if day <= yesterday), 1)
    given = desk.market.days_with_input if isinstance(desk.market, MarketFiles) else []
    known = [day for day in (*given, *stated) if day <= yesterday] or [yesterday]
    last = yesterday if yesterday - max(known) <= _AT_REST else max(known)
    begun = min([*known, *desk.stated_days[:1]])
    return Period(max(max(stated or known) - timedelta(days=6), last - _AT_REST, begun), last)


def disputable_days(desk: Desk, today: date) -> list[date]:
    calendar = desk.statements(today).calendar
    windows = {day: calendar.scheduled_statements(Period.of_day(day)) for day in desk.stated_days}
    # Only a day with a window open now is read. A statement may come some days early.
    early = today + timedelta(days=NEAR_DAYS)
    maybe = [
        day
        for day, each in windows.items()
        if any(its.statement_date <= early and today <= its.dispute_deadline for its in each)
    ]
    deadlines = {day: version.deadline or date.min for day, version in desk.versions(maybe).items()}
    return [day for day in maybe if day in desk.refusals or deadlines.get(day, date.min) >= today]


def write_estimate(store: Location, period: Period, lines: pl.DataFrame) -> str:
    """Returns the address of the lines."""
    store.write(key := f"{_folder(period)}/estimate.csv", spreadsheet_csv(lines))
    return store.uri(key)


def write_report(store: Location, period: Period, found: DeskStatus, today: date) -> str:
    """Replaces any earlier report of the period, and returns the workbook's address."""
    store.write(f"{_folder(period)}/status.csv", spreadsheet_csv(found.days))
    store.write(key := f"{_folder(period)}/status.xlsx", workbook(status_sheets(found, f"Status on {today}")))
    return store.uri(key)


def news_of(store: Location, found: DeskStatus) -> News:
    """A finding to act on is told once. A near deadline is told each time, until its dispute is sent."""
    told, new = dict[str, list[str]](), []
    for finding in found.findings.to_act_on:
        key = f"shadow/alerted/{finding.day}.json"
        known = told.get(key) or (json.loads(store.read(key)) if store.exists(key) else [])
        identity = (finding.version, finding.code, finding.party, finding.resource, str(finding.amount))
        if (name := hashlib.sha256(repr(identity).encode()).hexdigest()[:16]) not in known:
            told[key] = [*known, name]
            new.append(f"{_named(finding)}, {finding.kind}. {finding.cause}".rstrip("."))
    headed = {
        "New findings on the ISO's statements": new,
        "Near deadlines to dispute": list(_near(found)),
        "Statements that are refused, and so not checked": [*map(str, ranges_of(found.unread_days))],
    }
    return News([f"{heading}: {_joined(items)}" for heading, items in headed.items() if items], told)


def _near(found: DeskStatus) -> Iterator[str]:
    today = found.findings.today
    near = [
        each
        for each in found.findings.findings
        if each.deadline and 0 <= (each.deadline - today).days <= NEAR_DAYS
    ]
    yield from (f"{each.deadline} for {_named(each)}" for each in near if each.kind in TO_ACT_ON)
    unchecked = {(each.deadline, each.day, each.version) for each in near if each.kind is Kind.CHECK_INPUT}
    unchecked |= set(
        found.days.filter(pl.col("days_left").is_between(0, NEAR_DAYS), pl.col("differences").is_null())
        .select("dispute_deadline", "day", "version")
        .rows()
    )
    for deadline, day, version in sorted(unchecked, key=str):
        yield f"{deadline} for {day} {version}, which could not be checked"


def _named(finding: Finding) -> str:
    what = " ".join(
        filter(None, (finding.code, finding.description, finding.resource and f"of {finding.resource}"))
    )
    return f"{finding.day} {finding.version}, {money(finding.amount)} in {what}"


def _joined(items: list[str]) -> str:
    more = [f"and {len(items) - _MOST_TOLD:,} more"] if len(items) > _MOST_TOLD else []
    return "; ".join([*items[:_MOST_TOLD], *more])


def _folder(period: Period) -> str:
    return f"shadow/{period.first}_{period.last}" if period.is_range else f"shadow/{period}"
