"""An account statement as a PDF."""

from decimal import Decimal
from typing import Any

from settlement.billing.invoices.pdf import TITLES
from settlement.billing.payments.account_statement import AccountStatement
from settlement.core.rounding import dollars, money
from settlement.render.pdf import SIGNS, addressee, long_date, table, typeset


def account_pdf(statement: AccountStatement) -> bytes:
    customer, period = statement.customer, statement.period
    closing = statement.movements.row(-1, named=True)
    balance = closing["balance"]
    facts = [
        ("From", long_date(period.first)),
        ("To", long_date(period.last)),
        ("Customer Number", customer.customer_number),
        ("Party", customer.party),
    ]
    notices = ["Each invoice is payable on its own Payment Date."]
    if closing["prepayments"]:
        notices.append(f"Your prepayment account holds {money(closing['prepayments'])} (SABP 6.1.2).")
    if statement.recoverable_cents:
        recalled = money(dollars(statement.recoverable_cents))
        notices.append(f"The balance includes {recalled} that you were paid and that has been recalled.")
    return typeset(
        "statement",
        {
            "title": "Account statement",
            "reference": f"Account statement, {period}",
            "customer": addressee(customer),
            "facts": [fact for fact in facts if fact[1]],
            "notices": notices,
            "total": {
                "caption": "Balance due to you" if balance < 0 else "Balance due to the ISO",
                "amount": money(balance.copy_abs()),
                "terms": f"At the end of {long_date(period.last)}.",
            },
            "tables": [
                _movements(statement),
                *([_unsettled(statement)] if statement.unsettled.height else []),
            ],
            "terms": f"{SIGNS} This is not an invoice.",
        },
    )


def _movements(statement: AccountStatement) -> dict[str, Any]:
    sums = ["amount", "balance"]
    if (statement.movements["prepayments"] != 0).any():
        sums += ["prepaid", "prepayments"]
    rows = [
        [
            str(row["date"]),
            ", ".join(filter(None, (row["description"], row["reference"]))),
            *(_money(row[name]) for name in sums),
        ]
        for row in statement.movements.iter_rows(named=True)
    ]
    return table("Transactions", ["Date", "Description", *map(str.title, sums)], rows, texts=2)


def _unsettled(statement: AccountStatement) -> dict[str, Any]:
    rows = [
        [str(number), TITLES[kind], str(due), money(amount)]
        for number, kind, due, amount in statement.unsettled.rows()
    ]
    return table(
        "Invoices not yet settled", ["Invoice", "Kind", "Payment Date", "Outstanding"], rows, texts=2
    )


def _money(amount: Decimal | None) -> str:
    return "" if amount is None else money(amount)
