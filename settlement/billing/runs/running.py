"""`run`: validates, settles and commits a day, a range, or a month's days and the month. All or nothing."""

from collections.abc import Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import damaged_files, input_files, key_of, load_result, totals_of_lines
from settlement.billing.runs.commit import PendingRun, commit_runs
from settlement.billing.runs.intake import Intake, check_nothing_dropped
from settlement.billing.runs.records import Run, Totals
from settlement.billing.runs.requests import Request
from settlement.billing.runs.restoring import restore_files
from settlement.billing.runs.results import quality_files, settled_files
from settlement.billing.runs.staging import Staging, open_staging
from settlement.billing.runs.volumes import volumes_for
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.engine.settling import Settled, result_of, settle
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
    intake = Intake(environment, request)
    with open_staging() as staging, ThreadPoolExecutor(1) as helper:
        work = _Work(environment, request, intake, staging, helper)
        work.settle_all(progress)
        pending_runs = [packing.result() for packing in work.packings]
        staging.empty_into(environment.store, progress)
    committed = commit_runs(environment.books, pending_runs) if pending_runs else []
    runs = [*work.taken, *(run for run, _ in committed)]
    runs.sort(key=lambda run: (run.period.is_month, run.period))
    return Committed(runs, [run for run, is_new in committed if is_new], list(dict.fromkeys(work.warnings)))


class _Work:
    """Settles a request's periods in turn, while the helper packs the one before and reads the one after.

    The helper takes its jobs in turn, so only three days are ever in memory, beside totals and volumes.
    """

    def __init__(
        self, environment: Environment, request: Request, intake: Intake, staging: Staging, helper: Executor
    ) -> None:
        self._environment = environment
        self._request = request
        self._intake = intake
        self._history = intake.history
        self._staging = staging
        self._helper = helper
        self._digests: dict[Period, str] = {}
        self._volumes: dict[Period, pl.DataFrame] = {}
        self.taken: list[Run] = []
        self.packings: list[Future[tuple[PendingRun, Totals]]] = []
        self.warnings: list[Problem] = []

    def settle_all(self, progress: Progress) -> None:
        """Goes on past bad input, and raises InputError last, with the problems of every period."""
        asked, problems = self._request.period, list[Problem]()
        try:
            month = self._read_month() if asked.is_month else None
        except InputError as error:
            month, problems = None, list(error.problems)
        reads = (self._helper.submit(self._intake.read, day) for day in asked.each_day)
        # Pairing each read with the next one starts that one early.
        for done, (day, (read, _)) in enumerate(
            zip(asked.each_day, pairwise(chain(reads, [None])), strict=True)
        ):
            progress(f"Settling {day}", done, len(asked.parts))
            try:
                assert read
                self._day(day, read)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(dict.fromkeys(problems))
        if month:
            progress(f"Settling {asked}", len(asked.days), len(asked.parts))
            self._month(*month)

    def _read_month(self) -> tuple[PendingRun, Snapshot]:
        """Before its days, so that a month that is frozen is refused at once."""
        pending, snapshot = self._intake.read(self._request.period)
        self._history.check_rules(pending.period, pending.rules)
        self._history.check_frozen(pending.period, self._request.stage, pending.identity)
        return pending, snapshot

    def _day(self, day: Period, read: Future[tuple[PendingRun, Snapshot]]) -> None:
        if self._request.period.is_month and (frozen := self._history.frozen(day, self._request.stage)):
            self._take(frozen)
            self._warn_if_out_of_date(frozen, read)
        elif run := self._intake.repeated(*read.result()):
            self._take(run)
        else:
            self._settle(*read.result())

    def _month(self, pending: PendingRun, snapshot: Snapshot) -> None:
        digests = self._digests | {run.period: run.input_digest for run in self.taken}
        pending = replace(pending, days=[digests[day] for day in pending.period.each_day])
        if not self.packings and (run := self._intake.repeated(pending, snapshot)):
            self._take(run)
        else:
            self._settle(pending, snapshot)

    def _take(self, run: Run) -> None:
        self.taken.append(run)
        self.warnings += restore_files(self._environment, run, self._intake.market)

    def _warn_if_out_of_date(self, run: Run, read: Future[tuple[PendingRun, Snapshot]]) -> None:
        try:
            _, snapshot = read.result()
            check_nothing_dropped(self._environment.store, run, snapshot, self._request.options)
            if snapshot.has_digest(run.input_digest):
                return
            change = "has changed"
        except InputError as error:
            if any(problem.code in ("another_market", "rules_not_set") for problem in error.problems):
                raise
            change = f"is now refused ({error.problems[0]})"
        cause = f"{run} is frozen and stands, but its input {change}: {self._history.next_step(run)}"
        self.warnings.append(Problem("out_of_date", cause))

    def _settle(self, pending: PendingRun, snapshot: Snapshot) -> None:
        settled = settle(snapshot, self._request.options, lambda: self._result(pending, snapshot))
        self.packings.append(self._helper.submit(self._pack, pending.accepting(settled.accepted), settled))
        self.warnings += [
            *settled.warnings,
            *self._history.late_warnings(pending.period, self._request.stage),
        ]
        self._digests[pending.period] = pending.identity.input_digest
        self._volumes[pending.period] = settled.result.volumes

    def _result(self, pending: PendingRun, snapshot: Snapshot) -> Result:
        if pending.period.is_month:
            return result_of(snapshot, self._request.options, self._days_volumes(snapshot))
        return self._earlier_result(pending, snapshot) or result_of(snapshot, self._request.options)

    def _earlier_result(self, pending: PendingRun, snapshot: Snapshot) -> Result | None:
        """A final's preliminary result, if this release made it from the same rows of the same files."""
        store, run = self._environment.store, self._history.latest(pending.period, Stage.PRELIMINARY)
        if not (run and pending.request.stage is Stage.FINAL and run.identity == pending.identity):
            return None
        is_same = all(
            run.objects.get(name) == key_of(name, data) for name, data in input_files(snapshot).items()
        )
        return load_result(store, run) if is_same and not damaged_files(store, run) else None

    def _pack(self, pending: PendingRun, settled: Settled) -> tuple[PendingRun, Totals]:
        snapshot, result = settled.snapshot, settled.result
        files = input_files(snapshot) | quality_files(settled.report) | settled_files(snapshot, result)
        return pending.keeping(self._staging.add(files)), totals_of_lines(result.lines)

    def _days_volumes(self, month: Snapshot) -> list[pl.DataFrame]:
        stored = volumes_for(self._environment.store, month, self.taken)
        volumes = self._volumes | dict(zip((day.period for day in self.taken), stored, strict=True))
        return [volumes[day] for day in sorted(volumes)]
