"""Books the rows of the payment tables. A row that was loaded before adds nothing."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl
import sqlalchemy as sa

from settlement.books.ledger import (
    Account,
    Subaccount,
    Transaction,
    TransactionKind,
    add_transactions,
    find_transactions,
)
from settlement.core.errors import InputError, Problem
from settlement.core.rounding import cents, dollars, money
from settlement.core.words import nearest
from settlement.inputs.schema import FILE, ROW, Table
from settlement.payments import records as book
from settlement.payments.clearing.interest import Interest
from settlement.payments.clearing.position import SURPLUS, TRUST, UNAPPLIED, Position
from settlement.payments.tables import (
    INTEREST_RATES,
    PREPAYMENTS,
    RECEIPTS,
    SETTLEMENT_ACCOUNTS,
    SURPLUS_DEPOSITS,
)
from settlement.tariff.eras import ERAS

_Row = Mapping[str, Any]
_KINDS = {
    RECEIPTS.name: TransactionKind.RECEIPT,
    PREPAYMENTS.name: TransactionKind.PREPAYMENT,
    SURPLUS_DEPOSITS.name: TransactionKind.SURPLUS_DEPOSIT,
}
_CHANGED = "Changed since it was loaded"
# Far above any payment, and far enough below what the books can add up.
_LARGEST_AMOUNT = 10**11


@dataclass(frozen=True)
class Loaded:
    added: int = 0
    repeated: int = 0
    warnings: tuple[Problem, ...] = ()
    # The tables that were found, with rows or without.
    tables: tuple[str, ...] = ()


def load_rows(connection: sa.Connection, frames: Mapping[str, pl.DataFrame]) -> Loaded:
    """Raises InputError with every problem, and the caller's transaction then keeps nothing."""
    loader = _Loader(connection, frames)
    added = loader.settlement_accounts() + loader.interest_rates() + loader.money()
    if loader.errors:
        raise InputError(loader.errors)
    return Loaded(added, sum(frame.height for frame in frames.values()) - added, tuple(loader.warnings))


