"""The double-entry ledger (SABP 6). A debit is positive, and every transaction adds up to zero."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.books.database import insert, next_number
from settlement.billing.books.tables import cleared_invoices, closed_months, postings, transactions
from settlement.core.errors import SettlementError


class Account(StrEnum):
    # What a party owes, or is owed.
    PARTY = "party"
    # What is held for a party, and for the market (SABP 6.1.2, 6.5.4).
    PREPAYMENT = "prepayment"
    SURPLUS = "surplus"
    # Cash: in the Clearing Account, and in the bank accounts behind the two above.
    CLEARING = "clearing"
    TRUST = "trust"
    # What invoices collect for others than the parties.
    GMC = "revenue.gmc"
    FEES = "revenue.fees"
    FERC = "ferc"
    # In a coordinator's books, the only two: what it passes through, and its own charges.
    ISO = "iso_payable"
    OWN = "revenue.own"
    # The rest of each invoice. Debtors and creditors cancel here, but for rounding and one-sided refunds.
    MARKET = "market"
    # What a creditor was paid from a receipt that has since been taken back.
    RECOVERABLE = "recoverable"
    # A creditor's share that waits in the Clearing Account for its bank details.
    WITHHELD = "withheld"


class TransactionKind(StrEnum):
    INVOICE = "invoice"
    RECEIPT = "receipt"
    PREPAYMENT = "prepayment"
    SURPLUS_DEPOSIT = "surplus_deposit"
    INTEREST = "interest"
    APPLICATION = "application"
    DRAW = "draw"
    FUNDING = "funding"
    PAYOUT = "payout"
    TRANSFER = "transfer"
    DISTRIBUTION = "distribution"
    SECURITY_DRAW = "security_draw"
    # A reversed receipt reopens its debts. What was paid from it is recalled, and later set off.
    REOPENING = "reopening"
    RECALL = "recall"
    SET_OFF = "set_off"
    WITHHOLDING = "withholding"


# These bring something in, under its own date. Clearing makes the other kinds, in date order.
BROUGHT_IN = (
    TransactionKind.INVOICE,
    TransactionKind.RECEIPT,
    TransactionKind.PREPAYMENT,
    TransactionKind.SURPLUS_DEPOSIT,
    TransactionKind.REOPENING,
)
# The bank is told of these, in a file of payment instructions.
INSTRUCTED = (TransactionKind.PAYOUT, TransactionKind.FUNDING)


class Subaccount(NamedTuple):
    """Where an amount stands. Each Payment Date's debts, claims and cash are kept apart."""

    account: str
    party: str | None = None
    payment_date: date | None = None
    invoice_number: int | None = None


Posting = tuple[Subaccount, int]


@dataclass(frozen=True)
class Transaction:
    date: date
    kind: str
    description: str
    postings: Sequence[Posting]
    reference: str | None = None
    source: str | None = None
    # Given as it is added.
    number: int = 0


# Part of the stored format: a column that a later release adds must stay out of the seal.
_SEALED = ("number", "date", "kind", "description", "reference", "source")
_ITEM = [postings.c[name] for name in Subaccount._fields]
_CENTS = sa.cast(sa.func.sum(postings.c.cents), sa.BigInteger)


def next_transaction_number(connection: sa.Connection) -> int:
    return next_number(connection, transactions.c.number)


def last_cleared(connection: sa.Connection) -> date:
    """The last day on which clearing did anything. `date.min` before the first."""
    moved = sa.select(sa.func.max(transactions.c.date)).where(transactions.c.kind.not_in(BROUGHT_IN))
    recorded = sa.select(sa.func.max(cleared_invoices.c.date))
    return max(connection.scalar(query) or date.min for query in (moved, recorded))


def last_day_of(connection: sa.Connection, *kinds: TransactionKind) -> date:
    """The date of the latest transaction of these kinds. `date.min` without one."""
    query = sa.select(sa.func.max(transactions.c.date)).where(transactions.c.kind.in_(kinds))
    return connection.scalar(query) or date.min


def first_open_day(connection: sa.Connection) -> date:
    """The day after the last closed month, or `date.min` if none is closed."""
    closed: date | None = connection.scalar(sa.select(sa.func.max(closed_months.c.last_day)))
    return closed + timedelta(days=1) if closed else date.min


def refuse_closed(day: date, first_open: date, what: str) -> None:
    if day < first_open:
        raise SettlementError(
            f"{day:%Y-%m} is closed, so {what} cannot be booked on {day}: "
            f"book it in the open month, with a date from {first_open} on"
        )


