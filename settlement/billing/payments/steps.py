"""The steps that move money: clearing, paying out the surplus and drawing security."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import polars as pl
import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.environment import Environment
from settlement.billing.documents.delivery import Delivery, PendingDocument
from settlement.billing.documents.folders import check_store
from settlement.billing.documents.journals import changed_published_months
from settlement.billing.invoices.records import find_invoices
from settlement.billing.notices.records import add_notices
from settlement.billing.notices.steps import deliver_notices
from settlement.billing.payments import records as book
from settlement.billing.payments.clearing.drawing import plan_draw
from settlement.billing.payments.clearing.instructions import (
    bank_detail_doubts,
    instructions_of,
    stem_of,
    stored_instructions,
)
from settlement.billing.payments.clearing.plan import Plan, plan_clearing
from settlement.billing.payments.clearing.surplus import plan_distribution
from settlement.billing.payments.notices import CLEARING_NOTICES, clearing_notices
from settlement.billing.payments.registers import ACCOUNT_REGISTER
from settlement.core import clock
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.tariff.payments_calendar import PAYMENT_TIME

# Longer than the gap between two months' Payment Dates, and far shorter than a mistyped year.
_FAR_DAYS = 60


@dataclass(frozen=True)
class Cleared:
    # What is newly to be paid.
    instructions: pl.DataFrame
    warnings: tuple[Problem, ...]
    # The files of instructions that the store did not hold before.
    uris: Sequence[str] = ()


def clear_payments(environment: Environment, on: date, dry_run: bool = False) -> Cleared:
    """Clears what is due up to a date. A repeat pays nothing twice, and completes any missing file."""
    if not dry_run:
        _refuse_before_payment_time(environment, on)
    return _carry_out(environment, on, partial(plan_clearing, on=on), dry_run)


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
    environment: Environment, threshold_cents: int, on: date, year: int | None = None, dry_run: bool = False
) -> Cleared:
    planner = partial(plan_distribution, threshold_cents=threshold_cents, on=on, year=year)
    return _carry_out(environment, on, planner, dry_run)


def draw_security(
    environment: Environment, party: str, on: date, amount_cents: int | None = None, dry_run: bool = False
) -> Cleared:
    return _carry_out(
        environment, on, partial(plan_draw, party=party, asked_cents=amount_cents, on=on), dry_run
    )


def _carry_out(
    environment: Environment, on: date, planner: Callable[[sa.Connection], Plan], dry_run: bool
) -> Cleared:
    if on > clock.today() and not dry_run:
        raise SettlementError(f"{on} has not come yet: look ahead with --dry-run")
    # Planned first without the lock, so that a day with nothing to do writes nothing.
    with environment.books.read() as connection:
        plan = planner(connection)
        doubts = _checked(connection, plan, on)
        instructions = instructions_of(plan.transactions, ACCOUNT_REGISTER.latest(connection), on)
    if not dry_run and not plan.is_empty:
        check_store(environment.store)
        _refuse_unknown_instructions(environment)
        with environment.books.transaction() as connection:
            plan = planner(connection)
            doubts = _checked(connection, plan, on)
            instructions = _record(connection, plan, on)
    warnings = (*doubts, *plan.warnings, *bank_detail_doubts(instructions))
    if dry_run:
        return Cleared(instructions, warnings)
    # The bank's file first: no fault in a notice may hold back a payment.
    uris = _write_instructions(environment)
    return Cleared(instructions, (*warnings, *deliver_notices(environment, *CLEARING_NOTICES).warnings), uris)


def _checked(connection: sa.Connection, plan: Plan, on: date) -> list[Problem]:
    """Refuses a plan in a closed month, and returns the doubts about its date."""
    if plan.is_empty:
        return []
    ledger.refuse_closed(on, ledger.first_open_day(connection), "a payment")
    return [
        *_far_date(connection, plan, on),
        *changed_published_months(connection, (each.date for each in plan.transactions)),
    ]


def _far_date(connection: sa.Connection, plan: Plan, on: date) -> Iterator[Problem]:
    cleared = (each.date for each in plan.cleared)
    latest = max(ledger.last_cleared(connection), book.last_money_in(connection, on), *cleared)
    if (days := (on - latest).days) > _FAR_DAYS:
        yield Problem(
            "date_far_from_the_payments",
            f"{on} is {days:,} days after {latest}, the last Payment Date, receipt or clearing before it. "
            f"Check the date: once money is booked on it, nothing can be cleared as of an earlier day",
        )


def _refuse_before_payment_time(environment: Environment, on: date) -> None:
    """A default is never taken back, so none is recorded while a debtor can still pay on time."""
    now = clock.now()
    if on != now.date() or now.time() >= PAYMENT_TIME:
        return
    with environment.books.read() as connection:
        if any(invoice.payment_date == on for invoice in book.due_invoices(connection).values()):
            raise SettlementError(f"invoices are payable until {PAYMENT_TIME:%H:%M} today: clear after that")


def _refuse_unknown_instructions(environment: Environment) -> None:
    """Books that were restored have forgotten their last payments, and would make them again."""
    # The store first: another worker's file is in the books before it is there.
    stored = stored_instructions(environment.store)
    with environment.books.read() as connection:
        known = set(map(stem_of, book.find_instruction_files(connection)))
    if unknown := [environment.store.uri(f"{stem}.csv") for stem in stored if stem not in known]:
        raise SettlementError(
            f"the books do not know the payment instructions in {', '.join(unknown)}, as after a restore. "
            "Move those files out of the store and repeat the command. "
            "Then send the bank only the payments that it has not made already"
        )


def _record(connection: sa.Connection, plan: Plan, on: date) -> pl.DataFrame:
    booked = ledger.add_transactions(connection, plan.transactions)
    book.add_cleared(connection, plan.cleared)
    add_notices(connection, clearing_notices(connection, plan, on))
    instructions = instructions_of(booked, ACCOUNT_REGISTER.latest(connection), on)
    if instructions.height:
        book.add_instruction_file(connection, on, spreadsheet_csv(instructions).decode())
    return instructions


def _write_instructions(environment: Environment) -> list[str]:
    with environment.books.read() as connection:
        files = book.find_instruction_files(connection)
    parcels = [PendingDocument(stem_of(file), {".csv": file.text.encode()}.copy, None) for file in files]
    stems = Delivery(environment.books, environment.store).others(parcels, [".csv"])
    return [environment.store.uri(f"{stem}.csv") for stem in stems]
