"""Books receipts, prepayments and surplus deposits. Only a row that is new to the books is checked."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Subaccount, Transaction, TransactionKind
from settlement.billing.payments import records as book
from settlement.billing.payments.clearing.position import SURPLUS, TRUST, UNAPPLIED, Position
from settlement.billing.payments.loading.reversals import TRACED_KINDS, Receipts
from settlement.billing.payments.loading.review import CHANGED, MANGLED, FileRow, Review
from settlement.billing.payments.tables import PREPAYMENTS, RECEIPTS, SURPLUS_DEPOSITS
from settlement.core.bank_numbers import is_copy, plain_reference, spreadsheet_damage
from settlement.core.clock import refuse_after_today
from settlement.core.errors import SettlementError
from settlement.core.rounding import cents, dollars, money
from settlement.core.words import suggestion
from settlement.tariff.eras import ERAS

_KINDS = {
    RECEIPTS.name: TransactionKind.RECEIPT,
    PREPAYMENTS.name: TransactionKind.PREPAYMENT,
    SURPLUS_DEPOSITS.name: TransactionKind.SURPLUS_DEPOSIT,
}
_REVERSAL = "cannot_be_taken_back"


def load_money(
    connection: sa.Connection, tables: Mapping[str, Sequence[FileRow]], review: Review
) -> list[Transaction]:
    """Returns the new transactions. None is booked once the load has an error."""
    loader = _MoneyLoader(connection, review)
    rows = [(kind, row) for name, kind in _KINDS.items() for row in tables.get(name, ())]
    # What comes in on a day is booked before what goes back out.
    for kind, row in sorted(rows, key=lambda each: _order(each[1])):
        loader.load(kind, row)
    return [] if review.errors else ledger.add_transactions(connection, loader.position.new)


class _MoneyLoader:
    def __init__(self, connection: sa.Connection, review: Review) -> None:
        self.position = Position.read(connection)
        self._review = review
        self._parties = book.known_parties(connection)
        self._last_cleared = ledger.last_cleared(connection)
        self._first_open = ledger.first_open_day(connection)
        booked = ledger.find_transactions(connection, kinds=[*_KINDS.values(), *TRACED_KINDS])
        self._receipts = Receipts(booked)
        # Booked before, or earlier in this load: each reference's values, and the references that are alike.
        self._values: dict[str, tuple[str, ...]] = {}
        self._with_values: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._spellings: dict[str, str] = {}
        for each in booked:
            if each.reference:
                self._remember(each)

    def load(self, kind: TransactionKind, row: FileRow) -> None:
        transaction = _transaction_of(kind, row, self._last_cleared)
        values, earlier = _values_of(transaction), self._values.get(row["reference"])
        if earlier is None:
            self._add(row, transaction)
        elif earlier != values[: len(earlier)]:
            was = ", ".join(filter(None, earlier))
            cause = f"this reference is already that of: {was}. Correct it with a row of its own"
            self._review.refuse(CHANGED, cause, row, "reference")

    def _add(self, row: FileRow, transaction: Transaction) -> None:
        review, before = self._review, len(self._review.errors)
        if "party" in row:
            review.check_party(row, self._parties)
        review.check_amount(row)
        self._check_dates(row, transaction)
        self._check_reference(row, _values_of(transaction))
        if row.get("reverses"):
            self._check_reversal(row)
        if len(review.errors) > before:
            return
        item, taken = transaction.postings[1]
        if row.get("reverses") and (
            undone := self._receipts.reopening(row["reverses"], taken, transaction.date)
        ):
            self._post(undone)
        if taken > (held := self.position.held(item, transaction.date)):
            hint = "; to take back a receipt that has met an invoice, name it in reverses"
            cause = f"only {money(dollars(held))} is still held, and can go back out"
            review.refuse("More than is held", cause + hint * ("reverses" in row), row, "amount")
            return
        self._post(transaction)
        self._remember(transaction)
        if "notified" in row and row["amount"] > 0 and (row["notified"] or date.max) > row["date"]:
            cause = "it is booked, but was not notified beforehand (SABP 6.1.2(a))"
            review.warn("Prepayment without notice", cause, row, "notified")

    def _post(self, transaction: Transaction) -> None:
        self.position.add(transaction)
        if transaction.kind in TRACED_KINDS:
            self._receipts.add(transaction)

    def _remember(self, transaction: Transaction) -> None:
        reference, values = transaction.reference or "", _values_of(transaction)
        self._values[reference] = values
        self._with_values[values].append(reference)
        self._spellings[plain_reference(reference)] = reference

    def _check_dates(self, row: FileRow, transaction: Transaction) -> None:
        refuse = self._review.refuse
        for column in ("date", "booked"):
            try:
                refuse_after_today(row[column] or date.min, f"a {transaction.kind.replace('_', ' ')}")
            except SettlementError as error:
                refuse("Out of range", str(error), row, column)
        if row["date"] < ERAS[0].first:
            refuse("Out of range", f"the market's rules start on {ERAS[0].first}", row, "date")
        elif (row["booked"] or date.max) < row["date"]:
            refuse("Out of range", "it is before the row's date", row, "booked")
        elif transaction.date < self._first_open:
            cause = (
                f"{transaction.date:%Y-%m} is closed. To book the row in the open month, "
                f"give it a day from {self._first_open} on in the column booked"
            )
            refuse("Closed month", cause, row, "booked" if row["booked"] else "date")

    def _check_reference(self, row: FileRow, values: tuple[str, ...]) -> None:
        reference, twins = row["reference"], self._with_values[values]
        if original := next((twin for twin in twins if is_copy(reference, twin)), None):
            self._review.refuse_copy(original, row)
        elif damage := spreadsheet_damage(reference):
            self._review.refuse(MANGLED, damage, row, "reference")
        elif twins:
            cause = f"it is booked, but has the party, date and amount of {twins[-1]}"
            self._review.warn("Possible duplicate", cause, row)
        elif alike := self._spellings.get(plain_reference(reference)):
            cause = f"it is booked, but its reference is {alike}, apart from leading zeros or case"
            self._review.warn("Possible duplicate", cause, row)

    def _check_reversal(self, row: FileRow) -> None:
        name, refuse = row["reverses"], self._review.refuse
        receipt = self._receipts.by_reference.get(name)
        if row["amount"] >= 0:
            refuse(_REVERSAL, "a row that reverses a receipt has a negative amount", row, "amount")
        elif receipt is None or receipt.date > (row["booked"] or row["date"]):
            others = (each for each in self._receipts.by_reference if each and each != name)
            cause = f"no receipt with this reference had come in by {row['date']}{suggestion(name, others)}"
            refuse(_REVERSAL, cause, row, "reverses")
        elif receipt.party != row["party"]:
            refuse(_REVERSAL, f"{name} was booked to {receipt.party}", row, "party")
        elif -cents(row["amount"]) > receipt.reversible:
            cause = f"only {money(dollars(receipt.reversible))} of {name} is left to take back"
            refuse(_REVERSAL, cause, row, "amount")


def _order(row: FileRow) -> tuple[date, bool, str]:
    return row["date"], row["amount"] < 0, row["reference"]


def _values_of(transaction: Transaction) -> tuple[str, ...]:
    """The kind, party, date and amount of the row that was loaded, and then any receipt that it reverses."""
    return tuple(json.loads(transaction.source or ""))


def _transaction_of(kind: TransactionKind, row: FileRow, last_cleared: date) -> Transaction:
    party, amount, reverses = row.get("party"), cents(row["amount"]), row.get("reverses")
    cash, holder, words = {
        TransactionKind.RECEIPT: (UNAPPLIED, Subaccount(Account.PARTY, party), "Receipt"),
        TransactionKind.PREPAYMENT: (TRUST, Subaccount(Account.PREPAYMENT, party), "Prepayment"),
        TransactionKind.SURPLUS_DEPOSIT: (TRUST, SURPLUS, "Surplus deposit"),
    }[kind]
    details = (
        f"reversing {reverses}" if reverses else "returned" if amount < 0 else None,
        row["booked"] and f"for value on {row['date']}",
        row.get("notified") and f"notified {row['notified']}",
        row.get("reason"),
    )
    day = row["booked"] or row["date"]
    return Transaction(
        # Until the last clearing the money was taken to be there, and may have earned interest.
        max(day, last_cleared) if amount < 0 else day,
        kind,
        ", ".join(filter(None, (words, *details))),
        [(cash, amount), (holder, -amount)],
        reference=row["reference"],
        source=json.dumps([kind, party, str(row["date"]), money(row["amount"]), *filter(None, [reverses])]),
    )
