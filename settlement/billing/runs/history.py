"""The rules of the stages (SABP 4): which run counts, what may follow it, and what a month rests on."""

from collections.abc import Sequence
from datetime import date

from settlement.billing.runs.records import Identity, NotFoundError, Run
from settlement.core.errors import InputError, Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.market.coordinator import no_month
from settlement.tariff.payments_calendar import DATED_STAGES
from settlement.tariff.rules import Rules

ORDER = tuple(Stage)


class History:
    """Some runs, in the order of their commits. It must hold every run of the periods asked about."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs: dict[Period, list[Run]] = {}
        for run in runs:
            self.add(run)

    def add(self, run: Run) -> None:
        self._runs.setdefault(run.period, []).append(run)

    def get(self, run: Run) -> Run:
        """The same run, as this history has it now."""
        return next(each for each in self._runs[run.period] if each.id == run.id)

    def update(self, run: Run) -> None:
        self._runs[run.period] = [run if each.id == run.id else each for each in self._runs[run.period]]

    # Which run counts

    def periods(self) -> list[Period]:
        return list(self._runs)

    def in_order(self) -> list[Run]:
        return sorted((run for runs in self._runs.values() for run in runs), key=lambda run: run.id)

    def versions(self, period: Period, *stages: Stage) -> list[Run]:
        return [run for run in self._runs.get(period, ()) if run.stage in stages]

    def latest(self, period: Period, stage: Stage) -> Run | None:
        """The run that counts at a stage. For a re-run, that is the latest final or re-run."""
        runs = self.versions(period, *((Stage.FINAL, Stage.RERUN) if stage is Stage.RERUN else (stage,)))
        # Weekly invoices bill a re-run after its final, even one that was committed before it.
        return max(runs, key=rank_of) if runs and runs[-1].is_weekly else next(reversed(runs), None)

    def needed(self, period: Period, stage: Stage) -> Run:
        if run := self.latest(period, stage):
            return run
        raise NotFoundError(f"{period} has no {_needed(stage)} run: {_run_it(period, stage)}")

    def last_id(self, period: Period) -> int:
        return max((run.id for run in self._runs.get(period, ())), default=0)

    def furthest(self) -> list[Run]:
        """Each period's latest run at the last stage that it has reached."""
        reached = ((period, max(runs, key=rank_of).stage) for period, runs in self._runs.items())
        return [run for period, stage in reached if (run := self.latest(period, stage))]

    def status(self, run: Run) -> str:
        if run.publication:
            return "published"
        return "committed" if run.id == self.versions(run.period, run.stage)[-1].id else "superseded"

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

    # What may follow

    def overtaking(self, period: Period, stage: Stage) -> Run | None:
        """The newest published run at a stage after a preliminary or final one."""
        later = self.versions(period, *ORDER[ORDER.index(stage) + 1 :]) if stage in DATED_STAGES else []
        return max((run for run in later if run.publication), key=rank_of, default=None)

    def frozen(self, period: Period, stage: Stage) -> Run | None:
        """The run that no new version may replace, as its statements or a later stage's are published."""
        run = self.latest(period, stage)
        if run is None or stage not in DATED_STAGES:
            return None
        # A month that rests on a superseded day must be run again, or it could never be invoiced.
        is_overtaken = self.overtaking(period, stage) and not self.superseded_days(run)
        return run if run.publication or is_overtaken else None

    def stage_of_change(self, run: Run) -> Stage:
        """The stage at which a change to the run's input is settled: its own, unless that is frozen."""
        if not self.frozen(run.period, run.stage):
            return run.stage
        is_last = run.stage is Stage.FINAL or self.overtaking(run.period, run.stage)
        return Stage.RERUN if is_last else Stage.FINAL

    def next_step(self, frozen: Run) -> str:
        """Where a change to a frozen run's input belongs."""
        if self.stage_of_change(frozen) is Stage.FINAL:
            return "settle the change at the next stage, with --stage final"
        return "settle the change as a re-run, with --stage rerun, --reason and --approver"

    def check_order(self, period: Period, stage: Stage) -> None:
        if stage is Stage.RERUN and not self.versions(period, Stage.FINAL):
            raise SettlementError(f"a re-run needs a final run before it, and {period} has none")

    def check_rules(self, period: Period, rules: Rules) -> None:
        """A month is stated and billed by one set of rules. An estimate binds nothing."""
        for part in period.month.parts:
            for run in self.versions(part, *ORDER[1:]):
                if run.publication and run.rules is not rules:
                    raise SettlementError(
                        f"{period} has `rules` {rules}, but {run} is published under `rules` {run.rules}. "
                        "A month has one set of rules: date the change from a month with no statements yet"
                    )

    def check_frozen(self, period: Period, stage: Stage, identity: Identity) -> None:
        """Whatever the software: an upgrade must not turn a harmless repeat into a refusal."""
        frozen = self.frozen(period, stage)
        if frozen and frozen.input_digest != identity.input_digest:
            published = frozen if frozen.publication else self.overtaking(period, stage) or frozen
            raise SettlementError(
                f"the input of {period} has changed, but its {published.stage} statements are published, "
                f"which freezes the {stage} stage: {self.next_step(frozen)}"
            )

    def late_warnings(self, period: Period, stage: Stage) -> list[Problem]:
        """One warning if a later stage's statements are out already, else none."""
        if later := self.overtaking(period, stage):
            cause = (
                f"{later} is already published, and stays the newest: this {stage} statement comes after it"
            )
            return [Problem("stage_out_of_order", cause)]
        return []

    def repeated(
        self, period: Period, stage: Stage, identity: Identity, days: Sequence[Run] = ()
    ) -> Run | None:
        """The run that this one would only repeat, if any. Refuses one that may not be committed.

        Only the latest run is compared: input that goes back to an older version's makes a new version.
        A re-run leaves a day that has not changed at its last run, with no new statements.
        """
        self.check_frozen(period, stage, identity)
        if frozen := self.frozen(period, stage):
            return frozen
        run = self.latest(period, stage)
        if run is None or (run.identity, run.day_runs) != (identity, ids_of(days)):
            return None
        return run if run.stage is stage or not period.is_month else None

    # What a month rests on

    def missing_days(self, month: Period, stage: Stage) -> list[date]:
        return [day for day in month.days if not self.latest(Period.of_day(day), stage)]

    def days_of(self, period: Period, stage: Stage) -> list[Run]:
        """The latest run of each day of a month or a range. A day has none."""
        if period.first == period.last:
            return []
        if missing := self.missing_days(period, stage):
            days = "any day" if missing == period.days else ", ".join(map(str, missing))
            raise NotFoundError(f"{period} has no {_needed(stage)} run of {days}: {_run_it(period, stage)}")
        return [run for day in period.days if (run := self.latest(Period.of_day(day), stage))]

    def superseded_days(self, run: Run, stage: Stage | None = None) -> list[Period]:
        """The days of a month's run that have had another run since, at its own stage or the one given."""
        return [
            day.period for day in self.days_of(run.period, stage or run.stage) if day.id not in run.day_runs
        ]

    def why_superseded(self, run: Run, stage: Stage | None = None) -> str | None:
        if days := self.superseded_days(run, stage):
            return (
                f"{run} rests on a superseded version of {', '.join(map(str, days))}: "
                f"run the month again with `settlement run MARKET {run.period} --stage {stage or run.stage}`"
            )
        return None

    def complete(self, period: Period, stage: Stage) -> list[Run]:
        """What a stage publishes and bills: the run of each day, and after those a month's own."""
        if period.is_range:
            return self.days_of(period, stage)
        if period.is_month and any(
            run.is_coordinators for day in period.each_day for run in self.versions(day, *ORDER)
        ):
            raise InputError([no_month(period)])
        days, run = self.days_of(period, stage), self.needed(period, stage)
        if refusal := self.why_superseded(run, stage):
            raise SettlementError(refusal)
        return [*days, run]

    def publishable(self, month: Period, stage: Stage) -> list[Run]:
        """As much of `complete` as there is, with no refusal."""
        runs = filter(None, (self.latest(part, stage) for part in month.parts))
        return [run for run in runs if not self.superseded_days(run)]


def rank_of(run: Run) -> tuple[int, int]:
    """Orders a period's runs by stage, and then by commit."""
    return ORDER.index(run.stage), run.id


def ids_of(runs: Sequence[Run]) -> tuple[int, ...]:
    return tuple(sorted(run.id for run in runs))


def _needed(stage: Stage) -> Stage:
    return Stage.FINAL if stage is Stage.RERUN else stage


def _run_it(period: Period, stage: Stage) -> str:
    return f"first do `settlement run MARKET {period} --stage {_needed(stage)}`"
