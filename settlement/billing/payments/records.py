"""What clearing records beside the ledger, and what it asks of invoices and runs."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books import ledger, tables
from settlement.billing.books.database import next_number
from settlement.billing.books.ledger import TransactionKind
from settlement.billing.books.seals import insert_sealed
from settlement.billing.books.tables import cleared_invoices, closed_months, instruction_files
from settlement.billing.documents.keys import stem_of_instructions
from settlement.billing.invoices.invoice import Invoice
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
    recovered_by: str | None = None

    @property
    def stem(self) -> str:
        return stem_of_instructions(self.number, self.date)


def due_invoices(connection: sa.Connection) -> dict[int, DueInvoice]:
    rows = connection.execute(sa.select(*tables.invoices.c[DueInvoice._fields]).order_by("number"))
    return {row.number: DueInvoice(*row) for row in rows}


def customer_of(connection: sa.Connection, party: str, through: date = date.max) -> Customer:
    """The party's name and address on its last invoice up to a day."""
    columns = tables.invoices.c
    query = sa.select(columns.data).where(columns.party == party, columns.date <= through)
    data = connection.scalar(query.order_by(columns.number.desc()).limit(1))
    return Invoice.from_json(data).customer if data else Customer(party, party)


def find_cleared(connection: sa.Connection) -> dict[int, ClearedInvoice]:
    rows = connection.execute(cleared_invoices.select().order_by("invoice_number"))
    return {row.invoice_number: ClearedInvoice(*row) for row in rows}


def add_cleared(connection: sa.Connection, cleared: Iterable[ClearedInvoice]) -> None:
    insert_sealed(connection, cleared_invoices, [each._asdict() for each in cleared])


def last_activity(connection: sa.Connection) -> date:
    """The last Payment Date, receipt or clearing. `date.min` without one."""
    due = connection.scalar(sa.select(sa.func.max(tables.invoices.c.payment_date))) or date.min
    return max(due, ledger.last_day_of(connection, TransactionKind.RECEIPT), ledger.last_cleared(connection))


def last_money_moved(connection: sa.Connection) -> date:
    """The date of the latest transaction that is no invoice, or of a later clearing."""
    kinds = (kind for kind in ledger.BROUGHT_IN if kind != TransactionKind.INVOICE)
    return max(ledger.last_day_of(connection, *kinds), ledger.last_cleared(connection))


def find_closed_months(connection: sa.Connection) -> list[ClosedMonth]:
    rows = connection.execute(sa.select(*closed_months.c[ClosedMonth._fields]).order_by("last_day"))
    return [ClosedMonth(*row) for row in rows]


def add_closed_months(connection: sa.Connection, months: Iterable[ClosedMonth]) -> None:
    insert_sealed(connection, closed_months, [each._asdict() for each in months])


def add_instruction_file(connection: sa.Connection, day: date, text: str) -> None:
    number = next_number(connection, instruction_files.c.number)
    add_instruction_files(connection, [InstructionFile(number, day, text)])


def add_instruction_files(connection: sa.Connection, files: Iterable[InstructionFile]) -> None:
    insert_sealed(connection, instruction_files, [file._asdict() for file in files])


def find_instruction_files(connection: sa.Connection) -> list[InstructionFile]:
    return [
        InstructionFile(*row) for row in connection.execute(instruction_files.select().order_by("number"))
    ]
