"""A party's account statement: what it was invoiced, what it paid and was paid, and its prepayments."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import polars as pl
import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Subaccount, Transaction
from settlement.billing.payments.accounts import frame_of
from settlement.billing.payments.records import customer_of, due_invoices
from settlement.core.period import Period
from settlement.render.customer import Customer


@dataclass(frozen=True)
class AccountStatement:
    customer: Customer
    period: Period
    # The opening balance, then each transaction with the running balances.
    movements: pl.DataFrame
    # The invoices that are not settled at the period's end.
    unsettled: pl.DataFrame
    # What the party holds of payments that were recalled.
    recoverable_cents: int


def party_movements(connection: sa.Connection, party: str, period: Period | None) -> pl.DataFrame:
    first, last = (period.first, period.last) if period else (date.min, date.max)
    own = [
        each
        for each in ledger.find_transactions(connection, first, last)
        if party in _by_party(each.postings)
    ]
    if period is None:
        return _movements(party, own[0].date, {}, own)
    return _movements(party, first, _opening(connection, period).get(party, {}), own)


def account_statements(connection: sa.Connection, period: Period) -> dict[str, AccountStatement]:
    """A statement for each active party."""
    opening = _opening(connection, period)
    closing = _by_party(ledger.balances(connection, period.last).items())
    own: dict[str, list[Transaction]] = defaultdict(list)
    for each in ledger.find_transactions(connection, period.first, period.last):
        for party in _by_party(each.postings):
            own[party].append(each)
    invoices = due_invoices(connection)
    statements = {}
    for party in active_parties(connection, period):
        items = closing.get(party, {}).items()
        # A part of an invoice may be withheld, and the rest still a claim.
        unsettled: Counter[int] = Counter()
        for item, cents in items:
            unsettled.update({item.invoice_number: cents} if item.invoice_number else {})
        statements[party] = AccountStatement(
            customer_of(connection, party, period.last),
            period,
            _movements(party, period.first, opening.get(party, {}), own[party]),
            frame_of(
                ("invoice", "kind", "payment_date", "outstanding"),
                [
                    (number, invoices[number].kind, invoices[number].payment_date, unsettled[number])
                    for number in sorted(
                        unsettled, key=lambda number: (invoices[number].payment_date, number)
                    )
                ],
            ),
            sum(cents for item, cents in items if item.account == Account.RECOVERABLE),
        )
    return statements


def active_parties(connection: sa.Connection, period: Period) -> list[str]:
    """The parties with an opening balance or a transaction in the period."""
    moved = ledger.last_numbers(connection, period.last, period.first)
    return sorted({*_opening(connection, period), *filter(None, moved)})


def _opening(connection: sa.Connection, period: Period) -> dict[str, Counter[Subaccount]]:
    if period.first == date.min:
        return {}
    return _by_party(ledger.balances(connection, period.first - timedelta(days=1)).items())


def _movements(
    party: str, first: date, opening: Mapping[Subaccount, int], transactions: Sequence[Transaction]
) -> pl.DataFrame:
    balance, held = _owed_and_held(opening)
    rows: list[tuple[Any, ...]] = [(first, None, "Opening balance", None, None, balance, None, held)]
    for each in transactions:
        owed, prepaid = _owed_and_held(_by_party(each.postings)[party])
        # Applying a receipt, or setting off a credit, only moves an amount inside the party's account.
        if owed or prepaid:
            balance, held = balance + owed, held + prepaid
            about = (each.date, each.number, each.description, each.reference)
            rows.append((*about, owed or None, balance, prepaid or None, held))
    names = ("date", "transaction", "description", "reference")
    return frame_of((*names, "amount", "balance", "prepaid", "prepayments"), rows)


def _owed_and_held(amounts: Mapping[Subaccount, int]) -> tuple[int, int]:
    held = -sum(cents for item, cents in amounts.items() if item.account == Account.PREPAYMENT)
    return sum(amounts.values()) + held, held


def _by_party(amounts: Iterable[tuple[Subaccount, int]]) -> dict[str, Counter[Subaccount]]:
    grouped: dict[str, Counter[Subaccount]] = defaultdict(Counter)
    for item, cents in amounts:
        if item.party is not None:
            grouped[item.party][item] += cents
    return dict(grouped)
