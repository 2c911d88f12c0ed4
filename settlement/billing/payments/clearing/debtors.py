"""How a debt is met: by receipts, then by prepayments (SABP 6.1.2)."""

from collections.abc import Mapping
from datetime import date

from settlement.billing.books.ledger import Account, Subaccount, TransactionKind
from settlement.billing.payments.clearing.position import (
    TRUST,
    UNAPPLIED,
    Position,
    by_party,
    clearing_of,
    filled_in_order,
    invoices_named,
)
from settlement.billing.payments.records import DueInvoice

# What the party has with the ISO, the cash behind that, and the transaction's kind and words.
_SOURCES = (
    (Account.PARTY, UNAPPLIED, TransactionKind.APPLICATION, "Receipts applied to"),
    (Account.PREPAYMENT, TRUST, TransactionKind.DRAW, "Prepayments drawn for"),
)


def collect(position: Position, due: date, day: date, invoices: Mapping[int, DueInvoice]) -> None:
    """Meets on `day` what it can of a Payment Date's debts."""
    for account, cash, kind, words in _SOURCES:
        debts = position.debts(due).items()
        gmc_first = sorted(debts, key=lambda debt: invoices[debt[0].invoice_number or 0].kind != "gmc")
        for party, owed in sorted(by_party(dict(gmc_first)).items()):
            source = Subaccount(account, party)
            if met := filled_in_order(position.held(source, day), owed):
                total = sum(cents for _, cents in met)
                position.post(
                    day,
                    kind,
                    f"{words} {invoices_named(met)}",
                    (source, total),
                    *((item, -cents) for item, cents in met),
                    (clearing_of(due), total),
                    (cash, -total),
                )


def collect_recalled(position: Position, day: date) -> None:
    """Applies what a creditor sends back of a recalled payment, unless it has an invoice to pay."""
    if not position.recoverable():
        return
    debtors = {item.party for due in position.payment_dates() for item in position.debts(due)}
    for item, cents in position.recoverable().items():
        source = Subaccount(Account.PARTY, item.party)
        if item.party not in debtors and (part := min(cents, position.held(source, day))):
            postings = (
                (source, part),
                (item, -part),
                (clearing_of(item.payment_date), part),
                (UNAPPLIED, -part),
            )
            position.post(
                day, TransactionKind.APPLICATION, "Receipts applied to a recalled payment", *postings
            )
