"""`run`: validates, settles and commits a day, a range, or a month's days and the month. All or nothing."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import damaged_files, input_files, load_result, totals_of_lines
from settlement.billing.runs.commit import PendingRun, commit_runs, pending_run, read_history, repeated
from settlement.billing.runs.lost_books import refuse_lost_books
from settlement.billing.runs.markets import open_market
from settlement.billing.runs.records import Run, Totals
from settlement.billing.runs.requests import Request
from settlement.billing.runs.restoring import restore_files
from settlement.billing.runs.settling import check_estimates, pass_gate, settle, settled_files
from settlement.billing.runs.spool import Spool, open_spool
from settlement.billing.runs.stamps import SourceStamps
from settlement.billing.runs.volumes import volumes_for
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot


@dataclass(frozen=True)
class Committed:
    # The days' runs, and then a month's own.
    runs: Sequence[Run]
    # Those that the books did not hold before.
    new: Sequence[Run]
    warnings: Sequence[Problem]


def run(environment: Environment, request: Request, progress: Progress = quietly) -> Committed:
    refuse_lost_books(environment)
    with open_spool() as spool, ThreadPoolExecutor(1) as helper:
        work = _Work(environment, request, spool, helper)
        if request.period.is_month:
            work.month(progress)
        elif request.period.is_range:
            work.range(progress)
        else:
            progress(f"Settling {request.period}", 0, 1)
            work.day()
        pending_runs = [packing.result() for packing in work.packings]
        spool.empty_into(environment.store, progress)
    committed = commit_runs(environment.books, pending_runs) if pending_runs else []
    runs = [*work.taken, *(run for run, _ in committed)]
    runs.sort(key=lambda run: (run.period.is_month, run.period))
    return Committed(runs, [run for run, is_new in committed if is_new], list(dict.fromkeys(work.warnings)))


class _Work:
    """While a day is settled, the helper packs the day before and reads the day after.

    It takes its jobs in turn, so only those three days are ever in memory, beside totals and volumes.
    """

    def __init__(self, environment: Environment, request: Request, spool: Spool, helper: Executor) -> None:
        self._request = request
        self._environment = environment
        self._spool = spool
        self._helper = helper
        self._history = read_history(environment.books, request.period)
        for period in request.period.each_day if request.period.is_range else [request.period]:
            self._history.check_order(period, request.stage)
        self._market = open_market(request.market, environment)
        self._stamps = SourceStamps(self._market)
        self._digests: dict[Period, str] = {}
        self._volumes: dict[Period, pl.DataFrame] = {}
        self.taken: list[Run] = []
        self.packings: list[Future[tuple[PendingRun, Totals]]] = []
        self.warnings: list[Problem] = []

    def day(self) -> None:
        self._settle_unless_repeated(*self._read(self._request.period))

    def range(self, progress: Progress) -> None:
        if problems := self._each_day(lambda _, read: self._settle_unless_repeated(*read.result()), progress):
            raise InputError(dict.fromkeys(problems))

    def month(self, progress: Progress) -> None:
        month, stage = self._request.period, self._request.stage
        problems: list[Problem] = []
        try:
            pending, snapshot = self._read(month)
            self._history.check_rules(month, pending.rules)
            self._history.check_frozen(month, stage, pending.identity)
        except InputError as error:
            problems += error.problems
        days = month.each_day
        problems += self._each_day(self._day_of_month, progress)
        if problems:
            raise InputError(dict.fromkeys(problems))
        progress(f"Settling {month}", len(days), len(days) + 1)
        digests = self._digests | {run.period: run.input_digest for run in self.taken}
        pending = replace(pending, days=[digests[day] for day in days])
        if self.packings:
            self._settle(pending, snapshot)
        else:
            self._settle_unless_repeated(pending, snapshot)

    def _each_day(
        self, settle_one: Callable[[Period, Future[tuple[PendingRun, Snapshot]]], None], progress: Progress
    ) -> list[Problem]:
        """Goes on past bad input, and returns its errors."""
        days, problems = self._request.period.each_day, list[Problem]()
        reads = deque([self._helper.submit(self._read, days[0])])
        for done, day in enumerate(days):
            progress(f"Settling {day}", done, len(self._request.period.parts))
            reads.extend(self._helper.submit(self._read, after) for after in days[done + 1 : done + 2])
            try:
                settle_one(day, reads.popleft())
            except InputError as error:
                problems += error.problems
        return problems

    def _day_of_month(self, day: Period, read: Future[tuple[PendingRun, Snapshot]]) -> None:
        if frozen := self._history.frozen(day, self._request.stage):
            self._take(frozen)
            self._warn_if_out_of_date(frozen, read)
        else:
            self._settle_unless_repeated(*read.result())

    def _take(self, run: Run) -> None:
        self.taken.append(run)
        self.warnings += restore_files(self._environment, run, self._market)

    def _warn_if_out_of_date(self, run: Run, read: Future[tuple[PendingRun, Snapshot]]) -> None:
        try:
            if read.result()[0].identity.input_digest == run.input_digest:
                return
            change = "has changed"
        except InputError as error:
            change = f"is now refused ({error.problems[0]})"
        cause = f"{run} is frozen and stands, but its input {change}: {self._history.next_step(run)}"
        self.warnings.append(Problem("out_of_date", cause))

    def _read(self, period: Period) -> tuple[PendingRun, Snapshot]:
        stamp = self._stamps.of(period)
        snapshot = self._market.snapshot(period)
        return pending_run(replace(self._request, period=period), snapshot, self._history, stamp), snapshot

    def _settle_unless_repeated(self, pending: PendingRun, snapshot: Snapshot) -> None:
        if run := repeated(self._history, pending):
            self._take(run)
        else:
            self._settle(pending, snapshot)

    def _settle(self, pending: PendingRun, snapshot: Snapshot) -> None:
        report, warnings = pass_gate(snapshot)
        if pending.period.is_month:
            result = settle(snapshot, pending.request.stage, self._days_volumes(snapshot))
        else:
            result = self._earlier_result(pending) or settle(snapshot, pending.request.stage)
        check_estimates(pending.request, result)
        self.packings.append(self._helper.submit(self._pack, pending, snapshot, report, result))
        self.warnings += [*snapshot.warnings, *warnings, *result.warnings]
        self.warnings += self._history.late_warnings(pending.period, pending.request.stage)
        self._digests[pending.period] = pending.identity.input_digest
        self._volumes[pending.period] = result.volumes

    def _earlier_result(self, pending: PendingRun) -> Result | None:
        """The day's preliminary result, if this release made it from files that nobody has touched since."""
        store, run = self._environment.store, self._history.latest(pending.period, Stage.PRELIMINARY)
        if not (run and pending.request.stage is Stage.FINAL and pending.source_stamp):
            return None
        is_same = (run.identity, run.source_stamp) == (pending.identity, pending.source_stamp)
        return load_result(store, run) if is_same and not damaged_files(store, run) else None

    def _pack(
        self, pending: PendingRun, snapshot: Snapshot, report: dict[str, bytes], result: Result
    ) -> tuple[PendingRun, Totals]:
        objects = self._spool.add(input_files(snapshot) | report | settled_files(snapshot, result))
        return pending.keeping(objects), totals_of_lines(result.lines)

    def _days_volumes(self, month: Snapshot) -> list[pl.DataFrame]:
        stored = volumes_for(self._environment.store, month, self.taken)
        volumes = self._volumes | dict(zip((day.period for day in self.taken), stored, strict=True))
        return [volumes[day] for day in sorted(volumes)]
