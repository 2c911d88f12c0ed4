"""The tasks that invoice a month and clear its payments."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.rounding import dollars, money
from settlement.operations.asked import asked_date, asked_month
from settlement.operations.reruns import unless_overtaken
from settlement.operations.settings import market
from settlement.operations.steps import environment, log, log_warnings, step, waiting

if TYPE_CHECKING:
    from settlement.books.environment import Environment
    from settlement.invoices.invoice import Invoice


@waiting
def wait_for_invoice_date(stage: str) -> bool:
    """Waits, without holding a worker, for the invoices' date in the payments calendar."""
    from settlement.calendars.loading import load_calendar

    due = load_calendar(market()).invoice_date(asked_month(), Stage(stage))
    log.info("The invoices are dated %s", due)
    return clock.today() >= due


@step
@unless_overtaken
def dry_run(stage: str) -> str:
    """Lists the invoices that would be issued, for the approver. It issues none."""
    return _listing(_pending(environment(), asked_month(), Stage(stage)))


@step
@unless_overtaken
def invoice(stage: str, approved: str | None = None) -> None:
    """Numbers and issues the invoices. A repeat bills nothing, and completes any missing document."""
    from settlement.invoices import invoicing

    books, month = environment(), asked_month()
    if approved and (pending := _pending(books, month, Stage(stage))) and _listing(pending) != approved:
        raise SettlementError("the invoices are no longer those approved: clear dry_run and all downstream")
    issued = invoicing.invoice(books, month, Stage(stage), clock.today()).invoices
    log.info("%s", _listing(issued))


def _pending(books: "Environment", month: Period, stage: Stage) -> Sequence["Invoice"]:
    from settlement.invoices import invoicing

    return invoicing.invoice(books, month, stage, clock.today(), dry_run=True).invoices


def _listing(invoices: Sequence["Invoice"]) -> str:
    """In Markdown, as an approval shows it."""
    if not invoices:
        return "There is nothing new to bill."
    heading = f"Invoices for {invoices[0].month}. A positive total is due to the ISO."
    rows = [
        f"| {_plain(each.customer.party)} | {each.kind} | {money(dollars(each.total_cents))} |"
        for each in invoices
    ]
    return "\n".join([heading, "", "| party | kind | total |", "|---|---|--:|", *rows])


def _plain(text: str) -> str:
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


@step
def load_payments() -> None:
    """Books the tables in the market's `payments/` folder. A row that was loaded before adds nothing."""
    from settlement.payments.loading import steps as payments

    loaded = payments.load_payments(environment(), f"{market().rstrip('/')}/payments")
    log_warnings(loaded.warnings)
    log.info("Rows booked: %s. Booked before: %s", loaded.added, loaded.repeated)


@step
def clear() -> None:
    """Draws prepayments, records defaults, shares out what came in, and writes the payment instructions."""
    from settlement.payments import steps as payments

    books = environment()
    on = payments.clearing_date(books, asked_date())
    cleared = payments.clear_payments(books, on)
    log_warnings(cleared.warnings)
    log.info("Cleared up to %s. Payment instructions: %s", on, ", ".join(cleared.uris) or "none")
