"""Which invoices each receipt has met, and the reopening of those when it is taken back."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from settlement.billing.books.ledger import Account, Posting, Subaccount, Transaction, TransactionKind
from settlement.billing.payments.clearing.position import UNAPPLIED, filled_in_order, invoices_named

TRACED_KINDS = (
    TransactionKind.RECEIPT,
    TransactionKind.SECURITY_DRAW,
    TransactionKind.APPLICATION,
    TransactionKind.REOPENING,
)


@dataclass
class Receipt:
    party: str
    date: date
    # In cents: what has met no debt and has not gone back out, and what it has paid of each debt.
    unapplied: int
    met: Counter[Subaccount] = field(default_factory=Counter)

    @property
    def reversible(self) -> int:
        return self.unapplied + self.met.total()


class Receipts:
    """Follows each receipt through the ledger. A party's oldest money is taken to be applied first."""

    def __init__(self, booked: Iterable[Transaction]) -> None:
        self.by_reference: dict[str | None, Receipt] = {}
        self._by_party: dict[str, list[Receipt]] = defaultdict(list)
        for transaction in sorted(booked, key=lambda each: each.number):
            if transaction.kind in TRACED_KINDS:
                self.add(transaction)

    def add(self, transaction: Transaction) -> None:
        own, cents = next((item, cents) for item, cents in transaction.postings if _is_unapplied(item))
        party = own.party or ""
        debts = [(item, part) for item, part in transaction.postings if item.party and item.payment_date]
        if transaction.kind == TransactionKind.APPLICATION:
            for debt, part in debts:
                for receipt, taken in _take(self._oldest_first(party), -part):
                    receipt.met[debt] += taken
        elif transaction.kind == TransactionKind.REOPENING:
            self.by_reference[transaction.source].unapplied -= cents
            self.by_reference[transaction.source].met.subtract(dict(debts))
        elif cents <= 0:
            self._by_party[party].append(receipt := Receipt(party, transaction.date, -cents))
            self.by_reference[transaction.reference] = receipt
        elif reversed_reference := json.loads(transaction.source or "")[4:]:
            self.by_reference[reversed_reference[0]].unapplied -= cents
        else:
            _take([each for each in self._oldest_first(party)[::-1] if each.date <= transaction.date], cents)

    def reopening(self, reference: str, cents: int, day: date) -> Transaction | None:
        """Undoes as much of a receipt's application as its reversal needs, the latest debt first."""
        receipt = self.by_reference[reference]
        if (needed := cents - receipt.unapplied) <= 0:
            return None
        debts = filled_in_order(needed, dict(reversed(receipt.met.items())))
        postings: list[Posting] = [(Subaccount(Account.PARTY, receipt.party), -needed), (UNAPPLIED, needed)]
        for item, part in debts:
            postings += (item, part), (Subaccount(Account.CLEARING, payment_date=item.payment_date), -part)
        words = f"Receipt {reference} taken off {invoices_named(debts)}"
        return Transaction(day, TransactionKind.REOPENING, words, postings, source=reference)

    def _oldest_first(self, party: str) -> list[Receipt]:
        return sorted((each for each in self._by_party[party] if each.unapplied), key=lambda each: each.date)


def _is_unapplied(item: Subaccount) -> bool:
    return item.account == Account.PARTY and item.payment_date is None


def _take(receipts: Iterable[Receipt], cents: int) -> list[tuple[Receipt, int]]:
    """Takes the cents from the receipts in turn, and returns what each gave."""
    taken = []
    for receipt in receipts:
        if part := min(cents, receipt.unapplied):
            receipt.unapplied -= part
            cents -= part
            taken.append((receipt, part))
    return taken
