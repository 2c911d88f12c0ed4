"""Which invoices each receipt, prepayment or draw has met, and their reopening when it is taken back."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date

from settlement.billing.books.ledger import Account, Posting, Subaccount, Transaction, TransactionKind
from settlement.billing.payments.clearing.position import (
    TRUST,
    UNAPPLIED,
    clearing_of,
    filled_in_order,
    invoices_named,
)
from settlement.billing.payments.security import draw_reference

_APPLYING = (TransactionKind.APPLICATION, TransactionKind.DRAW)
TRACED_KINDS = (
    TransactionKind.RECEIPT,
    TransactionKind.PREPAYMENT,
    TransactionKind.INTEREST,
    TransactionKind.SECURITY_DRAW,
    TransactionKind.REOPENING,
    *_APPLYING,
)


@dataclass
class MoneyIn:
    # The party's receipts, or its prepayments.
    holder: Subaccount
    date: date
    # In cents: what has met no debt and has not gone back out, and what it has paid of each debt.
    unapplied: int
    met: Counter[Subaccount] = field(default_factory=Counter)

    @property
    def reversible(self) -> int:
        return self.unapplied + self.met.total()


class MoneyTrail:
    """Follows a party's money through the ledger. Its oldest money is taken to be applied first."""

    def __init__(self, booked: Iterable[Transaction]) -> None:
        self.by_reference: dict[str, MoneyIn] = {}
        self._by_holder: dict[Subaccount, list[MoneyIn]] = defaultdict(list)
        self._draws: Counter[tuple[str, date]] = Counter()
        for transaction in sorted(booked, key=lambda each: each.number):
            self.add(transaction)

    def add(self, transaction: Transaction) -> None:
        if transaction.kind not in TRACED_KINDS:
            return
        postings = [(item, cents) for item, cents in transaction.postings if item.party]
        holder, cents = next((item, cents) for item, cents in postings if not item.payment_date)
        debts = [(item, part) for item, part in postings if item.payment_date]
        if transaction.kind in _APPLYING:
            self._apply(holder, [(debt, -part) for debt, part in debts])
        elif transaction.kind == TransactionKind.REOPENING:
            reopened = self.by_reference[transaction.source or ""]
            reopened.unapplied -= cents
            reopened.met.subtract(dict(debts))
        elif cents <= 0:
            self._by_holder[holder].append(money := MoneyIn(holder, transaction.date, -cents))
            if reference := self._reference_of(transaction, holder.party or ""):
                self.by_reference[reference] = money
        elif transaction.reference and (named := json.loads(transaction.source or "")[4:]):
            self._reverse(self.by_reference[named[0]], cents)
        else:
            _take([each for each in self._oldest_first(holder)[::-1] if each.date <= transaction.date], cents)

    def reopening(self, reference: str, cents: int, day: date) -> Transaction | None:
        """Takes up to `cents` off the debts that the named money has met, the latest debt first."""
        money = self.by_reference[reference]
        if (needed := min(cents, money.met.total())) <= 0:
            return None
        debts = filled_in_order(needed, dict(reversed(money.met.items())))
        is_prepaid = money.holder.account == Account.PREPAYMENT
        postings: list[Posting] = [(money.holder, -needed), (TRUST if is_prepaid else UNAPPLIED, needed)]
        for item, part in debts:
            postings += (item, part), (clearing_of(item.payment_date), -part)
        words = f"{'Prepayment' if is_prepaid else 'Receipt'} {reference} taken off {invoices_named(debts)}"
        return Transaction(day, TransactionKind.REOPENING, words, postings, source=reference)

    def _apply(self, holder: Subaccount, debts: Iterable[Posting]) -> None:
        for debt, cents in debts:
            for money, taken in _take(self._oldest_first(holder), cents):
                money.met[debt] += taken

    def _reverse(self, money: MoneyIn, cents: int) -> None:
        """Where its debts were not reopened, the party's other money has taken its place."""
        own = min(cents, money.unapplied)
        money.unapplied -= own
        debts = filled_in_order(cents - own, dict(reversed(money.met.items())))
        money.met.subtract(dict(debts))
        self._apply(money.holder, reversed(debts))

    def _reference_of(self, transaction: Transaction, party: str) -> str | None:
        if transaction.kind != TransactionKind.SECURITY_DRAW:
            return transaction.reference
        # Worked out, since 0.2.0 booked draws without one.
        self._draws[party, transaction.date] += 1
        return draw_reference(party, transaction.date, self._draws[party, transaction.date])

    def _oldest_first(self, holder: Subaccount) -> list[MoneyIn]:
        return sorted(
            (each for each in self._by_holder[holder] if each.unapplied), key=lambda each: each.date
        )


def _take(sources: Iterable[MoneyIn], cents: int) -> list[tuple[MoneyIn, int]]:
    """Takes the cents from each in turn, and returns what each gave."""
    taken = []
    for money in sources:
        if part := min(cents, money.unapplied):
            money.unapplied -= part
            cents -= part
            taken.append((money, part))
    return taken
