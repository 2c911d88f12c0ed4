"""The notices of clearing: remittance advice, defaults, recalled payments and drawn security."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Subaccount, Transaction, TransactionKind
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.notice import Notice, NoticeTable
from settlement.billing.payments.clearing.plan import Plan
from settlement.billing.payments.clearing.position import Position
from settlement.billing.payments.records import customer_of, due_invoices
from settlement.billing.runs.records import last_run
from settlement.core.rounding import dollars, money
from settlement.render.customer import Customer

_TO_CREDITORS = (TransactionKind.PAYOUT, TransactionKind.SET_OFF, TransactionKind.WITHHOLDING)
# A transaction, and its cents for one party: negative only where a withheld payment is taken back.
_Movements = Sequence[tuple[Transaction, int]]


def clearing_notices(connection: sa.Connection, plan: Plan, on: date) -> Iterator[Notice]:
    """Call it once the plan is booked. No notice names another party."""
    position, invoices = plan.position, due_invoices(connection)
    # The ledger's last number tells apart two clearings of one day.
    topic = f"{on}-{ledger.next_transaction_number(connection) - 1:06}"
    defaults: dict[tuple[str, date], dict[Subaccount, int]] = defaultdict(dict)
    for number, day, cents, _ in plan.cleared:
        if cents:
            _, party, _, due = invoices[number]
            defaults[party, day][Subaccount(Account.PARTY, party, due, number)] = cents
    for (party, day), unpaid in sorted(defaults.items()):
        first = min(item.invoice_number or 0 for item in unpaid)
        cause = "Your receipts and prepayments did not meet these invoices by 10:00 on their Payment Date."
        yield _default(customer_of(connection, party), f"{day}-{first:06}", day, unpaid, cause)

    newly_due = {each.invoice_number for each in plan.cleared}
    waiting: dict[str, dict[Subaccount, int]] = defaultdict(dict)
    for due in position.payment_dates(on):
        for item, cents in position.claims(due).items():
            waiting[item.party or ""][item] = cents
    paid = _by_party(plan.transactions, _TO_CREDITORS)
    short = {party for party, own in waiting.items() if any(each.invoice_number in newly_due for each in own)}
    is_coordinators = (run := last_run(connection)) and run.is_coordinators
    paid_first = "The market's bill" if is_coordinators else "The Grid Management Charge"
    reasons = {due: _why_short(position, due, paid_first) for due in position.payment_dates(on)}
    for party in sorted({*paid, *short}):
        yield _remittance(customer_of(connection, party), topic, on, paid[party], waiting[party], reasons)
    for party, own in _by_party(plan.transactions, [TransactionKind.RECALL]).items():
        yield _recall(customer_of(connection, party), topic, on, own)
    for party, own in _by_party(plan.transactions, [TransactionKind.SECURITY_DRAW]).items():
        yield _draw(customer_of(connection, party), topic, on, own)


def reopening_notices(connection: sa.Connection, booked: Sequence[Transaction]) -> Iterator[Notice]:
    """A notice of default for each payment that was taken off its invoices."""
    for each in booked:
        unpaid = {item: cents for item, cents in each.postings if item.invoice_number}
        if each.kind == TransactionKind.REOPENING and unpaid:
            customer = customer_of(connection, next(iter(unpaid)).party or "")
            cause = f"The payment {each.source}, which had met these invoices, was taken back."
            yield _default(customer, f"{each.date}-reversal-{each.number:06}", each.date, unpaid, cause)


def _default(
    customer: Customer, topic: str, day: date, unpaid: Mapping[Subaccount, int], cause: str
) -> Notice:
    return Notice(
        NoticeKind.DEFAULT,
        topic,
        day,
        customer,
        title="Notice of default",
        section="SABP 6.7",
        summary=f"{_money(sum(unpaid.values()))} is in default as of {day}.",
        paragraphs=[
            cause,
            "Unless you have paid since, pay at once to the account that the invoice names. "
            "Your security may be drawn on, and creditors are paid short until the debt is met.",
        ],
        tables=[_invoices("Invoices in default", "Default Amount", unpaid)],
    )


def _remittance(
    customer: Customer,
    topic: str,
    on: date,
    movements: _Movements,
    waiting: Mapping[Subaccount, int],
    reasons: Mapping[date, str],
) -> Notice:
    cash, set_off, withheld = (
        sum(cents for each, cents in movements if each.kind == kind) for kind in _TO_CREDITORS
    )
    summary = f"{_money(cash)} is paid to you"
    paragraphs = [reasons[due] for due in sorted({item.payment_date or on for item in waiting})]
    if set_off:
        summary += f", and {_money(set_off)} is set off"
        paragraphs.append("What is set off repays an earlier payment to you that was recalled.")
    if withheld > 0:
        summary += f". {_money(withheld)} waits for your bank details"
        paragraphs.append(
            "We have no sound bank details of yours. You are paid at the first clearing after they come."
        )
    tables = [_movements("This clearing", movements)] if movements else []
    if waiting:
        summary += f". {_money(sum(waiting.values()))} is still owed to you"
        tables.append(_invoices("Not yet paid in full", "Still owed", waiting))
    return Notice(
        NoticeKind.REMITTANCE,
        topic,
        on,
        customer,
        title="Remittance advice",
        section="SABP 6.1.1, 6.7",
        summary=f"{summary}.",
        paragraphs=paragraphs,
        tables=tables,
    )


def _why_short(position: Position, due: date, paid_first: str) -> str:
    causes = []
    if unpaid := sum(position.debts(due).values()):
        causes.append(f"debtors are in default by {_money(unpaid)}")
    if (shortfall := position.balance(Account.MARKET, due)) > 0:
        causes.append(
            f"the invoices credit {_money(shortfall)} more than they charge, which the surplus lacks"
        )
    return (
        f"The payment for {due} is short because {' and '.join(causes)}. {paid_first} is paid "
        "first, and creditors share the rest pro rata. What comes in later is shared in the same way."
    )


def _recall(customer: Customer, topic: str, on: date, movements: _Movements) -> Notice:
    return Notice(
        NoticeKind.RECALL,
        topic,
        on,
        customer,
        title="Recall of a payment",
        section="SABP 6.7",
        summary=f"{_total(movements)} that you were paid came from a receipt that has been taken back.",
        paragraphs=[
            "That amount is owed to you again, and is paid as the debtor pays. The money that you hold "
            "will be set off against the next payments to you, unless you return it first."
        ],
        tables=[_movements("Recalled", movements)],
    )


def _draw(customer: Customer, topic: str, on: date, movements: _Movements) -> Notice:
    return Notice(
        NoticeKind.SECURITY_DRAW,
        topic,
        on,
        customer,
        title="Draw on security",
        section="SABP 6.7",
        summary=f"{_total(movements)} of your security was drawn to meet your default.",
        paragraphs=["It went to your oldest debts, and no longer counts as security."],
        tables=[_movements("Drawn", movements)],
    )


def _by_party(
    transactions: Iterable[Transaction], kinds: Sequence[str]
) -> dict[str, list[tuple[Transaction, int]]]:
    grouped = defaultdict(list)
    for each in transactions:
        own = [(item, cents) for item, cents in each.postings if item.account == Account.PARTY]
        # A payment that was withheld is made from an account of its own.
        own = own or [(item, cents) for item, cents in each.postings if item.account == Account.WITHHELD]
        if each.kind in kinds and own:
            moved = sum(cents for _, cents in own)
            grouped[own[0][0].party or ""].append((each, moved if each.kind in _TO_CREDITORS else abs(moved)))
    return grouped


def _movements(heading: str, movements: _Movements) -> NoticeTable:
    rows = [(str(each.date), each.description, _money(cents)) for each, cents in movements]
    return NoticeTable(heading, ("Date", "Description", "Amount"), rows, texts=2)


def _invoices(heading: str, column: str, amounts: Mapping[Subaccount, int]) -> NoticeTable:
    rows = [
        (str(item.invoice_number), str(item.payment_date), _money(cents)) for item, cents in amounts.items()
    ]
    return NoticeTable(heading, ("Invoice", "Payment Date", column), rows, texts=2)


def _total(movements: _Movements) -> str:
    return _money(sum(cents for _, cents in movements))


def _money(cents: int) -> str:
    return money(dollars(cents))
