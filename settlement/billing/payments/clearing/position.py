"""The ledger's balances in memory, with the transactions that have yet to be added."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Posting, Subaccount, Transaction, TransactionKind

SURPLUS = Subaccount(Account.SURPLUS)
TRUST = Subaccount(Account.TRUST)
# Receipts that have met no invoice yet.
UNAPPLIED = Subaccount(Account.CLEARING)


class Position:
    def __init__(
        self,
        balances: Mapping[Subaccount, int],
        changes: Mapping[Subaccount, Mapping[date, int]],
        reopenings: Sequence[Transaction] = (),
        payable: Collection[str] = (),
    ) -> None:
        # The last reopening of a debt of each Payment Date.
        self.reopenings = {item.payment_date: each for each in reopenings for item, _ in each.postings}
        # The parties with sound bank details.
        self.payable = payable
        self.new: list[Transaction] = []
        self.changes = defaultdict(Counter, {item: Counter(days) for item, days in changes.items()})
        self._by_payment_date: dict[date, Counter[Subaccount]] = defaultdict(Counter)
        for item, cents in balances.items():
            if item.payment_date:
                self._by_payment_date[item.payment_date][item] = cents

    @classmethod
    def read(cls, connection: sa.Connection, payable: Collection[str] = ()) -> "Position":
        reopenings = ledger.find_transactions(connection, kinds=[TransactionKind.REOPENING])
        return cls(ledger.balances(connection), ledger.daily_changes(connection), reopenings, payable)

    def add(self, transaction: Transaction) -> None:
        self.new.append(transaction)
        for item, cents in transaction.postings:
            if item.payment_date:
                self._by_payment_date[item.payment_date][item] += cents
            else:
                self.changes[item][transaction.date] += cents

    def post(self, day: date, kind: TransactionKind, description: str, *postings: Posting) -> None:
        self.add(Transaction(day, kind, description, postings))

    def payment_dates(self, through: date = date.max) -> list[date]:
        """The Payment Dates that are not settled in full, oldest first."""
        dates = self._by_payment_date.items()
        return sorted(due for due, items in dates if due <= through and any(items.values()))

    def payable_dates(self, day: date) -> list[date]:
        """The Payment Dates that can be cleared on a day. One whose debt reopens later waits for that."""
        return [due for due in self.payment_dates(day) if self.reopened_on(due) <= day]

    def reopened_on(self, due: date) -> date:
        return self.reopenings[due].date if due in self.reopenings else date.min

    def amount(self, item: Subaccount) -> int:
        """The balance of an item that belongs to a Payment Date."""
        assert item.payment_date
        return self._by_payment_date[item.payment_date][item]

    def funds(self, due: date) -> int:
        """What a Payment Date has to share out: its cash and what is recoverable, less what is withheld.

        It is negative after a receipt is taken back, until the payments from it are recalled.
        """
        recoverable = sum(self._items(due, Account.RECOVERABLE, 1).values())
        return self.balance(Account.CLEARING, due) + recoverable - sum(self.withheld(due).values())

    def withheld(self, due: date) -> dict[Subaccount, int]:
        """The shares of a Payment Date that wait for bank details, as positive cents."""
        return self._items(due, Account.WITHHELD, -1)

    def recoverable(self) -> dict[Subaccount, int]:
        """What creditors hold of recalled payments, oldest first."""
        each_date = (self._items(due, Account.RECOVERABLE, 1) for due in self.payment_dates())
        return {item: cents for items in each_date for item, cents in items.items()}

    def balance(self, account: Account, due: date) -> int:
        return self._by_payment_date[due][Subaccount(account, payment_date=due)]

    def debts(self, due: date) -> dict[Subaccount, int]:
        """What the invoices of a Payment Date still owe."""
        return self._items(due, Account.PARTY, 1)

    def claims(self, due: date) -> dict[Subaccount, int]:
        """What they are still owed, as positive cents."""
        return self._items(due, Account.PARTY, -1)

    def held(self, item: Subaccount, day: date) -> int:
        """What may be taken on `day` from a credit balance, without overdrawing it then or later."""
        changes = self.changes[item]
        least = running = -sum(cents for when, cents in changes.items() if when <= day)
        for when in sorted(when for when in changes if when > day):
            running -= changes[when]
            least = min(least, running)
        return least

    def _items(self, due: date, account: Account, sign: int) -> dict[Subaccount, int]:
        items = self._by_payment_date[due].items()
        found = ((item, sign * cents) for item, cents in items if item.account == account)
        return {item: cents for item, cents in sorted(found) if cents > 0}


def clearing_of(due: date | None) -> Subaccount:
    """A Payment Date's cash."""
    return Subaccount(Account.CLEARING, payment_date=due)


def by_party(amounts: Mapping[Subaccount, int]) -> dict[str, dict[Subaccount, int]]:
    grouped: dict[str, dict[Subaccount, int]] = defaultdict(dict)
    for item, cents in amounts.items():
        grouped[item.party or ""][item] = cents
    return dict(grouped)


def filled_in_order(cents: int, amounts: Mapping[Subaccount, int]) -> list[Posting]:
    """As much of each amount as `cents` reaches."""
    filled = []
    for item, amount in amounts.items():
        if part := min(cents, amount):
            filled.append((item, part))
            cents -= part
    return filled


def invoices_named(postings: list[Posting], otherwise: str = "a recalled payment") -> str:
    numbers = [str(item.invoice_number) for item, _ in postings if item.invoice_number]
    return f"invoice{'s' * (len(numbers) > 1)} {', '.join(numbers)}" if numbers else otherwise