def add_transactions(connection: sa.Connection, new: Sequence[Transaction]) -> list[Transaction]:
    """Books the transactions and returns them numbered. Refuses one in a closed month."""
    first_open = first_open_day(connection)
    for each in new:
        refuse_closed(each.date, first_open, repr(each.description))
    first = next_transaction_number(connection)
    numbered = [replace(each, number=number) for number, each in enumerate(new, first)]
    if unbalanced := [each for each in numbered if sum(cents for _, cents in each.postings)]:
        raise ValueError(f"{unbalanced[0]} does not add up to zero")
    heads = [{name: getattr(each, name) for name in _SEALED} | {"seal": _seal_of(each)} for each in numbered]
    insert(connection, transactions, heads)
    rows = [
        {"transaction_number": each.number, "position": position, **item._asdict(), "cents": cents}
        for each in numbered
        for position, (item, cents) in enumerate(each.postings, 1)
    ]
    insert(connection, postings, rows)
    return numbered


def find_transactions(
    connection: sa.Connection,
    first: date = date.min,
    last: date = date.max,
    kinds: Sequence[TransactionKind] = (),
) -> list[Transaction]:
    """The transactions of a span, by date and then in the order in which they were booked."""
    chosen: list[sa.ColumnElement[bool]] = [transactions.c.date.between(first, last)]
    if kinds:
        chosen.append(transactions.c.kind.in_(kinds))
    own = defaultdict(list)
    query = sa.select(postings.c.transaction_number, postings.c.cents, *_ITEM).join(transactions)
    for number, cents, *item in connection.execute(query.where(*chosen).order_by(postings.c.position)):
        own[number].append((Subaccount(*item), cents))
    heads = sa.select(*transactions.c[_SEALED]).where(*chosen).order_by("date", "number")
    return [Transaction(**row, postings=own[row["number"]]) for row in connection.execute(heads).mappings()]


def first_day(connection: sa.Connection) -> date | None:
    day: date | None = connection.scalar(sa.select(sa.func.min(transactions.c.date)))
    return day


def last_numbers(connection: sa.Connection, through: date, first: date = date.min) -> dict[str | None, int]:
    """The number of each party's last transaction among those dated from `first` up to a day."""
    query = sa.select(postings.c.party, sa.func.max(transactions.c.number)).join_from(postings, transactions)
    query = query.where(transactions.c.date.between(first, through))
    return {row[0]: row[1] for row in connection.execute(query.group_by(postings.c.party))}


def balances(
    connection: sa.Connection, through: date = date.max, kind: TransactionKind | None = None
) -> dict[Subaccount, int]:
    """The balances that are not zero, from all transactions or from those of one kind."""
    query = sa.select(_CENTS, *_ITEM).join_from(postings, transactions).where(transactions.c.date <= through)
    if kind:
        query = query.where(transactions.c.kind == kind)
    rows = connection.execute(query.group_by(*_ITEM).having(_CENTS != 0))
    return {Subaccount(*item): cents for cents, *item in rows}


def owed_after(connection: sa.Connection, invoice_number: int, transaction_number: int) -> int:
    """What an invoice owed once a transaction was booked."""
    chosen = (postings.c.invoice_number == invoice_number) & (
        postings.c.transaction_number <= transaction_number
    )
    return connection.scalar(sa.select(_CENTS).where(chosen)) or 0


def daily_changes(connection: sa.Connection) -> dict[Subaccount, dict[date, int]]:
    """Each day's change of the items that belong to no Payment Date."""
    query = sa.select(_CENTS, transactions.c.date, *_ITEM).join_from(postings, transactions)
    query = query.where(postings.c.payment_date.is_(None)).group_by(transactions.c.date, *_ITEM)
    changes: dict[Subaccount, dict[date, int]] = defaultdict(dict)
    for cents, day, *item in connection.execute(query):
        changes[Subaccount(*item)][day] = cents
    return changes


def altered_transactions(connection: sa.Connection, found: Sequence[Transaction]) -> list[Transaction]:
    seals = {row.number: row.seal for row in connection.execute(transactions.select())}
    return [each for each in found if _seal_of(each) != seals[each.number]]


def _seal_of(transaction: Transaction) -> str:
    sealed = [[getattr(transaction, name) for name in _SEALED], transaction.postings]
    return hashlib.sha256(json.dumps(sealed, default=str).encode()).hexdigest()
