"""Runs whose input has changed since their commit, and what a re-run would change. Nothing is stored."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import load_frame, load_snapshot, totals_of_lines
from settlement.billing.runs.history import ORDER, History
from settlement.billing.runs.intake import check_nothing_dropped, snapshot_against
from settlement.billing.runs.markets import open_market
from settlement.billing.runs.records import Run, find_runs, get_run, totals_of
from settlement.billing.runs.results import replayed
from settlement.core.errors import InputError, SettlementError, UnavailableError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.engine.options import A_LOOK
from settlement.market.folder import at_stage
from settlement.market.source import STORED, MarketInput
from settlement.tables.result import LINE_KEY, Result
from settlement.tables.snapshot import Snapshot
from settlement.tariff.rules import Rules

# By release, the first trading day whose rules it lacked.
_FIRST_DAY_UNKNOWN_TO = {"0.2.0": date(2026, 5, 1)}


@dataclass(frozen=True)
class Outdated:
    run: Run
    cause: str
    # By party, where it is not zero. None if the input cannot be settled now.
    change_cents: Mapping[str, int] | None = None


def outdated_runs(
    environment: Environment,
    within: Period | None = None,
    market: str | None = None,
    *,
    progress: Progress = quietly,
) -> list[Outdated]:
    """Looks at each period's furthest run. Without `market`, each is compared with the one that it read."""
    with environment.books.read() as connection:
        history = History(find_runs(connection, within))
    runs, markets = history.furthest(), _Markets(environment, market)
    runs.sort(key=lambda run: (run.period.month, run.period.is_month, run.period))
    found: list[Outdated] = []
    done = 0
    for _, of_month in groupby(runs, lambda run: run.period.month):
        review = _Review(environment, history, markets)
        for run in of_month:
            progress(f"Comparing {run.period}", done, len(runs))
            found += review.of(run)
            done += 1
    return found


def as_it_is_now(market: MarketInput, run: Run) -> MarketInput:
    """What a run is compared with: for a coordinator, the latest statement, unless the run is an estimate."""
    return at_stage(market, run.stage if run.stage is Stage.ESTIMATE else Stage.RERUN)


class _Markets:
    """The markets that runs are compared with, each opened once."""

    def __init__(self, environment: Environment, given: str | None) -> None:
        self._environment = environment
        self._given = given
        self._opened: dict[str, MarketInput] = {}

    def of(self, run: Run) -> MarketInput:
        url = self._given or self._origin(run)
        if url not in self._opened:
            self._opened[url] = open_market(url, self._environment)
        return as_it_is_now(self._opened[url], run)

    def _origin(self, run: Run) -> str:
        """Kept input never changes, so a run of it goes by the market that the input first came from."""
        while run.market.startswith(STORED):
            with self._environment.books.read() as connection:
                run = get_run(connection, int(run.market.removeprefix(STORED)))
        return run.market


class _Review:
    """Of one month's runs, its days first."""

    def __init__(self, environment: Environment, history: History, markets: _Markets) -> None:
        self._environment = environment
        self._history = history
        self._markets = markets
        self._days: list[Run] = []
        # For each day that is out of date, the volumes that it would have now, if it was settled.
        self._volumes: dict[Period, pl.DataFrame | None] = {}

    def of(self, run: Run) -> list[Outdated]:
        if not run.period.is_month:
            self._days.append(run)
        try:
            snapshot = snapshot_against(self._history, self._markets.of(run), run.period)
            check_nothing_dropped(self._environment.store, run, snapshot, A_LOOK)
            causes = [*self._own_change(run, snapshot), *self._changed_days(run)]
            if not causes:
                return []
            result = self._settled(run, snapshot)
        except UnavailableError:
            raise
        except SettlementError as error:
            self._volumes[run.period] = None
            cause = "; ".join(map(str, error.problems[:2])) if isinstance(error, InputError) else error
            return [Outdated(run, f"its input is now refused: {cause}")]
        self._volumes[run.period] = result.volumes if result else None
        return [Outdated(run, "; ".join(causes), self._change(run, result) if result else None)]

    def _own_change(self, run: Run, snapshot: Snapshot) -> list[str]:
        if snapshot.has_digest(run.input_digest):
            return (
                ["the rules of this release give other lines"] if self._has_other_lines(run, snapshot) else []
            )
        kept = load_snapshot(self._environment.store, run)
        names = sorted({*kept.tables, *snapshot.tables})
        changed = [name for name in names if not _only(snapshot, name).has_digest(_only(kept, name).digest())]
        come = [f"{snapshot.version} has come"] if snapshot.version != kept.version else []
        return [*come, f"changed: {', '.join(changed)}"]

    def _has_other_lines(self, run: Run, snapshot: Snapshot) -> bool:
        """Whether a day is settled by a rule that the release which ran it did not have."""
        first = _FIRST_DAY_UNKNOWN_TO.get(run.software, date.max)
        if run.period.is_month or run.rules is not Rules.CURRENT or run.period.first < first:
            return False
        sides = (load_frame(self._environment.store, run, "lines"), replayed(snapshot, run.stage).lines)
        both = pl.concat(lines.filter(pl.col("amount") != 0).select(*LINE_KEY, "amount") for lines in sides)
        return bool(both.is_unique().any())

    def _changed_days(self, run: Run) -> list[str]:
        """A later run of a day, at whatever stage, counts only if its input is another."""
        if not run.period.is_month:
            return []
        versions = (each for day in run.period.each_day for each in self._history.versions(day, *ORDER))
        rolled_up = {day.input_digest for day in versions if day.id in run.day_runs}
        days = [day for day in self._days if day.period in self._volumes or day.input_digest not in rolled_up]
        return [f"changed days: {_listed(days)}"] if days else []

    def _settled(self, run: Run, snapshot: Snapshot) -> Result | None:
        volumes = []
        for day in self._days if run.period.is_month else ():
            if day.period not in self._volumes:
                volumes.append(load_frame(self._environment.store, day, "volumes"))
            elif (now := self._volumes[day.period]) is not None:
                volumes.append(now)
            else:
                return None
        return replayed(snapshot, run.stage, volumes)

    def _change(self, run: Run, result: Result) -> dict[str, int]:
        with self._environment.books.read() as connection:
            before = totals_of(connection, [run.id])
        change: Counter[str] = Counter()
        for sign, totals in ((1, totals_of_lines(result.lines)), (-1, before)):
            for (party, _), cents in totals.items():
                change[party] += sign * cents
        return {party: cents for party, cents in sorted(change.items()) if cents}


def _only(snapshot: Snapshot, table: str) -> Snapshot:
    return Snapshot(snapshot.period, {name: rows for name, rows in snapshot.tables.items() if name == table})


def _listed(days: Sequence[Run], most: int = 3) -> str:
    more = f" and {len(days) - most} more" if len(days) > most else ""
    return ", ".join(str(day.period) for day in days[:most]) + more
