"""Decides whether a period's result may be used: the gate, and what its purpose and its user accept."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from settlement.core.acceptance import STOPPED_BY, require_accepted
from settlement.core.errors import Effect, InputError, Problem
from settlement.engine.options import Options
from settlement.market.quality import gate
from settlement.market.quality.report import Report
from settlement.tables.schema import FILE, ROW
from settlement.tables.snapshot import Snapshot

# For input that the gate does not see.
NO_REPORT = Report("", ())


class QualityError(InputError):
    """A refusal for which the gate found a cause. `report` has all that it found."""

    report: Report


def quality_of(snapshot: Snapshot, options: Options) -> Report:
    """The gate's report. Raises nothing for bad data: `judge` does."""
    return gate.check(snapshot, options.suites, is_look=not options.in_full)


def judge(snapshot: Snapshot, report: Report, later: Iterable[Problem], options: Options) -> list[Problem]:
    """Returns the problems that were accepted, or raises InputError with all that stop the purpose.

    It looks at those of the input, of the gate's report and of the calculation, which are `later`.
    """
    of_gate = [*report.errors, *report.warnings]
    found = [
        each for each in (*snapshot.warnings, *of_gate, *later) if each.effect in STOPPED_BY[options.purpose]
    ]
    known = {each: note for each in found if (note := _acceptance_in_table(snapshot, each))}
    stand_ins = (each.code for each in found if options.allow_estimates and each.effect is Effect.STAND_IN)
    try:
        asked = require_accepted(
            (each for each in found if each not in known), {*options.accept, *stand_ins}, options.purpose
        )
    except InputError as error:
        if set(error.problems).isdisjoint(of_gate):
            raise
        refusal = QualityError(error.problems)
        refusal.report = report
        raise refusal from None
    return [*asked, *(replace(each, cause=f"{each.cause} ({note})") for each, note in known.items())]


def _acceptance_in_table(snapshot: Snapshot, problem: Problem) -> str | None:
    """Words for the row of `accepted` that covers the problem on every day of the period, if there is one."""
    if problem.effect is Effect.REFUSED or "accepted" not in snapshot.tables:
        return None
    rows = snapshot.table("accepted").filter(
        pl.col("code") == problem.code,
        pl.col("resource").is_null() | pl.col("resource").eq_missing(problem.resource),
        pl.col("valid_from") <= snapshot.period.first,
        pl.col("valid_to") >= snapshot.period.last,
    )
    found = rows.select(FILE, ROW, "reason").rows()
    return "accepted by {}, row {}: {}".format(*found[0]) if found else None
