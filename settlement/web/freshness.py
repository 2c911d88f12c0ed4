"""Which of a month's runs are out of date. That reads its input, so a page does not wait long for it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime

from settlement.billing.books.environment import Environment
from settlement.billing.runs.history import History
from settlement.billing.runs.outdated import Outdated, outdated_runs
from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.core.variables import MARKET
from settlement.web.background import Task, Tasks, progress

_WAIT_SECONDS = 0.4


@dataclass(frozen=True)
class Freshness:
    # The ids of the runs that were compared with the market, and of those among them that differ.
    compared: Collection[int] = ()
    outdated: Mapping[int, Outdated] = field(default_factory=dict)
    checked_at: datetime | None = None
    problem: str | None = None
    # While the comparison is under way.
    task: "Task[Freshness] | None" = None


_checks: Tasks[Freshness] = Tasks(at_once=1, kept_seconds=300)


def freshness_of(month: Period, history: History, *, again: bool = False) -> Freshness:
    """Of each period's furthest run. A result serves for five minutes, or until one of those runs changes."""
    furthest = _furthest(month, history)
    if again:
        _checks.forget(furthest)
    task = _checks.start(furthest, lambda: _check(month, furthest))
    if not task.is_done_within(_WAIT_SECONDS):
        return Freshness(task=task)
    if task.future.exception():
        _checks.forget(furthest)
    return task.future.result()


def compare_afresh(within: Period, history: History) -> Freshness:
    """For a form that acts on it: a month or some of its days as they are now, however long that takes."""
    found = _check(within, {run.id for run in history.furthest() if run.period in within.parts})
    if found.outdated:
        # The calendar must not go on showing them as unchanged.
        _checks.forget(_furthest(within.month, history))
    return found


def _furthest(month: Period, history: History) -> frozenset[int]:
    return frozenset(run.id for run in history.furthest() if run.period.month == month)


def compared_market() -> str | None:
    """Without one, each run is compared with the market that it read."""
    return MARKET() or None


def _check(within: Period, furthest: Collection[int]) -> Freshness:
    started = datetime.now(UTC)
    try:
        found = outdated_runs(Environment.from_variables(), within, compared_market(), progress=progress)
    except SettlementError as error:
        return Freshness(checked_at=started, problem=f"The runs cannot be compared with the market: {error}")
    return Freshness(furthest, {each.run.id: each for each in found}, started)
