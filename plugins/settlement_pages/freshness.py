"""Which of a month's runs are out of date. That reads all its input, so a page waits only briefly."""

import os
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from settlement.books.environment import Environment
from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.runs.outdated import outdated_runs

_KEPT = timedelta(minutes=5)
_WAIT_SECONDS = 3


@dataclass(frozen=True)
class Freshness:
    # By run id, why the run is out of date.
    causes: dict[int, str]
    checked_at: datetime | None = None
    problem: str | None = None

    @property
    def checking(self) -> bool:
        return self.checked_at is None


# One month at a time, which bounds the API server's memory.
_checker = ThreadPoolExecutor(1)
_checks: dict[Period, Future[Freshness]] = {}


def freshness_of(month: Period) -> Freshness:
    check = _checks.get(month)
    if check is None or _has_expired(check):
        check = _checks[month] = _checker.submit(_check, month)
    return check.result() if wait([check], _WAIT_SECONDS).done else Freshness({})


def forget(month: Period) -> None:
    if (check := _checks.get(month)) and check.done():
        _checks.pop(month, None)


def _has_expired(check: Future[Freshness]) -> bool:
    if not check.done():
        return False
    checked_at = None if check.exception() else check.result().checked_at
    return checked_at is None or datetime.now(UTC) - checked_at > _KEPT


def _check(month: Period) -> Freshness:
    market = os.environ.get("SETTLEMENT_MARKET") or None
    try:
        found = outdated_runs(Environment.from_variables(), month, market, changes=False)
    except SettlementError as error:
        return Freshness({}, datetime.now(UTC), f"The runs cannot be compared with the market: {error}")
    return Freshness({each.run.id: each.cause for each in found}, datetime.now(UTC))
