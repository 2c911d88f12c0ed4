"""What clearing records beside the ledger, and what it asks of invoices and runs."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.database import next_number
from settlement.billing.books.payment_tables import (
    cleared_invoices,
    closed_months,
    instruction_files,
    settlement_account_corrections,
    settlement_accounts,
    transactions,
)
from settlement.billing.books.seals import insert_sealed
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.runs.records import Run, get_run
from settlement.render.customer import Customer


class DueInvoice(NamedTuple):
    number: int
    party: str
    kind: str
    payment_date: date


class ClearedInvoice(NamedTuple):
    invoice_number: int
    date: date
    default_cents: int
    last_transaction: int


class ClosedMonth(NamedTuple):
    last_day: date
    last_transaction: int
    closed_by: str
    closed_at: datetime


class InstructionFile(NamedTuple):
    number: int
    date: date
    text: str


def due_invoices(connection: sa.Connection) -> dict[int, DueInvoice]:
    rows = connection.execute(sa.select(*tables.invoices.c[DueInvoice._fields]).order_by("number"))
    return {row.number: DueInvoice(*row) for row in rows}


def customer_of(connection: sa.Connection, party: str, through: date = date.max) -> Customer:
    """The party's name and address on its last invoice up to a day."""
    columns = tables.invoices.c
    query = sa.select(columns.data).where(columns.party == party, columns.date <= through)
    data = connection.scalar(query.order_by(columns.number.desc()).limit(1))
    return Invoice.from_json(data).customer if data else Customer(party, party)


def last_run(connection: sa.Connection) -> Run | None:
    number = connection.scalar(sa.select(sa.func.max(tables.runs.c.id)))
    return get_run(connection, number) if number else None


def find_cleared(connection: sa.Connection) -> dict[int, ClearedInvoice]:
    rows = connection.execute(cleared_invoices.select().order_by("invoice_number"))
    return {row.invoice_number: ClearedInvoice(*row) for row in rows}


def add_cleared(connection: sa.Connection, cleared: Iterable[ClearedInvoice]) -> None:
    insert_sealed(connection, cleared_invoices, [each._asdict() for each in cleared])


def last_money_in(connection: sa.Connection, through: date) -> date:
    """The last day, up to `through`, of a receipt, prepayment or deposit. `date.min` without one."""
    loaded = transactions.c.reference.is_not(None) & (transactions.c.date <= through)
    return connection.scalar(sa.select(sa.func.max(transactions.c.date)).where(loaded)) or date.min


def find_closed_months(connection: sa.Connection) -> list[ClosedMonth]:
    rows = connection.execute(sa.select(*closed_months.c[ClosedMonth._fields]).order_by("last_day"))
    return [ClosedMonth(*row) for row in rows]


def add_closed_months(connection: sa.Connection, months: Iterable[ClosedMonth]) -> None:
    insert_sealed(connection, closed_months, [each._asdict() for each in months])


def known_parties(connection: sa.Connection) -> set[str]:
    """The parties that were settled, or whose bank details were given."""
    holders = (tables.totals, tables.invoices, settlement_accounts, settlement_account_corrections)
    return {party for table in holders for party in connection.scalars(sa.select(table.c.party).distinct())}


def add_instruction_file(connection: sa.Connection, day: date, text: str) -> None:
    file = InstructionFile(next_number(connection, instruction_files.c.number), day, text)
    insert_sealed(connection, instruction_files, [file._asdict()])


def find_instruction_files(connection: sa.Connection) -> list[InstructionFile]:
    return [
        InstructionFile(*row) for row in connection.execute(instruction_files.select().order_by("number"))
    ]
