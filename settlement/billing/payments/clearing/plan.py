"""What clearing up to a date would do. Nothing is written here."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Transaction, TransactionKind
from settlement.billing.payments import records as book
from settlement.billing.payments.clearing.creditors import pay_out
from settlement.billing.payments.clearing.debtors import collect, collect_recalled
from settlement.billing.payments.clearing.interest import Interest
from settlement.billing.payments.clearing.position import Position, by_party
from settlement.billing.payments.clearing.recall import recall
from settlement.billing.payments.records import ClearedInvoice, DueInvoice
from settlement.billing.payments.registers import accounts_in_force, payable_parties, why_unpayable
from settlement.core.errors import Effect, Problem, SettlementError
from settlement.core.rounding import dollars, money

NO_RECEIPTS = "no_receipts"


@dataclass(frozen=True)
class Plan:
    # The ledger as the plan leaves it.
    position: Position = field(default_factory=lambda: Position({}, {}))
    cleared: Sequence[ClearedInvoice] = ()
    warnings: tuple[Problem, ...] = ()

    @property
    def transactions(self) -> Sequence[Transaction]:
        return self.position.new

    @property
    def is_empty(self) -> bool:
        return not self.transactions and not self.cleared


def plan_clearing(connection: sa.Connection, on: date) -> Plan:
    """Each Payment Date is cleared as of itself, so that a later receipt does not hide a default."""
    last = ledger.last_cleared(connection)
    if on < last:
        return Plan(warnings=(Problem("nothing_to_clear", f"the books are already cleared up to {last}"),))
    if on >= (first_open := ledger.first_open_day(connection)):
        last = max(last, first_open)
    position, interest = Position.read(connection, payable_parties(connection, on)), Interest(connection)
    invoices, done = book.due_invoices(connection), book.find_cleared(connection)
    # The ledger is never rewritten: an invoice that is issued after its Payment Date, or its month's close,
    # clears late.
    waiting = {
        number: day
        for number, (_, _, _, due) in invoices.items()
        if number not in done and (day := max(due, last, position.reopened_on(due))) <= on
    }
    cleared, booked = [], ledger.next_transaction_number(connection) - 1
    for day in sorted({*waiting.values(), on}):
        interest.add(position, day, last)
        clear_day(connection, position, day, invoices)
        owed, made = _owed(position, day), booked + len(position.new)
        cleared += [
            ClearedInvoice(n, day, owed.get(n, 0), made) for n, when in waiting.items() if when == day
        ]
    warnings = (
        *_dates_without_receipts(connection, position, cleared, invoices),
        *_waiting_dates(position, on),
        *withheld_payments(connection, position, on),
        *_shortfalls(position, on),
        *_recalled(position, on),
        *paid_while_overdue(position, on),
        *(
            Problem("no_interest_rate", f"prepayments earn nothing for {month} until its rate is loaded")
            for month in sorted(interest.months_without_rate)
        ),
    )
    return Plan(position, cleared, warnings)


def refuse_unless_cleared(connection: sa.Connection, on: date) -> None:
    """Refuses to move more money on a day until its clearing is done."""
    if on < (last := ledger.last_cleared(connection)):
        raise SettlementError(f"the books are cleared up to {last}, so nothing can be paid on {on}")
    ledger.refuse_closed(on, ledger.first_open_day(connection), "a payment")
    if not plan_clearing(connection, on).is_empty:
        raise SettlementError(f"clear the payments first, with `settlement payments clear --date {on}`")


def paid_while_overdue(position: Position, on: date) -> Iterator[Problem]:
    overdue = {item.party for due in position.payment_dates(on) for item in position.debts(due)}
    paid = {
        item.party
        for each in position.new
        if each.kind == TransactionKind.PAYOUT
        for item, _ in each.postings
    }
    for party in sorted(filter(None, paid & overdue)):
        yield Problem("paid_while_overdue", f"{party} is to be paid, but is overdue on another invoice")


def withheld_payments(connection: sa.Connection, position: Position, on: date) -> Iterator[Problem]:
    kept: Counter[str] = Counter()
    for due in position.payment_dates(on):
        kept.update({party: sum(own.values()) for party, own in by_party(position.withheld(due)).items()})
    accounts = accounts_in_force(connection, on) if kept else {}
    for party, cents in sorted(kept.items()):
        if why := why_unpayable(accounts.get(party)):
            yield Problem(
                "payment_withheld",
                f"{party} is still owed {money(dollars(cents))}, as {why}. "
                "Load its bank details, and the next clearing pays it",
            )


def clear_day(
    connection: sa.Connection, position: Position, day: date, invoices: Mapping[int, DueInvoice]
) -> None:
    """Meets the debts that are due, and pays out what that brings in."""
    for due in position.payable_dates(day):
        collect(position, due, day, invoices)
        if position.funds(due) < 0:
            invoiced = ledger.balances(connection, kind=TransactionKind.INVOICE).items()
            recall(position, due, day, {item: cents for item, cents in invoiced if item.payment_date == due})
        collect_recalled(position, day)
        pay_out(position, due, day)
    # One date's excess may have gone to the surplus that an earlier date was waiting for.
    for due in position.payable_dates(day):
        pay_out(position, due, day)


def _owed(position: Position, day: date) -> dict[int | None, int]:
    debts = (position.debts(due) for due in position.payment_dates(day))
    return {item.invoice_number: cents for owed in debts for item, cents in owed.items()}


def _dates_without_receipts(
    connection: sa.Connection,
    position: Position,
    cleared: Sequence[ClearedInvoice],
    invoices: Mapping[int, DueInvoice],
) -> Iterator[Problem]:
    """The Payment Dates that would have defaults, though the bank's file for them seems not to have come.

    A debtor's receipt is a sign of that file if it is dated on or after the Payment Date, or if it came
    since the one before and meets this one's debts. What is left over from an earlier date is none.
    """
    in_default = sorted(
        {invoices[each.invoice_number].payment_date for each in cleared if each.default_cents}
    )
    if not in_default:
        return
    dates = {each.payment_date for each in invoices.values()}
    receipts = ledger.find_transactions(connection, kinds=[TransactionKind.RECEIPT])
    last_receipt = {item.party: each.date for each in receipts for item, cents in each.postings if cents < 0}
    invoiced = ledger.balances(connection, kind=TransactionKind.INVOICE)
    applications = (each for each in position.new if each.kind == TransactionKind.APPLICATION)
    met = {(item.party, item.payment_date) for each in applications for item, _ in each.postings}
    for due in in_default:
        before = max((day for day in dates if day < due), default=date.min)
        debtors = {
            item.party for item, n in invoiced.items() if item.party and item.payment_date == due and n > 0
        }
        paid = ((party, last_receipt.get(party, date.min)) for party in debtors)
        if not any(day >= due or (day > before and (party, due) in met) for party, day in paid):
            yield Problem(
                NO_RECEIPTS,
                f"no debtor of {due} has a receipt, and a default is never taken back: "
                "load the bank's file for that date first",
                effect=Effect.SLIP,
            )


def _waiting_dates(position: Position, on: date) -> Iterator[Problem]:
    for due in position.payment_dates(on):
        if (day := position.reopened_on(due)) > on:
            yield Problem(
                "payment_date_waits",
                f"nothing more is collected or paid for {due} until {day}, "
                f"the date on which {position.reopenings[due].source} was taken back",
            )


def _shortfalls(position: Position, on: date) -> Iterator[Problem]:
    for due in position.payment_dates(on):
        if (cents := position.balance(Account.MARKET, due)) > 0:
            yield Problem(
                "shortfall",
                f"the invoices due on {due} credit {money(dollars(cents))} more than they charge, "
                "and creditors wait for that until the Surplus Account holds it",
            )


def _recalled(position: Position, on: date) -> Iterator[Problem]:
    for due in position.payable_dates(on):
        if (cents := position.balance(Account.CLEARING, due)) < 0:
            yield Problem(
                "paid_from_a_reversed_receipt",
                f"the Clearing Account lacks {money(dollars(-cents))} that was paid out for {due}, "
                "until the debtor pays or it is set off against the creditors' next payments",
            )
