"""`publish`: freezes a period's runs, and writes each party's statements."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from settlement.billing.books.environment import Environment
from settlement.billing.disputes.corrections import link_corrections
from settlement.billing.documents.delivery import Delivery
from settlement.billing.documents.folders import check_store
from settlement.billing.runs.archive import check_stored
from settlement.billing.runs.commit import history_around, read_history
from settlement.billing.runs.history import History
from settlement.billing.runs.records import Run, runs_of_months
from settlement.billing.runs.reference import is_read_by_documents, latest_rows
from settlement.billing.statements.delivery import deliver_statements, refuse_taken_keys
from settlement.billing.statements.derates import notify_derates
from settlement.billing.statements.publication import PublicationPlan, plan_publication, record_publication
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.render.printable import require_printable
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
    _runs_to_publish(read_history(environment.books, period), period, stage)
    with environment.books.transaction() as connection:
        history = history_around(connection, period)
        plan = plan_publication(environment.store, history, _runs_to_publish(history, period, stage), today)
        check_publishable(environment.store, plan)
        record_publication(connection, plan)
    delivery = write_statements(environment, [(period, stage)], progress)
    return Published(plan.runs, delivery.written, [*plan.warnings, *delivery.warnings])


def _runs_to_publish(history: History, period: Period, stage: Stage) -> list[Run]:
    runs = history.complete(period, stage)
    # A slip of the stage must not freeze a final that nobody asked to publish.
    if all(run.stage is not stage for run in runs) and not all(run.publication for run in runs):
        raise SettlementError(f"{period} has no re-run to publish: for its final run, use --stage final")
    return runs


def check_publishable(store: Location, plan: PublicationPlan) -> None:
    """Refuses, before anything is recorded, a plan whose statements could not be written."""
    earlier = [before for _, before in plan.new if before]
    check_stored(store, [*plan.runs, *earlier], is_read_by_documents)
    parties, accounts = (
        [row for run, _ in plan.new for row in latest_rows(store, run, table, key).values()]
        for table, key in (("parties", "party"), ("bank_accounts", "invoice_kind"))
    )
    # The invoices' details too: once a run is published, they can no longer be mended.
    require_printable({"parties": parties, "bank_accounts": accounts})
    check_store(store, {row["party"] for row in parties})
    refuse_taken_keys(store, plan.new)


def write_statements(
    environment: Environment, published: Sequence[tuple[Period, Stage]], progress: Progress
) -> Delivery:
    """Writes what the store lacks of these periods' published statements, earlier versions included."""
    wanted = {(part, stage) for period, stage in published for part in period.parts}
    wanted |= {(part, Stage.FINAL) for part, stage in wanted if stage is Stage.RERUN}
    with environment.books.read() as connection:
        runs = runs_of_months(connection, {part.month for part, _ in wanted})
    runs = [run for run in runs if run.publication and (run.period, run.stage) in wanted]
    link_corrections(environment.books, environment.store, runs)
    delivery = Delivery(environment.books, environment.store)
    deliver_statements(delivery, sorted(runs, key=lambda run: (run.period.is_month, run.period)), progress)
    delivery.warnings += notify_derates(environment, runs)
    return delivery
