"""A job reads a folder of tables and returns its working."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Concatenate, Generic, ParamSpec

from settlement.core.errors import Problem
from settlement.market.standalone import read_folder
from settlement.studies.workpapers.filing import FILED, compare
from settlement.studies.workpapers.workpaper import JobResult, Tables
from settlement.tables.schema import Table

_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Job(Generic[_Arguments]):
    """A study: the tables that it reads, and its work on them. With `day`, hours are of that trading day."""

    command: str
    work: Callable[Concatenate[Tables, _Arguments], JobResult]
    needed: Sequence[Table]
    optional: Sequence[Table] = ()
    day: date | None = None

    def run(self, folder: str, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> JobResult:
        """Works on a folder's tables, and compares the figures with any that were filed."""
        needed = [table.name for table in self.needed]
        tables, warnings = read_folder((*self.needed, *self.optional), folder, needed=needed, day=self.day)
        result = self.work(tables, *args, **kwargs)
        if FILED.name in tables:
            compare(result.workpaper, tables[FILED.name])
        return with_input(result, tables, warnings)


def with_input(result: JobResult, tables: Tables, warnings: Sequence[Problem]) -> JobResult:
    result.workpaper.warnings[:0] = warnings
    result.workpaper.inputs = {name: rows for name, rows in tables.items() if rows.height}
    return result
