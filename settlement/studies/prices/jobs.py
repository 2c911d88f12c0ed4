"""`prices`: each job reads a folder of tables and returns prices, with their working."""

from collections.abc import Sequence
from datetime import date

from settlement.studies.prices import lmps, reversal
from settlement.studies.workpapers.jobs import Job, run_job
from settlement.studies.workpapers.workpaper import JobResult

LMPS = Job("prices lmps", lmps.TABLES, lmps.OPTIONAL_TABLES)
REVERSAL = Job("prices reversal", reversal.TABLES)
JOBS = (LMPS, REVERSAL)


def form_prices(folder: str, day: date, traced: Sequence[str]) -> JobResult:
    return run_job(LMPS, folder, lambda tables: lmps.form_prices(tables, day, traced), day)


def reverse_substitutions(folder: str, requested: date) -> JobResult:
    return run_job(REVERSAL, folder, lambda tables: reversal.reverse_substitutions(tables, requested))
