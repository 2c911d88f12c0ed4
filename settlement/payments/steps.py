"""`payments`: loading what came in, and clearing it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial

import polars as pl
import sqlalchemy as sa

from settlement.books.environment import Environment
from settlement.books.ledger import add_transactions
from settlement.core.errors import Problem, SettlementError
from settlement.documents.delivery import Delivery, Parcel
from settlement.invoices.records import find_invoices
from settlement.payments import records as book
from settlement.payments.clearing.instructions import (
    instructions_of,
    missing_bank_details,
    stem_of,
    stored_instructions,
)
from settlement.payments.clearing.plan import Plan, plan_clearing
from settlement.payments.clearing.surplus import plan_distribution
from settlement.payments.loading.files import read_payment_files
from settlement.payments.loading.money import Loaded, load_rows
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.tariff.payments_calendar import PAYMENT_TIME


@dataclass(frozen=True)
class Cleared:
    # What is newly to be paid.
    instructions: pl.DataFrame
    warnings: tuple[Problem, ...]
    # The files of instructions that the store did not hold before.
    uris: Sequence[str] = ()


def load_payments(environment: Environment, url: str, table: str | None = None) -> Loaded:
    """From a folder, or from one file. A folder that does not exist holds nothing."""
    frames, warnings = read_payment_files(url, table)
    if not any(frame.height for frame in frames.values()):
        return Loaded(warnings=warnings, tables=tuple(frames))
    with environment.books.transaction() as connection:
        loaded = load_rows(connection, frames)
    return Loaded(loaded.added, loaded.repeated, warnings + loaded.warnings, tuple(frames))


def clear_payments(environment: Environment, on: date, dry_run: bool = False) -> Cleared:
    """A repeat pays nothing twice, and completes any missing file of instructions."""
    return _carry_out(environment, on, partial(plan_clearing, on=on), dry_run)


def distribute_surplus(
    environment: Environment, threshold_cents: int, on: date, year: int | None = None, dry_run: bool = False
) -> Cleared:
    planner = partial(plan_distribution, threshold_cents=threshold_cents, on=on, year=year)
    return _carry_out(environment, on, planner, dry_run)


def _carry_out(
    environment: Environment, on: date, planner: Callable[[sa.Connection], Plan], dry_run: bool
) -> Cleared:
    # Planned first without the lock, so that a day with nothing to do writes nothing.
    with environment.books.read() as connection:
        plan = planner(connection)
        instructions = instructions_of(plan.transactions, book.find_settlement_accounts(connection), on)
    if not dry_run and not plan.is_empty:
        _refuse_unknown_instructions(environment)
        with environment.books.transaction() as connection:
            plan = planner(connection)
            instructions = _record(connection, plan, on)
    warnings = (*plan.warnings, *missing_bank_details(instructions))
    return Cleared(instructions, warnings, () if dry_run else _write_instructions(environment))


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
    booked = add_transactions(connection, plan.transactions)
    book.add_cleared(connection, plan.cleared)
    instructions = instructions_of(booked, book.find_settlement_accounts(connection), on)
    if instructions.height:
        book.add_instruction_file(connection, on, spreadsheet_csv(instructions).decode())
    return instructions


def _write_instructions(environment: Environment) -> list[str]:
    with environment.books.read() as connection:
        files = book.find_instruction_files(connection)
    parcels = [Parcel(stem_of(file), {".csv": file.text.encode()}.copy, None) for file in files]
    stems = Delivery(environment.books, environment.store).others(parcels, [".csv"])
    return [environment.store.uri(f"{stem}.csv") for stem in stems]


def refuse_before_payment_time(environment: Environment, on: date, now: datetime) -> None:
    """A default is never taken back, so none is recorded while a debtor can still pay on time."""
    if on != now.date() or now.time() >= PAYMENT_TIME:
        return
    with environment.books.read() as connection:
        if any(invoice.payment_date == on for invoice in find_invoices(connection)):
            raise SettlementError(f"invoices are payable until {PAYMENT_TIME:%H:%M} today: clear after that")
