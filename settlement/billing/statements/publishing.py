"""What `publish` and `invoice` share: the checks before runs are frozen, and the statements after."""

from collections.abc import Sequence
from dataclasses import asdict

from settlement.billing.books.environment import Environment
from settlement.billing.disputes.corrections import link_corrections
from settlement.billing.documents.delivery import Delivery
from settlement.billing.documents.keys import party_folder
from settlement.billing.runs.archive import check_stored
from settlement.billing.runs.records import runs_of_months
from settlement.billing.runs.reference import is_read_by_documents, issuer_of, latest_rows
from settlement.billing.statements.delivery import (
    deliver_statements,
    published_folder,
    refuse_taken_keys,
    statement_stem,
)
from settlement.billing.statements.derates import notify_derates
from settlement.billing.statements.publication import PublicationPlan
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress
from settlement.render.printable import require_printable
from settlement.storage.location import Location


def check_publishable(store: Location, plan: PublicationPlan) -> None:
    """Refuses, before anything is recorded, a plan whose statements could not be written."""
    earlier = [before for _, before in plan.new if before]
    check_stored(store, [*plan.runs, *earlier], is_read_by_documents)
    parties, accounts = (
        [row for run, _ in plan.new for row in latest_rows(store, run, table, key).values()]
        for table, key in (("parties", "party"), ("bank_accounts", "invoice_kind"))
    )
    issuers = [asdict(issuer_of(store, run)) for run, _ in plan.new]
    # The invoices' details too: once a run is published, they can no longer be mended.
    require_printable({"parties": parties, "bank_accounts": accounts, "issuer": issuers})
    store.check_keys({party_folder(row["party"]) for row in parties})
    refuse_taken_keys(store, plan.new)


def statement_stems(store: Location, plan: PublicationPlan) -> list[str]:
    """Where the plan's new files will go, so that a write can be tried there."""
    stems = [published_folder(run) for run, _ in plan.new if run.parameter("scope") == "market"]
    for run, _ in plan.new:
        stems += [statement_stem(party, run) for party in latest_rows(store, run, "parties", "party")]
    return stems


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
