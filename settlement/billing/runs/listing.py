"""The runs in the books, as listings."""

from collections.abc import Sequence
from decimal import Decimal

import polars as pl

from settlement.billing.books.acceptances import accepted_by_subject
from settlement.billing.books.environment import Environment
from settlement.billing.runs import records as book
from settlement.billing.runs.commit import read_history
from settlement.billing.runs.history import History
from settlement.billing.runs.outdated import Outdated
from settlement.billing.runs.records import Run
from settlement.core.period import Period, Stage
from settlement.core.rounding import dollars
from settlement.tables.result import MONEY

_RUNS = pl.Schema(
    {"id": pl.Int64(), "period": pl.String(), "stage": pl.String(), "version": pl.Int64()}
    | dict.fromkeys(
        ("status", "committed_at", "run_by", "reason", "approver", "software", "input", "accepted"),
        pl.String(),
    )
)
_OUTDATED = pl.Schema(
    {"run": pl.Int64()}
    | dict.fromkeys(("period", "stage", "party"), pl.String())
    | {"change": MONEY, "cause": pl.String()}
)


def find_runs(
    environment: Environment, within: Period | None = None, stage: Stage | None = None
) -> list[Run]:
    with environment.books.read() as connection:
        return book.find_runs(connection, within, stage)


def get_run(environment: Environment, run_id: int) -> Run:
    with environment.books.read() as connection:
        return book.get_run(connection, run_id)


def latest_run(environment: Environment, period: Period, stage: Stage) -> Run:
    return read_history(environment.books, period).needed(period, stage)


def list_runs(
    environment: Environment, within: Period | None = None, stage: Stage | None = None
) -> pl.DataFrame:
    runs = find_runs(environment, within, stage)
    history = History(runs)
    with environment.books.read() as connection:
        accepted = accepted_by_subject(connection)
    rows = [
        (
            *(run.id, str(run.period), run.stage.value, run.version, history.status(run)),
            *(f"{run.committed_at:%Y-%m-%dT%H:%M:%SZ}", run.run_by, run.reason, run.approver),
            *(run.software, run.input_digest[:12], accepted.get(f"run {run.id}")),
        )
        for run in runs
    ]
    return pl.DataFrame(rows, _RUNS, orient="row")


def outdated_listing(found: Sequence[Outdated]) -> pl.DataFrame:
    """A row for each party whose total would change. A run that changes none has one row, with no party."""
    rows = []
    for each in found:
        changes: list[tuple[str | None, Decimal | None]] = [
            (party, dollars(cents)) for party, cents in (each.change_cents or {}).items()
        ]
        for party, change in changes or [(None, None if each.change_cents is None else dollars(0))]:
            rows.append((each.run.id, str(each.run.period), each.run.stage.value, party, change, each.cause))
    return pl.DataFrame(rows, _OUTDATED, orient="row")
