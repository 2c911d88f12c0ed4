"""`publish`: freezes a period's runs, and writes each party's statements."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from settlement.billing.books.environment import Environment
from settlement.billing.documents.keys import check_store
from settlement.billing.invoices.delivery import complete_documents
from settlement.billing.runs.commit import history_around, read_history
from settlement.billing.runs.history import History
from settlement.billing.runs.records import Run
from settlement.billing.statements.publication import plan_publication, record_publication
from settlement.billing.statements.publishing import check_publishable, statement_stems, write_statements
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly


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
    _runs_to_publish(read_history(environment.books, period), period, stage)
    completed = complete_documents(environment, progress)
    with environment.books.transaction() as connection:
        history = history_around(connection, period)
        plan = plan_publication(environment.store, history, _runs_to_publish(history, period, stage), today)
        check_publishable(environment.store, plan)
        if plan.new:
            check_store(environment.store, stems=statement_stems(environment.store, plan))
        record_publication(connection, plan)
    delivery = write_statements(environment, [(period, stage)], progress)
    return Published(
        plan.runs,
        delivery.written,
        list(dict.fromkeys([*completed.warnings, *plan.warnings, *delivery.warnings])),
    )


def _runs_to_publish(history: History, period: Period, stage: Stage) -> list[Run]:
    runs = history.complete(period, stage)
    # A slip of the stage must not freeze a final that nobody asked to publish.
    if all(run.stage is not stage for run in runs) and not all(run.publication for run in runs):
        raise SettlementError(f"{period} has no re-run to publish: for its final run, use --stage final")
    return runs
