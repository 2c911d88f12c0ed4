"""`invoice`, from the command to the PDF. `_bill` takes these steps in turn, and none leads back here.

1. `weekly` or `monthly` chooses the runs to bill.
2. `proposal` draws up their invoices: `items` finds the differences, and `rows` adds them up.
3. `booking` enters them in the books and the ledger.
4. `delivery` writes each one's JSON and `pdf`. Before all this, it completes those of earlier invoices.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import sqlalchemy as sa

from settlement.billing.books.acceptances import record_accepted
from settlement.billing.books.environment import Environment
from settlement.billing.documents.forgotten import refuse_forgotten
from settlement.billing.documents.keys import check_store
from settlement.billing.invoices import records as book
from settlement.billing.invoices.approval import Approval
from settlement.billing.invoices.booking import book_billing, ledger_warnings
from settlement.billing.invoices.delivery import complete_documents, deliver_cycle
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.invoices.items import BillingChoice
from settlement.billing.invoices.monthly import choose_month
from settlement.billing.invoices.proposal import Proposal, propose
from settlement.billing.invoices.weekly import choose_week, in_words
from settlement.billing.runs.history import ids_of
from settlement.billing.statements.publication import record_publication
from settlement.billing.statements.publishing import check_publishable, statement_stems
from settlement.core.acceptance import require_accepted
from settlement.core.errors import Problem
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.storage.location import Location


@dataclass(frozen=True)
class Invoiced:
    # Those that were issued now, or in a dry run would be.
    invoices: Sequence[Invoice]
    # The files, of statements and invoices, that the store did not hold before.
    written: int = 0
    warnings: Sequence[Problem] = ()
    # What an approval of a dry run names.
    fingerprint: str = ""
    # The days and stages that they bill, in words.
    statements: str = ""


def invoice(
    environment: Environment,
    month: Period,
    stage: Stage,
    rerun_date: date,
    dry_run: bool = False,
    progress: Progress = quietly,
    approval: Approval | None = None,
    accept: Collection[str] = (),
) -> Invoiced:
    """Bills a month at a stage. `rerun_date` dates a re-run, and the calendar any other stage."""
    choose = partial(choose_month, month=month, stage=stage, rerun_date=rerun_date)
    return _bill(environment, book.BillingCycle(month, stage), choose, dry_run, progress, approval, accept)


def invoice_week(
    environment: Environment,
    invoice_day: date,
    dry_run: bool = False,
    progress: Progress = quietly,
    approval: Approval | None = None,
    accept: Collection[str] = (),
) -> Invoiced:
    """Bills all that is due on an invoice day, under the current rules.

    Each of `weekly.SLIPS` stops it unless its code is in `accept`. A dry run warns of them.
    """
    choose = partial(choose_week, day=invoice_day)
    return _bill(
        environment, book.BillingCycle(invoice_day=invoice_day), choose, dry_run, progress, approval, accept
    )


def _bill(
    environment: Environment,
    cycle: book.BillingCycle,
    choose: Callable[[sa.Connection, Location], BillingChoice],
    dry_run: bool,
    progress: Progress,
    approval: Approval | None,
    accept: Collection[str],
) -> Invoiced:
    books, store = environment.books, environment.store
    refuse_forgotten(environment)
    # Asked first without the lock, so that a refusal creates no books.
    with books.read() as connection:
        choice = choose(connection, store)
        if dry_run:
            return _checked(connection, store, choice)[1]
    completed = complete_documents(environment, progress)
    invoiced = Invoiced((), warnings=choice.warnings)
    if choice.selection:
        # One transaction, so that what is billed is just what is frozen, and numbers have no gap.
        with books.transaction() as connection:
            proposal, invoiced = _checked(connection, store, choose(connection, store))
            if proposal:
                approval = approval or Approval()
                is_required = environment.requires_approval and bool(proposal.invoices)
                approval.check(proposal.fingerprint(), is_required)
                accepted = require_accepted(invoiced.warnings, accept)
                stems = [book.record_of(each).stem for each in proposal.invoices]
                check_store(store, stems=[*stems, *statement_stems(store, proposal.selection.publication)])
                _issue(connection, proposal, approval)
                record_accepted(connection, f"invoice {cycle.arguments}", accepted, approval.issued_by)
    delivery = deliver_cycle(environment, cycle, progress)
    warnings = tuple(dict.fromkeys((*completed.warnings, *invoiced.warnings, *delivery.warnings)))
    return replace(invoiced, written=completed.written + delivery.written, warnings=warnings)


def _checked(
    connection: sa.Connection, store: Location, choice: BillingChoice
) -> tuple[Proposal | None, Invoiced]:
    """The proposal, once it is known that its documents can be written, and what to tell of it."""
    if choice.selection is None:
        return None, Invoiced((), warnings=choice.warnings)
    publication = choice.selection.publication
    check_publishable(store, publication)
    proposal = propose(connection, store, choice.selection)
    of_ledger = ledger_warnings(connection, proposal.invoices)
    warnings = (*choice.warnings, *publication.warnings, *proposal.warnings(), *of_ledger)
    billed = in_words((each.period, each.stage) for each in choice.selection.due)
    return proposal, Invoiced(proposal.invoices, 0, warnings, proposal.fingerprint(), billed)


def _issue(connection: sa.Connection, proposal: Proposal, approval: Approval) -> None:
    selection = proposal.selection
    record_publication(connection, selection.publication)
    billing = book.Billing(
        book.next_billing_id(connection),
        selection.cycle,
        ids_of(selection.runs),
        proposal.rounding_shares,
        approval.issued_by,
        approval.approved_by,
    )
    book_billing(connection, billing, proposal.items, proposal.invoices)
