"""`publish`: freezes a period's runs, and writes each party's statements."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from settlement.books.environment import Environment
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.disputes.corrections import link_corrections
from settlement.documents.delivery import Delivery
from settlement.runs.commit import read_history
from settlement.runs.history import History
from settlement.runs.records import Run, find_runs
from settlement.statements.delivery import deliver_statements
from settlement.statements.publication import mark_published
from settlement.storage.location import Location


@dataclass(frozen=True)
class Published:
    runs: Sequence[Run]
    # The files that the store did not hold before.
    written: int
    warnings: Sequence[Problem]


def publish(
    environment: Environment, period: Period, stage: Stage, today: date, progress: Progress = quietly
) -> Published:
    """A month publishes its days first. `today` dates a re-run's statements."""
    # Asked first without the lock, so that a refusal creates no books.
    runs = read_history(environment.books, period).complete(period, stage)
    # A slip of the stage must not freeze a final that nobody asked to publish.
    if all(run.stage is not stage for run in runs) and not all(run.publication for run in runs):
        raise SettlementError(f"{period} has no re-run to publish: for its final run, use --stage final")
    with environment.books.transaction() as connection:
        runs = freeze(connection, environment.store, period, stage, today)
    delivery = write_statements(environment, period, stage, progress)
    return Published(runs, delivery.written, delivery.warnings)


def freeze(
    connection: sa.Connection, store: Location, period: Period, stage: Stage, today: date
) -> list[Run]:
    """The books go first, so that no party ever holds a statement whose run can still be superseded."""
    history = History(find_runs(connection, period))
    return mark_published(connection, store, history, history.complete(period, stage), today)


def write_statements(environment: Environment, period: Period, stage: Stage, progress: Progress) -> Delivery:
    """Also completes an earlier version whose publication was cut short."""
    stages = (Stage.FINAL, stage) if stage is Stage.RERUN else (stage,)
    with environment.books.read() as connection:
        runs = [run for run in find_runs(connection, period) if run.publication and run.stage in stages]
    link_corrections(environment.books, environment.store, runs)
    delivery = Delivery(environment.books, environment.store)
    deliver_statements(delivery, sorted(runs, key=lambda run: (run.period.is_month, run.period)), progress)
    return delivery
