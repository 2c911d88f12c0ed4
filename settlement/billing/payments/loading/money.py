"""Books receipts, prepayments and surplus deposits. Only a row that is new to the books is checked."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Subaccount, Transaction, TransactionKind
from settlement.billing.books.parties import known_parties
from settlement.billing.payments import records as book
from settlement.billing.payments.clearing.position import SURPLUS, TRUST, UNAPPLIED, Position
from settlement.billing.payments.dates import FAR_DATE, why_far
from settlement.billing.payments.loading.reversals import TRACED_KINDS, MoneyTrail
from settlement.billing.payments.loading.review import CHANGED, MANGLED, OUT_OF_RANGE, FileRow, Review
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
_CASH = {
    TransactionKind.RECEIPT: UNAPPLIED,
    TransactionKind.PREPAYMENT: TRUST,
    TransactionKind.SURPLUS_DEPOSIT: TRUST,
}
_REVERSAL = "cannot_be_taken_back"
_DUPLICATE = "possible_duplicate"


def load_money(
    connection: sa.Connection, tables: Mapping[str, Sequence[FileRow]], review: Review
) -> list[Transaction]:
    """Returns the new transactions. None is booked once the load has an error."""
    loader = _MoneyLoader(connection, review)
    loader.load([(kind, row) for name, kind in _KINDS.items() for row in tables.get(name, ())])
    return [] if review.errors else ledger.add_transactions(connection, loader.position.new)


class _MoneyLoader:
    def __init__(self, connection: sa.Connection, review: Review) -> None:
        self.position = Position.read(connection)
        self._review = review
        self._parties = known_parties(connection)
        self._last_cleared = ledger.last_cleared(connection)
        self._last_activity = book.last_activity(connection)
        self._first_open = ledger.first_open_day(connection)
        booked = ledger.find_transactions(connection, kinds=[*_KINDS.values(), *TRACED_KINDS])
        self._trail = MoneyTrail(booked)
        # Booked before, or met in this load: each reference's values, and the references that are alike.
        self._values: dict[str, tuple[str, ...]] = {}
        self._with_values: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._spellings: dict[str, str] = {}
        # The cents that the books, or this load, take back of each reference.
        self._reversed: Counter[str] = Counter()
        # The code of the slip for which a row of this load is not booked.
        self._held: dict[str, str] = {}
        for each in booked:
            if each.kind in _KINDS.values():
                self._remember(each)
                self._reversed.update(_reversal_of(each))

    def load(self, rows: Sequence[tuple[TransactionKind, FileRow]]) -> None:
        given = [(row, _transaction_of(kind, row, self._last_cleared)) for kind, row in rows]
        # Rows that are alike keep the files' order, so that the later one is taken for the duplicate.
        first = {each.source: row["reference"] for row, each in reversed(given)}
        # What comes in on a day is booked before what goes back out.
        given.sort(key=lambda e: (e[1].date, e[0]["amount"] < 0, e[0]["date"], first[e[1].source]))
        new = {row["reference"]: each for row, each in given if row["reference"] not in self._values}
        far = self._far_dates(new)
        for reference, each in new.items():
            if reference not in far or FAR_DATE in self._review.accept:
                self._reversed.update(_reversal_of(each))
        for row, transaction in given:
            values, earlier = _values_of(transaction), self._values.get(row["reference"])
            if earlier is None:
                self._add(row, transaction, far.get(row["reference"]))
            elif earlier != values[: len(earlier)]:
                was = ", ".join(filter(None, earlier))
                cause = f"this reference is already that of: {was}. Correct it with a row of its own"
                self._review.refuse(CHANGED, cause, row, "reference")

    def _far_dates(self, new: Mapping[str, Transaction]) -> dict[str, str]:
        """Why each row's date is far, by its reference. The rows come in the order of their dates."""
        latest, far = self._last_activity, {}
        for reference, each in new.items():
            if each.kind != TransactionKind.SURPLUS_DEPOSIT and (cause := why_far(each.date, latest)):
                far[reference] = cause
            elif each.kind == TransactionKind.RECEIPT:
                latest = max(latest, each.date)
        return far

    def _add(self, row: FileRow, transaction: Transaction, far: str | None) -> None:
        review, before, reverses = self._review, len(self._review.errors), row.get("reverses")
        if reverses in self._held:
            self._held[row["reference"]] = self._held[reverses]
            review.holds(self._held[reverses], f"it reverses {reverses}, which is held back", row)
            return
        if "party" in row:
            review.check_party(row, self._parties)
        review.check_amount(row)
        self._check_dates(row, transaction)
        self._check_reference(row, _values_of(transaction))
        if reverses:
            self._check_reversal(row)
        if len(review.errors) > before:
            return
        for code, cause in ((FAR_DATE, far), (_DUPLICATE, self._why_duplicate(row, transaction))):
            if cause and review.holds(code, cause, row):
                self._held[row["reference"]] = code
        if row["reference"] in self._held:
            self._remember(transaction)
        else:
            self._book(row, self._reversal(reverses, transaction) if reverses else transaction)

    def _reversal(self, reference: str, transaction: Transaction) -> Transaction:
        """Reopens the debts that the party's other money cannot keep met, and returns what to book then.

        The money goes back out of the account that it came into, whichever table the row is in.
        """
        holder, taken = self._trail.by_reference[reference].holder, transaction.postings[1][1]
        lacking = taken - self.position.held(holder, transaction.date)
        if undone := self._trail.reopening(reference, lacking, transaction.date):
            self._post(undone)
        is_prepaid = holder.account == Account.PREPAYMENT
        kind = TransactionKind.PREPAYMENT if is_prepaid else TransactionKind.RECEIPT
        return replace(transaction, kind=kind, postings=[(_CASH[kind], -taken), (holder, taken)])

    def _book(self, row: FileRow, transaction: Transaction) -> None:
        item, taken = transaction.postings[1]
        if taken > (held := self.position.held(item, transaction.date)):
            hint = "; to take back money that has met an invoice, name it in reverses"
            cause = f"only {money(dollars(held))} is still held, and can go back out"
            self._review.refuse("more_than_is_held", cause + hint * ("reverses" in row), row, "amount")
            return
        self._post(transaction)
        self._remember(transaction)
        if "notified" in row and row["amount"] > 0 and (row["notified"] or date.max) > row["date"]:
            cause = "it is booked, but was not notified beforehand (SABP 6.1.2(a))"
            self._review.warn("prepayment_without_notice", cause, row, "notified")

    def _post(self, transaction: Transaction) -> None:
        self.position.add(transaction)
        self._trail.add(transaction)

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
                refuse(OUT_OF_RANGE, str(error), row, column)
        if row["date"] < ERAS[0].first:
            refuse(OUT_OF_RANGE, f"the market's rules start on {ERAS[0].first}", row, "date")
        elif (row["booked"] or date.max) < row["date"]:
            refuse(OUT_OF_RANGE, "it is before the row's date", row, "booked")
        elif transaction.date < self._first_open:
            cause = (
                f"{transaction.date:%Y-%m} is closed. To book the row in the open month, "
                f"give it a day from {self._first_open} on in the column booked"
            )
            refuse("month_is_closed", cause, row, "booked" if row["booked"] else "date")

    def _check_reference(self, row: FileRow, values: tuple[str, ...]) -> None:
        reference, twins = row["reference"], self._with_values[values]
        if original := next((twin for twin in twins if is_copy(reference, twin)), None):
            self._review.refuse_copy(original, row)
        elif damage := spreadsheet_damage(reference):
            self._review.refuse(MANGLED, damage, row, "reference")
        elif reference in self._trail.by_reference:
            self._review.refuse(CHANGED, "this is the reference of a draw on security", row, "reference")
        elif not twins and (alike := self._spellings.get(plain_reference(reference))):
            cause = f"its reference is {alike}, apart from leading zeros or case"
            self._review.warn("similar_reference", cause, row)

    def _why_duplicate(self, row: FileRow, transaction: Transaction) -> str | None:
        """Money that is taken back whole does not count, so that it can be booked again."""
        twins, amount = self._with_values[_values_of(transaction)], abs(cents(row["amount"]))
        standing = [each for each in (*twins, row["reference"]) if self._reversed[each] < amount]
        if len(standing) > 1 and standing[-1] == row["reference"]:
            return f"{row['reference']} has the party, date and amount of {standing[-2]}"
        return None

    def _check_reversal(self, row: FileRow) -> None:
        name, refuse = row["reverses"], self._review.refuse
        named = self._trail.by_reference.get(name)
        if row["amount"] >= 0:
            refuse(_REVERSAL, "a row that reverses another has a negative amount", row, "amount")
        elif named is None or named.date > (row["booked"] or row["date"]):
            others = (each for each in self._trail.by_reference if each != name)
            cause = f"no receipt, prepayment or draw with this reference had come in by {row['date']}"
            refuse(_REVERSAL, cause + suggestion(name, others), row, "reverses")
        elif named.holder.party != row["party"]:
            refuse(_REVERSAL, f"{name} was booked to {named.holder.party}", row, "party")
        elif -cents(row["amount"]) > named.reversible:
            cause = f"only {money(dollars(named.reversible))} of {name} is left to take back"
            refuse(_REVERSAL, cause, row, "amount")


def _reversal_of(transaction: Transaction) -> dict[str, int]:
    """The reference that a row takes back, if any, with the cents."""
    return dict.fromkeys(_values_of(transaction)[4:], transaction.postings[1][1])


def _values_of(transaction: Transaction) -> tuple[str, ...]:
    """The kind, party, date and amount of the row that was loaded, and any reference that it reverses."""
    return tuple(json.loads(transaction.source or ""))


def _transaction_of(kind: TransactionKind, row: FileRow, last_cleared: date) -> Transaction:
    party, amount, reverses = row.get("party"), cents(row["amount"]), row.get("reverses")
    holder, words = {
        TransactionKind.RECEIPT: (Subaccount(Account.PARTY, party), "Receipt"),
        TransactionKind.PREPAYMENT: (Subaccount(Account.PREPAYMENT, party), "Prepayment"),
        TransactionKind.SURPLUS_DEPOSIT: (SURPLUS, "Surplus deposit"),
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
        [(_CASH[kind], amount), (holder, -amount)],
        reference=row["reference"],
        source=json.dumps([kind, party, str(row["date"]), money(row["amount"]), *filter(None, [reverses])]),
    )
