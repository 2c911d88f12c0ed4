"""The ledger as tables: balances, debts by age, the trial balance, defaults and the journal."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl
import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Subaccount, Transaction, TransactionKind
from settlement.billing.payments.records import DueInvoice, due_invoices, find_cleared
from settlement.billing.runs.records import last_run
from settlement.core.rounding import dollars
from settlement.tables.result import MONEY

# Each column of the ageing, and the most days after the Payment Date that it holds.
_AGES = {"days_0_30": 30, "days_31_60": 60, "days_61_90": 90, "days_over_90": date.max.toordinal()}
_ACCOUNT_NAMES = {
    Account.PARTY: "Receivables (debit) and payables (credit)",
    Account.PREPAYMENT: "Prepayments held for parties",
    Account.SURPLUS: "Surplus Account",
    Account.CLEARING: "Cash in the Clearing Account",
    Account.TRUST: "Cash behind prepayments and the surplus",
    Account.GMC: "Grid Management Charge not yet paid to the ISO",
    Account.FEES: "Fees not yet paid to the ISO",
    Account.FERC: "Annual charges not yet paid to FERC",
    Account.ISO: "Passed through, and owed to the ISO",
    Account.OWN: "Own charges, not yet paid out of clearing",
    Account.MARKET: "Shortfall or excess of invoices",
    Account.RECOVERABLE: "Recalled payments that creditors hold",
    Account.WITHHELD: "Payments that wait for bank details",
}
_TYPES: dict[str, pl.DataType] = {
    **dict.fromkeys(("date", "payment_date", "oldest_payment_date", "due"), pl.Date()),
    **dict.fromkeys(("transaction", "invoice"), pl.Int64()),
    **dict.fromkeys(("party", "kind", "account", "description", "reference", "finding"), pl.String()),
    "used_percent": pl.Decimal(38, 1),
}


class Default(NamedTuple):
    invoice: DueInvoice
    # The day of the invoice's first clearing.
    date: date
    cents: int
    outstanding_cents: int


def party_balances(connection: sa.Connection, on: date) -> pl.DataFrame:
    """Nothing is overdue, or owed, before its invoice has been through clearing."""
    cleared = _cleared_by(connection, on)
    names = ("balance", "overdue", "owed_to_party", "prepayments", "recoverable")
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for item, cents in _open_items(connection, on).items():
        if item.party is None:
            continue
        own = sums[item.party]
        if item.account == Account.PREPAYMENT:
            own["prepayments"] -= cents
            continue
        own["balance"] += cents
        if item.account == Account.RECOVERABLE:
            own["recoverable"] += cents
        elif item.invoice_number in cleared or item.account == Account.WITHHELD:
            own["overdue" if cents > 0 else "owed_to_party"] += abs(cents)
    return frame_of(("party", *names), [(party, *(sums[party][n] for n in names)) for party in sorted(sums)])


def ageing(connection: sa.Connection, on: date) -> pl.DataFrame:
    """What each party is overdue, by the days since the Payment Date."""
    cleared = _cleared_by(connection, on)
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    oldest: dict[str, date] = {}
    for item, cents in _open_items(connection, on).items():
        if item.party and item.payment_date and item.invoice_number in cleared and cents > 0:
            age = (on - item.payment_date).days
            sums[item.party][next(name for name, most in _AGES.items() if age <= most)] += cents
            oldest[item.party] = min(item.payment_date, oldest.get(item.party, date.max))
    rows = [
        (party, own.total(), *(own[name] for name in _AGES), oldest[party])
        for party, own in sorted(sums.items())
    ]
    return frame_of(("party", "overdue", *_AGES, "oldest_payment_date"), rows)


def trial_balance(connection: sa.Connection, on: date) -> pl.DataFrame:
    """The parties' row has their receivables as its debit, and their payables as its credit."""
    sums: Counter[str] = Counter()
    payables = 0
    for item, cents in _open_items(connection, on).items():
        if item.account == Account.PARTY and cents < 0:
            payables -= cents
        else:
            sums[item.account] += cents
    is_coordinators = (run := last_run(connection)) and run.is_coordinators
    others = (Account.GMC, Account.FEES, Account.FERC) if is_coordinators else (Account.ISO, Account.OWN)
    sides = {
        name: _sides(sums[name]) for name in Account if sums[name] or name not in (Account.WITHHELD, *others)
    }
    sides[Account.PARTY] = (sums[Account.PARTY], payables or None)
    rows = [(name.value, *own, _ACCOUNT_NAMES[name]) for name, own in sides.items()]
    return frame_of(("account", "debit", "credit", "description"), rows)


def find_defaults(connection: sa.Connection, on: date) -> list[Default]:
    """The defaults as of a day. After a reversal, the Default Amount is the most that was left owing."""
    invoices = due_invoices(connection)
    owed = {item.invoice_number: cents for item, cents in _open_items(connection, on).items()}
    cleared = {number: each for number, each in find_cleared(connection).items() if each.date <= on}
    most = {number: each.default_cents for number, each in cleared.items()}
    for each in ledger.find_transactions(connection, last=on, kinds=[TransactionKind.REOPENING]):
        for number in most.keys() & {item.invoice_number or 0 for item, _ in each.postings}:
            most[number] = max(most[number], ledger.owed_after(connection, number, each.number))
    return [
        Default(invoices[n], cleared[n].date, cents, owed.get(n, 0)) for n, cents in most.items() if cents
    ]


def defaults(connection: sa.Connection, on: date) -> pl.DataFrame:
    rows = [(*each.invoice, each.cents, each.outstanding_cents) for each in find_defaults(connection, on)]
    return frame_of(("invoice", "party", "kind", "payment_date", "default_amount", "outstanding"), rows)


def journal(transactions: Sequence[Transaction]) -> pl.DataFrame:
    """One row for each posting."""
    names = ("transaction", "date", "kind", "account", "party", "payment_date", "invoice")
    rows = [
        (each.number, each.date, each.kind, *item, *_sides(cents), each.description, each.reference)
        for each in transactions
        for item, cents in each.postings
    ]
    return frame_of((*names, "debit", "credit", "description", "reference"), rows)


def _open_items(connection: sa.Connection, on: date) -> dict[Subaccount, int]:
    """The balances, with receipts that clearing has yet to apply set against the party's oldest debts."""
    items = ledger.balances(connection, on)
    for debt in sorted(item for item, cents in items.items() if item.invoice_number and cents > 0):
        unapplied = Subaccount(Account.PARTY, debt.party)
        if (part := min(items[debt], -items.get(unapplied, 0))) > 0:
            items[debt] -= part
            items[unapplied] += part
    return items


def _cleared_by(connection: sa.Connection, on: date) -> set[int]:
    return {number for number, each in find_cleared(connection).items() if each.date <= on}


def _sides(cents: int) -> tuple[int | None, int | None]:
    return (cents, None) if cents >= 0 else (None, -cents)


def frame_of(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
    """A column that `_TYPES` does not name is given in cents, and comes out in dollars."""
    converted = [
        [
            value if name in _TYPES or value is None else dollars(value)
            for name, value in zip(names, row, strict=True)
        ]
        for row in rows
    ]
    return pl.DataFrame(converted, {name: _TYPES.get(name, MONEY) for name in names}, orient="row")
