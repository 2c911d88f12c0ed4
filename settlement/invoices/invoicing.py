"""`invoice`: publishes a month's pending statements, and bills what they hold beyond its invoices."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from settlement.books.environment import Environment
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.invoices.delivery import deliver_invoices
from settlement.invoices.invoice import Invoice
from settlement.invoices.proposal import check_stage, issue, propose
from settlement.invoices.records import find_billings, find_invoices
from settlement.runs.history import History
from settlement.runs.records import find_runs
from settlement.statements.publishing import freeze, write_statements


@dataclass(frozen=True)
class Invoiced:
    # Those that were issued now, or in a dry run would be.
    invoices: Sequence[Invoice]
    # The files, of statements and invoices, that the store did not hold before.
    written: int = 0
    warnings: Sequence[Problem] = ()


def invoice(
    environment: Environment,
    month: Period,
    stage: Stage,
    today: date,
    dry_run: bool = False,
    progress: Progress = quietly,
) -> Invoiced:
    """`today` dates a re-run's statements and invoices. The calendar dates all others."""
    books, store = environment.books, environment.store
    if stage is Stage.RERUN and today < month.last:
        raise SettlementError(f"an invoice for {month} cannot be dated {today}, before the month's last day")
    # Asked first without the lock, so that a refusal creates no books.
    with books.read() as connection:
        check_stage(find_billings(connection, month), stage)
        runs = History(find_runs(connection, month)).complete(month, stage)
        if dry_run:
            proposal = propose(connection, store, stage, runs, today)
            return Invoiced(proposal.invoices, warnings=proposal.warnings) if proposal else Invoiced(())
    # One transaction, so that what is billed is just what is frozen.
    with books.transaction() as connection:
        proposal = propose(connection, store, stage, freeze(connection, store, month, stage, today), today)
        if proposal:
            issue(connection, proposal)
        issued = [Invoice.from_json(record.data) for record in find_invoices(connection, month)]
    delivery = write_statements(environment, month, stage, progress)
    deliver_invoices(delivery, issued, progress)
    new, doubts = (proposal.invoices, proposal.warnings) if proposal else ((), ())
    return Invoiced(new, delivery.written, (*doubts, *delivery.warnings))
