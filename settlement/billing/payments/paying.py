"""The steps that move money: clearing, paying out the surplus and drawing security."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import polars as pl
import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.acceptances import record_accepted
from settlement.billing.books.environment import Environment
from settlement.billing.documents.journals import changed_published_months
from settlement.billing.documents.keys import INSTRUCTIONS, check_store
from settlement.billing.invoices.records import find_invoices
from settlement.billing.notices.giving import deliver_notices
from settlement.billing.notices.records import add_notices
from settlement.billing.payments import records as book
from settlement.billing.payments.accounts import Default, find_defaults
from settlement.billing.payments.clearing.drawing import plan_draw
from settlement.billing.payments.clearing.instructions import (
    instructed_ahead,
    instructions_of,
    less_instructed,
    payments_in,
)
from settlement.billing.payments.clearing.plan import NO_RECEIPTS, Plan, plan_clearing
from settlement.billing.payments.clearing.surplus import plan_distribution
from settlement.billing.payments.completing import complete_store, write_instructions
from settlement.billing.payments.dates import FAR_DATE, why_far
from settlement.billing.payments.notices import clearing_notices
from settlement.billing.payments.registers import accounts_in_force
from settlement.billing.runs.requests import login
from settlement.core import clock
from settlement.core.acceptance import require_accepted
from settlement.core.errors import Effect, Problem, SettlementError
from settlement.core.period import Period
from settlement.core.rounding import dollars, money
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.tariff.payments_calendar import PAYMENT_TIME


@dataclass(frozen=True)
class Cleared:
    # What is newly to be paid.
    instructions: pl.DataFrame
    warnings: tuple[Problem, ...]
    # Every file of instructions of the date, whichever run wrote it: that run may have died unheard.
    uris: Sequence[str] = ()
    # For a date with none, the last file before it.
    earlier_uri: str | None = None
    # The date's defaults, and any that are still outstanding. A repeat names them again.
    defaults: Sequence[Problem] = ()


def clear_payments(
    environment: Environment,
    on: date,
    dry_run: bool = False,
    accept: Collection[str] = (),
    by: str | None = None,
) -> Cleared:
    """Clears what is due up to a date. A repeat pays nothing twice, and completes any missing file."""
    if not dry_run:
        _refuse_before_payment_time(environment, on)
    return _carry_out(environment, "clear", on, partial(plan_clearing, on=on), dry_run, accept, by)


def awaited_receipts(environment: Environment, on: date) -> list[Problem]:
    """A slip for each Payment Date up to `on` of which no debtor has a receipt yet."""
    with environment.books.read() as connection:
        return [each for each in plan_clearing(connection, on).warnings if each.code == NO_RECEIPTS]


def clearing_date(environment: Environment, period: Period) -> date:
    """A day itself. For a month, the latest Payment Date of its invoices that has come, else the first."""
    if not period.is_month:
        return period.first
    with environment.books.read() as connection:
        dates = sorted(each.payment_date for each in find_invoices(connection, period))
    if not dates:
        raise SettlementError(f"{period} has no invoices to clear")
    return max((day for day in dates if day <= clock.today()), default=dates[0])


def distribute_surplus(
    environment: Environment,
    threshold_cents: int,
    on: date,
    year: int | None = None,
    dry_run: bool = False,
    accept: Collection[str] = (),
) -> Cleared:
    planner = partial(plan_distribution, threshold_cents=threshold_cents, on=on, year=year)
    return _carry_out(environment, "surplus", on, planner, dry_run, accept)


def draw_security(
    environment: Environment,
    party: str,
    on: date,
    amount_cents: int | None = None,
    dry_run: bool = False,
    accept: Collection[str] = (),
) -> Cleared:
    planner = partial(plan_draw, party=party, asked_cents=amount_cents, on=on)
    return _carry_out(environment, f"draw {party}", on, planner, dry_run, accept)


def _carry_out(
    environment: Environment,
    command: str,
    on: date,
    planner: Callable[[sa.Connection], Plan],
    dry_run: bool,
    accept: Collection[str],
    by: str | None = None,
) -> Cleared:
    """Plans, books and writes. A dry run only warns of the slips that would stop the step."""
    if on > clock.today() and not dry_run:
        raise SettlementError(f"{on} has not come yet: look ahead with --dry-run")
    completed = [] if dry_run else complete_store(environment)
    # Planned first without the lock, so that a day with nothing to do writes nothing.
    with environment.books.read() as connection:
        plan = _checked(connection, planner(connection), on)
        planned = instructions_of(plan.transactions, accounts_in_force(connection, on))
        instructions, notes = less_instructed(planned, instructed_ahead(connection))
    if not dry_run and not plan.is_empty:
        require_accepted(plan.warnings, accept)
        check_store(environment.store, stems=[f"{INSTRUCTIONS}{on}"])
        with environment.books.transaction() as connection:
            plan = _checked(connection, planner(connection), on)
            accepted = require_accepted(plan.warnings, accept)
            record_accepted(connection, f"payments {command} --date {on}", accepted, by or login())
            instructions, notes = _record(connection, plan, on)
            add_notices(connection, environment.store, clearing_notices(connection, plan, on))
        # The bank's file first: no fault in a notice may hold back a payment.
        write_instructions(environment)
        notes += deliver_notices(environment).warnings
    warnings = tuple(dict.fromkeys((*completed, *plan.warnings, *notes)))
    return _with_the_date(environment, Cleared(instructions, warnings), plan, on)


def _checked(connection: sa.Connection, plan: Plan, on: date) -> Plan:
    """Refuses a plan in a closed month, and adds the doubts about its date."""
    if plan.is_empty:
        return plan
    ledger.refuse_closed(on, ledger.first_open_day(connection), "a payment")
    doubts = changed_published_months(connection, (each.date for each in plan.transactions))
    if far := why_far(on, book.last_activity(connection)):
        cause = f"{far}. Once money is booked on it, nothing can be cleared as of an earlier day"
        doubts.append(Problem(FAR_DATE, cause, effect=Effect.SLIP))
    return replace(plan, warnings=(*doubts, *plan.warnings))


def _refuse_before_payment_time(environment: Environment, on: date) -> None:
    """A default is never taken back, so none is recorded while a debtor can still pay on time."""
    now = clock.now()
    if on != now.date() or now.time() >= PAYMENT_TIME:
        return
    with environment.books.read() as connection:
        if any(invoice.payment_date == on for invoice in book.due_invoices(connection).values()):
            raise SettlementError(f"invoices are payable until {PAYMENT_TIME:%H:%M} today: clear after that")


def _record(connection: sa.Connection, plan: Plan, on: date) -> tuple[pl.DataFrame, list[Problem]]:
    ahead = instructed_ahead(connection)
    booked = ledger.add_transactions(connection, plan.transactions)
    book.add_cleared(connection, plan.cleared)
    # The bank pays no sooner than `on`, so an earlier Payment Date's money goes to that day's account too.
    instructions, notes = less_instructed(instructions_of(booked, accounts_in_force(connection, on)), ahead)
    if instructions.height:
        book.add_instruction_file(connection, on, spreadsheet_csv(instructions).decode())
    return instructions, notes


def _with_the_date(environment: Environment, cleared: Cleared, plan: Plan, on: date) -> Cleared:
    """Adds the date's files and defaults. They come from the books, so that every run names the same."""
    with environment.books.read() as connection:
        files, invoices = book.find_instruction_files(connection), book.due_invoices(connection)
        found = {each.invoice.number: each for each in find_defaults(connection, on)}
    own, days = [], {on, *(each.date for each in plan.cleared)}
    for file in (file for file in files if file.date >= on):
        # A clearing that catches up holds the payments of earlier days too.
        if on in (dates := {file.date, *(each.date for each in payments_in(file.text))}):
            own.append(file)
            days |= dates
    for number, day, cents, _ in plan.cleared:
        if cents and number not in found:  # A dry run's.
            found[number] = Default(invoices[number], day, cents, cents)
    uris = [
        environment.store.uri(f"{file.stem}.csv")
        for file in own or [file for file in files if file.date < on][-1:]
    ]
    return replace(
        cleared,
        uris=uris if own else (),
        earlier_uri=uris[0] if uris and not own else None,
        defaults=[_default(each) for each in found.values() if each.date in days or each.outstanding_cents],
    )


def _default(default: Default) -> Problem:
    number, party, _, due = default.invoice
    cause = f"{party} left {money(dollars(default.cents))} of invoice {number} unpaid on {due}"
    if default.outstanding_cents != default.cents:
        cause += f", of which {money(dollars(default.outstanding_cents))} is outstanding"
    return Problem("default", cause)
