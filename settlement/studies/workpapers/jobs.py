"""A job reads a folder of tables and returns its working."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

from settlement.core.errors import Problem
from settlement.market.standalone import read_folder
from settlement.studies.workpapers.workpaper import JobResult, Tables
from settlement.tables.schema import Table


@dataclass(frozen=True)
class Job:
    command: str
    needed: Sequence[Table]
    optional: Sequence[Table] = ()


def run_job(job: Job, folder: str, work: Callable[[Tables], JobResult], day: date | None = None) -> JobResult:
    needed = [table.name for table in job.needed]
    tables, warnings = read_folder((*job.needed, *job.optional), folder, needed=needed, day=day)
    return with_input(work(tables), tables, warnings)


def with_input(result: JobResult, tables: Tables, warnings: Sequence[Problem]) -> JobResult:
    result.workpaper.warnings[:0] = warnings
    result.workpaper.inputs = {name: rows for name, rows in tables.items() if rows.height}
    return result
