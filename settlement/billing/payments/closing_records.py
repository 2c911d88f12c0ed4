"""The store's record of a closed month: its part of the ledger, from which `recover` closes it again.

Restored books may lack the month's last receipts and clearings, and a closed month takes no booking.
"""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from datetime import UTC, date, datetime

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Subaccount, Transaction, TransactionKind
from settlement.billing.payments import records as book
from settlement.billing.payments.records import ClearedInvoice, ClosedMonth
from settlement.core.period import Period
from settlement.storage.keys import sha256


@dataclass(frozen=True)
class ClosingRecord:
    month: Period
    transactions: Sequence[Transaction]
    cleared: Sequence[ClearedInvoice]

    @classmethod
    def read(cls, connection: sa.Connection, month: Period) -> "ClosingRecord":
        cleared = [
            each for each in book.find_cleared(connection).values() if month.first <= each.date <= month.last
        ]
        return cls(month, ledger.find_transactions(connection, month.first, month.last), cleared)

    def to_json(self) -> str:
        """A stored format. Its hash is inside it, as the books that knew the hash may be lost."""
        content = [str(self.month), [astuple(each) for each in self.transactions], self.cleared]
        mark = sha256(json.dumps(content, default=str).encode())
        return json.dumps({"format": 1, "sha256": mark, "content": content}, default=str) + "\n"

    @classmethod
    def from_json(cls, text: str) -> "ClosingRecord":
        """Raises ValueError for a text that is not as it was written."""
        month, rows, cleared = json.loads(text)["content"]
        transactions = [
            Transaction(
                date.fromisoformat(day),
                kind,
                words,
                [(_item(*item), cents) for item, cents in postings],
                *rest,
            )
            for day, kind, words, postings, *rest in rows
        ]
        record = cls(
            Period.parse(month),
            transactions,
            [ClearedInvoice(n, date.fromisoformat(day), *rest) for n, day, *rest in cleared],
        )
        if record.to_json() != text:
            raise ValueError("it does not match its hash")
        return record


def close_again(connection: sa.Connection, records: Sequence[ClosingRecord], by: str) -> None:
    """Books what the ledger lacks of these months, in its first order, and locks them.

    Invoices are recovered from their own files, and before this.
    """
    stored = sorted((each for one in records for each in one.transactions), key=lambda each: each.number)
    booked = (each for one in records for each in ClosingRecord.read(connection, one.month).transactions)
    known, lacking = Counter(map(_content, booked)), []
    for each in stored:
        known[_content(each)] -= 1
        if known[_content(each)] < 0 and each.kind != TransactionKind.INVOICE:
            lacking.append(each)
    before, done = ledger.next_transaction_number(connection) - 1, book.find_cleared(connection)
    ledger.add_transactions(connection, lacking)
    cleared = [
        each._replace(last_transaction=before + sum(new.number <= each.last_transaction for new in lacking))
        for one in records
        for each in one.cleared
        if each.invoice_number not in done
    ]
    book.add_cleared(connection, cleared)
    last, now = before + len(lacking), datetime.now(UTC)
    book.add_closed_months(connection, [ClosedMonth(one.month.last, last, by, now) for one in records])


def _content(transaction: Transaction) -> str:
    return json.dumps(astuple(replace(transaction, number=0)), default=str)


def _item(account: str, party: str | None, due: str | None, invoice: int | None) -> Subaccount:
    return Subaccount(account, party, date.fromisoformat(due) if due else None, invoice)
