"""How a debt is met: by receipts, then by prepayments (SABP 6.1.2)."""

from collections.abc import Mapping
from datetime import date

from settlement.books.ledger import Account, Subaccount, TransactionKind
from settlement.payments.clearing.position import (
    TRUST,
    UNAPPLIED,
    Position,
    by_party,
    filled_in_order,
    invoices_named,
)
from settlement.payments.records import DueInvoice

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
                    (Subaccount(Account.CLEARING, payment_date=due), total),
                    (cash, -total),
                )
