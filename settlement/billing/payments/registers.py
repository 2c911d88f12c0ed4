"""Clearing's reference data: bank details, interest rates and security, with their corrections."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, Generic, NamedTuple, TypeVar

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.database import next_number
from settlement.billing.books.seals import insert_sealed
from settlement.core.bank_numbers import details_fault


class SettlementAccount(NamedTuple):
    """Where a party is paid, from `date` on."""

    party: str
    date: date
    payee: str
    bank: str
    account: str
    routing: str | None
    instructions: str | None


class InterestRate(NamedTuple):
    date: date
    annual_percent: Decimal


class Security(NamedTuple):
    """Cash, a letter of credit or an unsecured limit, and its dollars."""

    party: str
    kind: str
    reference: str
    valid_from: date
    valid_to: date | None
    amount: Decimal


Entered = TypeVar("Entered", SettlementAccount, InterestRate, Security)


@dataclass(frozen=True)
class RowVersion(Generic[Entered]):
    row: Entered
    correction: bool = False
    reason: str | None = None


@dataclass(frozen=True)
class Register(Generic[Entered]):
    """A table of first rows, and a table of the corrections that replace them."""

    row_type: type[Entered]
    first_rows: sa.Table
    corrections: sa.Table

    def key_of(self, row: Entered) -> tuple[Any, ...]:
        return tuple(getattr(row, column.name) for column in self.first_rows.primary_key)

    def history(self, connection: sa.Connection) -> list[RowVersion[Entered]]:
        """Every version, by key and then oldest first."""
        names: tuple[str, ...] = self.row_type._fields
        first = connection.execute(sa.select(*self.first_rows.c[names]))
        later = connection.execute(sa.select(*self.corrections.c[(*names, "reason")]).order_by("number"))
        versions = [RowVersion(self.row_type._make(row)) for row in first]
        versions += [RowVersion(self.row_type._make(row[:-1]), True, row.reason) for row in later]
        return sorted(versions, key=lambda version: self.key_of(version.row))

    def latest(self, connection: sa.Connection) -> list[Entered]:
        """The last version of each key, in the keys' order."""
        return list({self.key_of(each.row): each.row for each in self.history(connection)}.values())

    def add(self, connection: sa.Connection, versions: Sequence[RowVersion[Entered]]) -> None:
        insert_sealed(connection, self.first_rows, [v.row._asdict() for v in versions if not v.correction])
        first = next_number(connection, self.corrections.c.number)
        numbered = enumerate((each for each in versions if each.correction), first)
        rows = [{"number": number, **each.row._asdict(), "reason": each.reason} for number, each in numbered]
        insert_sealed(connection, self.corrections, rows)


ACCOUNT_REGISTER = Register(
    SettlementAccount, tables.settlement_accounts, tables.settlement_account_corrections
)
RATE_REGISTER = Register(InterestRate, tables.interest_rates, tables.interest_rate_corrections)
SECURITY_REGISTER = Register(Security, tables.security, tables.security_corrections)
REGISTERS: dict[str, Register[Any]] = {
    each.first_rows.name: each for each in (ACCOUNT_REGISTER, RATE_REGISTER, SECURITY_REGISTER)
}


def accounts_in_force(connection: sa.Connection, on: date) -> dict[str, SettlementAccount]:
    return {each.party: each for each in ACCOUNT_REGISTER.latest(connection) if each.date <= on}


def why_unpayable(account: SettlementAccount | None) -> str | None:
    """The cause, if details are missing, or are damaged ones that were booked before loading checked them."""
    if account is None:
        return "it has no row in settlement_accounts"
    fault = details_fault(account.account, account.routing)
    return fault and f"it has the {fault}"


def payable_parties(connection: sa.Connection, on: date) -> set[str]:
    return {party for party, own in accounts_in_force(connection, on).items() if not why_unpayable(own)}
