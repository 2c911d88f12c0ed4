"""The rules of the stages (SABP 4): which run stands, what may follow it, and what a month rests on."""

from collections.abc import Sequence
from datetime import date

from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.runs.records import Identity, NotFoundError, Run

ORDER = tuple(Stage)
_FREEZING = (Stage.PRELIMINARY, Stage.FINAL)


class History:
    """Some runs, in the order of their commits. It must hold every run of the periods asked about."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs: dict[Period, list[Run]] = {}
        for run in runs:
            self.add(run)

    def add(self, run: Run) -> None:
        self._runs.setdefault(run.period, []).append(run)

    def versions(self, period: Period, *stages: Stage) -> list[Run]:
        return [run for run in self._runs.get(period, ()) if run.stage in stages]

    def latest(self, period: Period, stage: Stage) -> Run | None:
        """The run that counts at a stage. For a re-run, that is the latest final or re-run."""
        stages = (Stage.FINAL, Stage.RERUN) if stage is Stage.RERUN else (stage,)
        return next(reversed(self.versions(period, *stages)), None)

    def needed(self, period: Period, stage: Stage) -> Run:
        if run := self.latest(period, stage):
            return run
        raise NotFoundError(f"{period} has no {_needed(stage)} run: {_run_it(period, stage)}")

    def last_id(self, period: Period) -> int:
        return max((run.id for run in self._runs.get(period, ())), default=0)

    def frozen(self, period: Period, stage: Stage) -> Run | None:
        run = self.latest(period, stage)
        return run if run and run.publication and stage in _FREEZING else None

    def furthest(self) -> list[Run]:
        """Each period's standing run at the last stage that it has reached."""
        reached = (
            (period, max((r.stage for r in runs), key=ORDER.index)) for period, runs in self._runs.items()
        )
        return [run for period, stage in reached if (run := self.latest(period, stage))]

    def status(self, run: Run) -> str:
        if run.publication:
            return "published"
        return "committed" if run.id == self.versions(run.period, run.stage)[-1].id else "superseded"

    def check_order(self, period: Period, stage: Stage) -> None:
        if stage is Stage.RERUN and not self.versions(period, Stage.FINAL):
            raise SettlementError(f"a re-run needs a final run before it, and {period} has none")

    def check_frozen(self, period: Period, stage: Stage, identity: Identity) -> None:
        """Whatever the software: an upgrade must not turn a harmless repeat into a refusal."""
        frozen = self.frozen(period, stage)
        if frozen and frozen.input_digest != identity.input_digest:
            raise SettlementError(
                f"the input of {period} has changed, but its {stage} statements are published, "
                f"which freezes the stage: {next_step(stage)}"
            )

    def repeated(
        self, period: Period, stage: Stage, identity: Identity, days: Sequence[Run] = ()
    ) -> Run | None:
        """The run that this one would only repeat, if any. Refuses one that may not be committed.

        Only the standing run is compared: input that goes back to an older version's makes a new version.
        """
        self.check_frozen(period, stage, identity)
        if frozen := self.frozen(period, stage):
            return frozen
        run = self.latest(period, stage)
        same = run and (run.stage, run.identity, run.day_runs) == (stage, identity, ids_of(days))
        return run if same else None

    def missing_days(self, month: Period, stage: Stage) -> list[date]:
        return [day for day in month.days if not self.latest(Period.of_day(day), stage)]

    def days_of(self, period: Period, stage: Stage) -> list[Run]:
        """The standing run of each day of a month or a range. A day has none."""
        if period.first == period.last:
            return []
        if missing := self.missing_days(period, stage):
            days = "any day" if missing == period.days else ", ".join(map(str, missing))
            raise NotFoundError(f"{period} has no {_needed(stage)} run of {days}: {_run_it(period, stage)}")
        return [run for day in period.days if (run := self.latest(Period.of_day(day), stage))]

    def complete(self, period: Period, stage: Stage) -> list[Run]:
        """What a stage publishes and bills: the run of each day, and after those a month's own."""
        if period.is_range:
            return self.days_of(period, stage)
        days, run = self.days_of(period, stage), self.needed(period, stage)
        if overtaken := [str(day.period) for day in days if day.id not in run.day_runs]:
            raise SettlementError(
                f"{run} rests on a superseded version of {', '.join(overtaken)}: "
                f"run the month again with `settlement run MARKET {period} --stage {stage}`"
            )
        return [*days, run]

    def before(self, run: Run) -> Run | None:
        """What a statement shows the change from: the last re-run published, else the stage before."""
        if run.stage is Stage.RERUN:
            reruns = self.versions(run.period, Stage.RERUN)
            if published := [each for each in reruns if each.publication and each.id < run.id]:
                return published[-1]
        for stage in reversed(ORDER[: ORDER.index(run.stage)]):
            if versions := self.versions(run.period, stage):
                return ([each for each in versions if each.publication] or versions)[-1]
        return None


def ids_of(runs: Sequence[Run]) -> tuple[int, ...]:
    return tuple(sorted(run.id for run in runs))


def next_step(frozen: Stage) -> str:
    if frozen is Stage.PRELIMINARY:
        return "settle the change at the next stage, with --stage final"
    return "settle the change as a re-run, with --stage rerun, --reason and --approver"


def _needed(stage: Stage) -> Stage:
    return Stage.FINAL if stage is Stage.RERUN else stage


def _run_it(period: Period, stage: Stage) -> str:
    return f"first do `settlement run MARKET {period} --stage {_needed(stage)}`"
