"""The ledger as tables: balances, a party's account, defaults and the journal."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import polars as pl
import sqlalchemy as sa

from settlement.books import ledger
from settlement.books.ledger import Account, Subaccount, Transaction
from settlement.charges.result import MONEY
from settlement.core.period import Period
from settlement.core.rounding import dollars
from settlement.invoices.invoice import Invoice
from settlement.invoices.records import get_invoice
from settlement.payments.account_statement import AccountStatement
from settlement.payments.records import due_invoices, find_cleared, latest_invoices
from settlement.render.customer import Customer

_TYPES: dict[str, pl.DataType] = {
    **dict.fromkeys(("date", "payment_date"), pl.Date()),
    **dict.fromkeys(("transaction", "invoice"), pl.Int64()),
    **dict.fromkeys(("party", "kind", "account", "description", "reference"), pl.String()),
}


def party_balances(connection: sa.Connection, on: date) -> pl.DataFrame:
    """Nothing is overdue, or owed, before its invoice has been through clearing."""
    cleared = {number for number, each in find_cleared(connection).items() if each.date <= on}
    names = ("balance", "overdue", "owed_to_party", "prepayments")
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for item, cents in ledger.balances(connection, on).items():
        if item.party is None:
            continue
        if item.account == Account.PREPAYMENT:
            sums[item.party]["prepayments"] -= cents
            continue
        sums[item.party]["balance"] += cents
        if item.invoice_number in cleared:
            sums[item.party]["overdue" if cents > 0 else "owed_to_party"] += abs(cents)
    return _frame(("party", *names), [(party, *(sums[party][n] for n in names)) for party in sorted(sums)])


def trial_balance(connection: sa.Connection, on: date) -> pl.DataFrame:
    sums: Counter[str] = Counter()
    for item, cents in ledger.balances(connection, on).items():
        sums[item.account] += cents
    return _frame(("account", "debit", "credit"), [(name.value, *_sides(sums[name])) for name in Account])


def defaults(connection: sa.Connection) -> pl.DataFrame:
    invoices = due_invoices(connection)
    owed = {item.invoice_number: cents for item, cents in ledger.balances(connection).items()}
    rows = [
        (*invoices[number], cents, owed.get(number, 0))
        for number, _, cents, _ in find_cleared(connection).values()
        if cents
    ]
    return _frame(("invoice", "party", "kind", "payment_date", "default_amount", "outstanding"), rows)


def journal(transactions: Sequence[Transaction]) -> pl.DataFrame:
    """One row for each posting."""
    names = ("transaction", "date", "kind", "account", "party", "payment_date", "invoice")
    rows = [
        (each.number, each.date, each.kind, *item, *_sides(cents), each.description, each.reference)
        for each in transactions
        for item, cents in each.postings
    ]
    return _frame((*names, "debit", "credit", "description", "reference"), rows)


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
    """For each party with a balance or a movement."""
    opening = _opening(connection, period)
    closing = _by_party(ledger.balances(connection, period.last).items())
    own: dict[str, list[Transaction]] = defaultdict(list)
    for each in ledger.find_transactions(connection, period.first, period.last):
        for party in _by_party(each.postings):
            own[party].append(each)
    invoices, latest = due_invoices(connection), latest_invoices(connection, period.last)
    statements = {}
    for party in sorted({*opening, *own}):
        items = closing.get(party, {}).items()
        unsettled = sorted(
            (item.payment_date, n, cents) for item, cents in items if (n := item.invoice_number)
        )
        statements[party] = AccountStatement(
            _customer(connection, party, latest.get(party)),
            period,
            _movements(party, period.first, opening.get(party, {}), own[party]),
            _frame(
                ("invoice", "kind", "payment_date", "outstanding"),
                [(number, invoices[number].kind, due, cents) for due, number, cents in unsettled],
            ),
        )
    return statements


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
    return _frame((*names, "amount", "balance", "prepaid", "prepayments"), rows)


def _owed_and_held(amounts: Mapping[Subaccount, int]) -> tuple[int, int]:
    held = -sum(cents for item, cents in amounts.items() if item.account == Account.PREPAYMENT)
    return sum(amounts.values()) + held, held


def _customer(connection: sa.Connection, party: str, invoice_number: int | None) -> Customer:
    if invoice_number is None:
        return Customer(party, party)
    return Invoice.from_json(get_invoice(connection, invoice_number).data).customer


def _by_party(amounts: Iterable[tuple[Subaccount, int]]) -> dict[str, Counter[Subaccount]]:
    grouped: dict[str, Counter[Subaccount]] = defaultdict(Counter)
    for item, cents in amounts:
        if item.party is not None:
            grouped[item.party][item] += cents
    return dict(grouped)


def _sides(cents: int) -> tuple[int | None, int | None]:
    return (cents, None) if cents >= 0 else (None, -cents)


def _frame(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> pl.DataFrame:
    """A column that `_TYPES` does not name is given in cents, and comes out in dollars."""
    converted = [
        [
            value if name in _TYPES or value is None else dollars(value)
            for name, value in zip(names, row, strict=True)
        ]
        for row in rows
    ]
    return pl.DataFrame(converted, {name: _TYPES.get(name, MONEY) for name in names}, orient="row")
