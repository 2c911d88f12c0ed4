"""A participant's morning, unattended: the days to look at, their report, and what is worth an alert."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from settlement.core.period import Period, ranges_of
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.reconcile.reconciliation import Reconciliation
from settlement.desk.status.sheets import status_sheets
from settlement.desk.status.steps import DeskStatus, status
from settlement.market.folder import MarketFiles
from settlement.market.statements.library import read_statements
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import workbook
from settlement.storage.location import Location
from settlement.tables.result import LINE_KEY

# A deadline is near from this many days before it.
NEAR_DAYS = 7
# The last recalculation of a day, T+36M, can be disputed for about a month.
_LONGEST_WINDOW = timedelta(days=1200)
_IDENTITY = (*LINE_KEY, "code", "version", "difference")


@dataclass(frozen=True)
class News:
    alerts: list[str]
    # For each key of the store, the differences that it should list once the alerts are out.
    told: dict[str, list[str]]

    def remember(self, store: Location) -> None:
        for key, differences in self.told.items():
            store.write(key, json.dumps(differences).encode())


def review(market: MarketFiles, period: Period, today: date) -> DeskStatus:
    """The status of the period's days, and of every day whose latest statement can still be disputed."""
    latest = read_statements(market, Period(today - _LONGEST_WINDOW, today)).chosen()
    still_open = (day for day, version in latest.items() if version.deadline and version.deadline >= today)
    parts = [status(market, days, today) for days in ranges_of(sorted({*period.days, *still_open}))]
    compared = [part.reconciliation for part in parts if part.reconciliation]
    return DeskStatus(
        pl.concat(part.days for part in parts),
        Reconciliation.of_all(compared) if compared else None,
        list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )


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
    """A difference is told once. A near deadline is told each time, if its day differs or was not checked."""
    told, new = {}, []
    differences = found.reconciliation.differences if found.reconciliation else None
    for (day,), rows in (
        () if differences is None else differences.sort("day").group_by("day", maintain_order=True)
    ):
        key = f"shadow/alerted/{day}.json"
        known = set(json.loads(store.read(key))) if store.exists(key) else set()
        names = [hashlib.sha256(repr(row).encode()).hexdigest()[:16] for row in rows.select(_IDENTITY).rows()]
        if (fresh := rows.filter(pl.Series([name not in known for name in names]))).height:
            told[key] = sorted(known.union(names))
            count = counted(fresh.height, "line")
            new.append(f"{day} {fresh['version'][0]}, {money(sum(fresh['difference']))} in {count}")
    headed = {
        "New differences from the ISO's statements": new,
        "Near deadlines to dispute": list(_near(found)),
    }
    return News([f"{heading}: {'; '.join(items)}" for heading, items in headed.items() if items], told)


def _near(found: DeskStatus) -> Iterator[str]:
    near = found.days.filter(
        pl.col("days_left").is_between(0, NEAR_DAYS), pl.col("differences").ne_missing(0)
    )
    for row in near.sort("dispute_deadline", "day").to_dicts():
        state = f"differs by {money(row['difference'])}" if row["differences"] else "could not be checked"
        yield f"{row['dispute_deadline']} for {row['day']} {row['version']}, which {state}"


def _folder(period: Period) -> str:
    return f"shadow/{period.first}_{period.last}" if period.is_range else f"shadow/{period}"
