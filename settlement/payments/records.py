"""What clearing records beside the ledger, and the standing data that it was given."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import sqlalchemy as sa

from settlement.books import tables
from settlement.books.database import next_number
from settlement.books.ledger import BROUGHT_IN
from settlement.books.payment_tables import (
    cleared_invoices,
    instruction_files,
    interest_rates,
    settlement_accounts,
    transactions,
)
from settlement.books.seals import insert_sealed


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


class SettlementAccount(NamedTuple):
    """Where a party is paid, from `date` on."""

    party: str
    date: date
    payee: str
    bank: str
    account: str
    routing: str | None
    instructions: str | None


class InstructionFile(NamedTuple):
    number: int
    date: date
    text: str


def due_invoices(connection: sa.Connection) -> dict[int, DueInvoice]:
    rows = connection.execute(sa.select(*tables.invoices.c[DueInvoice._fields]).order_by("number"))
    return {row.number: DueInvoice(*row) for row in rows}


def latest_invoices(connection: sa.Connection, through: date) -> dict[str, int]:
    """The number of each party's last."""
    columns = tables.invoices.c
    query = sa.select(columns.party, sa.func.max(columns.number)).where(columns.date <= through)
    return {row[0]: row[1] for row in connection.execute(query.group_by(columns.party))}


def find_cleared(connection: sa.Connection) -> dict[int, ClearedInvoice]:
    rows = connection.execute(cleared_invoices.select().order_by("invoice_number"))
    return {row.invoice_number: ClearedInvoice(*row) for row in rows}


def add_cleared(connection: sa.Connection, cleared: Iterable[ClearedInvoice]) -> None:
    insert_sealed(connection, cleared_invoices, [each._asdict() for each in cleared])


def last_cleared(connection: sa.Connection) -> date:
    """The last day on which clearing did anything. `date.min` before the first."""
    moved = sa.select(sa.func.max(transactions.c.date)).where(transactions.c.kind.not_in(BROUGHT_IN))
    recorded = sa.select(sa.func.max(cleared_invoices.c.date))
    return max(connection.scalar(query) or date.min for query in (moved, recorded))


def find_interest_rates(connection: sa.Connection) -> dict[date, Decimal]:
    """Percent a year, by the first day of each."""
    rows = connection.execute(interest_rates.select().order_by("date"))
    return {row.date: row.annual_percent for row in rows}


def add_interest_rates(connection: sa.Connection, rates: Mapping[date, Decimal]) -> None:
    rows = [{"date": day, "annual_percent": percent} for day, percent in rates.items()]
    insert_sealed(connection, interest_rates, rows)


def find_settlement_accounts(connection: sa.Connection) -> list[SettlementAccount]:
    """Oldest first."""
    rows = connection.execute(settlement_accounts.select().order_by("date"))
    return [SettlementAccount(*row) for row in rows]


def add_settlement_accounts(connection: sa.Connection, accounts: Iterable[SettlementAccount]) -> None:
    insert_sealed(connection, settlement_accounts, [each._asdict() for each in accounts])


def known_parties(connection: sa.Connection) -> set[str]:
    """Those that were settled, or whose bank details were given."""
    holders = (tables.totals, tables.invoices, settlement_accounts)
    return {party for table in holders for party in connection.scalars(sa.select(table.c.party).distinct())}


def add_instruction_file(connection: sa.Connection, day: date, text: str) -> None:
    file = InstructionFile(next_number(connection, instruction_files.c.number), day, text)
    insert_sealed(connection, instruction_files, [file._asdict()])


def find_instruction_files(connection: sa.Connection) -> list[InstructionFile]:
    return [
        InstructionFile(*row) for row in connection.execute(instruction_files.select().order_by("number"))
    ]
