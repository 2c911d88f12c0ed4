"""The input that a run kept, as a market."""

import re
from collections.abc import Mapping
from types import MappingProxyType

from settlement.billing.books.environment import Environment
from settlement.billing.runs.archive import load_result, load_snapshot
from settlement.billing.runs.records import get_run, get_runs
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.market.source import RunInput
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot


class StoredMarket(RunInput):
    """A month's run also serves the days that it rolled up."""

    def __init__(self, environment: Environment, run_id: str) -> None:
        if not re.fullmatch("[0-9]{1,18}", run_id):
            raise SettlementError(f"{run_id!r} is not a run's id: `settlement runs` lists them")
        self._store = environment.store
        with environment.books.read() as connection:
            self.run = get_run(connection, int(run_id))
            self._runs = {run.period: run for run in (self.run, *get_runs(connection, self.run.day_runs))}
        self.run_name, self.release = str(self.run), self.run.software
        self.is_estimate = self.run.stage is Stage.ESTIMATE

    def day_results(self) -> list[Result]:
        days = (self._runs[period] for period in sorted(self._runs) if not period.is_month)
        return [load_result(self._store, run, ["volumes"]) for run in days]

    def snapshot(self, period: Period, overrides: Mapping[str, str] = MappingProxyType({})) -> Snapshot:
        if period not in self._runs:
            raise SettlementError(f"{self.run} holds no input for {period}")
        return load_snapshot(self._store, self._runs[period]).with_overrides(overrides)