class _Loader:
    def __init__(self, connection: sa.Connection, frames: Mapping[str, pl.DataFrame]) -> None:
        self._connection = connection
        self._frames = frames
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []

    def settlement_accounts(self) -> int:
        known = {(each.party, each.date): each for each in book.find_settlement_accounts(self._connection)}
        new = []
        for row in self._rows(SETTLEMENT_ACCOUNTS):
            values = {name: row[name] for name in book.SettlementAccount._fields}
            account = book.SettlementAccount(**values)._replace(date=row["date"] or date.min)
            earlier = known.setdefault((account.party, account.date), account)
            if earlier is account:
                new.append(account)
            elif earlier != account:
                self._refuse(_CHANGED, "give new bank details a row of their own, with a date", row, "party")
        book.add_settlement_accounts(self._connection, new)
        return len(new)

    def interest_rates(self) -> int:
        known, paid = book.find_interest_rates(self._connection), Interest(self._connection).added_through
        new: dict[date, Decimal] = {}
        for row in self._rows(INTEREST_RATES):
            day, percent = row["date"], row["annual_percent"]
            earlier = (known | new).get(day)
            if earlier is not None and earlier != percent:
                self._refuse(_CHANGED, f"the rate of {day} is {earlier.normalize():f}", row, "annual_percent")
            elif min(known, default=date.max) < day <= paid and day not in known:
                self._refuse("Too late", f"interest has been added up to {paid}", row, "date")
            elif day not in known:
                new[day] = percent
        book.add_interest_rates(self._connection, new)
        return len(new)

    def money(self) -> int:
        booked = find_transactions(self._connection, kinds=list(_KINDS.values()))
        sources = {each.reference: each.source for each in booked}
        references = {each.source: each.reference for each in booked}
        position, parties = Position.read(self._connection), book.known_parties(self._connection)
        last = book.last_cleared(self._connection)
        tables = (RECEIPTS, PREPAYMENTS, SURPLUS_DEPOSITS)
        rows = [(_KINDS[table.name], row) for table in tables for row in self._rows(table)]
        # What comes in on a day is booked before what goes back out.
        for kind, row in sorted(rows, key=lambda each: _order(each[1])):
            transaction = _transaction_of(kind, row, last)
            earlier = sources.get(row["reference"])
            if earlier not in (None, transaction.source):
                was = ", ".join(filter(None, json.loads(earlier or "")))
                cause = f"this reference is already that of: {was}. Correct it with a row of its own"
                self._refuse(_CHANGED, cause, row, "reference")
            elif earlier is None and self._is_sound(row, transaction, position, parties):
                sources[row["reference"]] = transaction.source
                position.add(transaction)
                self._check_notice(kind, row)
                self._check_twin(row, references.get(transaction.source))
        return len(add_transactions(self._connection, position.new))

    def _is_sound(self, row: _Row, transaction: Transaction, position: Position, parties: set[str]) -> bool:
        before = len(self.errors)
        if "party" in row and row["party"] not in parties:
            close = nearest(row["party"], parties)
            hint = f"did you mean {close}?" if close else "give a new one in settlement_accounts"
            self._refuse("Unknown party", f"no such party has been settled; {hint}", row, "party")
        if row["date"] < ERAS[0].first:
            self._refuse("Out of range", f"the market's rules start on {ERAS[0].first}", row, "date")
        if abs(row["amount"]) > _LARGEST_AMOUNT:
            self._refuse("Out of range", f"a row holds at most {money(_LARGEST_AMOUNT)}", row, "amount")
        item, taken = transaction.postings[1]
        if taken > (held := position.held(item, transaction.date)):
            cause = f"only {money(dollars(held))} is still held, and can go back out"
            self._refuse("More than is held", cause, row, "amount")
        return len(self.errors) == before

    def _check_notice(self, kind: TransactionKind, row: _Row) -> None:
        if (
            kind is TransactionKind.PREPAYMENT
            and row["amount"] > 0
            and (row["notified"] or date.max) > row["date"]
        ):
            cause = "it is booked, but was not notified beforehand (SABP 6.1.2(a))"
            self.warnings.append(Problem("Prepayment without notice", cause, row[FILE], row[ROW], "notified"))

    def _check_twin(self, row: _Row, twin: str | None) -> None:
        """`twin` is the reference of an earlier row with the same party, date and amount."""
        if twin is None:
            return
        # A spreadsheet drops a number's leading zeros, and writes a long one as 2.00508E+17.
        if row["reference"].lstrip("0") == twin.lstrip("0") or re.fullmatch(
            r"[\d.,]+E\+\d+", row["reference"]
        ):
            self._refuse(_CHANGED, f"it is {twin} again, as a spreadsheet saves it", row, "reference")
        else:
            cause = f"it is booked, but has the party, date and amount of {twin}"
            self.warnings.append(Problem("Possible duplicate", cause, row[FILE], row[ROW]))

    def _rows(self, table: Table) -> Iterator[_Row]:
        return self._frames.get(table.name, table.empty()).iter_rows(named=True)

    def _refuse(self, kind: str, cause: str, row: _Row, column: str) -> None:
        self.errors.append(Problem(kind, cause, row[FILE], row[ROW], column, str(row[column])))


def _order(row: _Row) -> tuple[date, bool, str]:
    return row["date"], row["amount"] < 0, row["reference"]


def _transaction_of(kind: TransactionKind, row: _Row, last_cleared: date) -> Transaction:
    party, amount = row.get("party"), cents(row["amount"])
    cash, holder, words = {
        TransactionKind.RECEIPT: (UNAPPLIED, Subaccount(Account.PARTY, party), "Receipt"),
        TransactionKind.PREPAYMENT: (TRUST, Subaccount(Account.PREPAYMENT, party), "Prepayment"),
        TransactionKind.SURPLUS_DEPOSIT: (TRUST, SURPLUS, "Surplus deposit"),
    }[kind]
    details = (
        "returned" if amount < 0 else None,
        row.get("notified") and f"notified {row['notified']}",
        row.get("reason"),
    )
    return Transaction(
        # Until the last clearing the money was taken to be there, and may have earned interest.
        max(row["date"], last_cleared) if amount < 0 else row["date"],
        kind,
        ", ".join(filter(None, (words, *details))),
        [(cash, amount), (holder, -amount)],
        reference=row["reference"],
        source=json.dumps([kind, party, str(row["date"]), money(row["amount"])]),
    )
