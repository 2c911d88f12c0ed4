"""An account statement as a PDF."""

from decimal import Decimal

from settlement.billing.invoices.pdf import TITLES
from settlement.billing.payments.account_statement import AccountStatement
from settlement.core.rounding import dollars, money
from settlement.render.customer import ISO, Issuer
from settlement.render.pdf import Letter, Panel, Table, Total, long_date, pdf


def account_pdf(statement: AccountStatement, issuer: Issuer = ISO) -> bytes:
    customer, period = statement.customer, statement.period
    closing = statement.movements.row(-1, named=True)
    balance = closing["balance"]
    notices = ["Each invoice is payable on its own Payment Date."]
    if closing["prepayments"]:
        held = money(closing["prepayments"])
        notices.append(f"Your prepayment account holds {held}{issuer.cites('SABP 6.1.2')}.")
    if statement.recoverable_cents:
        recalled = money(dollars(statement.recoverable_cents))
        notices.append(f"The balance includes {recalled} that you were paid and that has been recalled.")
    letter = Letter(
        "Account statement",
        f"Account statement, {period}",
        customer,
        facts={
            "From": long_date(period.first),
            "To": long_date(period.last),
            "Customer Number": customer.customer_number,
            "Party": customer.party,
        },
        panel=Panel("Notices", notices),
        total=Total(
            f"Balance due to {'you' if balance < 0 else issuer.short_name}",
            money(balance.copy_abs()),
            f"At the end of {long_date(period.last)}.",
        ),
        tables=[_movements(statement), *([_unsettled(statement)] if statement.unsettled.height else [])],
        terms=f"{issuer.signs} This is not an invoice.",
        issuer=issuer,
    )
    return pdf(letter)


def _movements(statement: AccountStatement) -> Table:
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
    return Table("Transactions", ["Date", "Description", *map(str.title, sums)], rows, texts=2)


def _unsettled(statement: AccountStatement) -> Table:
    rows = [
        [str(number), TITLES[kind], str(due), money(amount)]
        for number, kind, due, amount in statement.unsettled.rows()
    ]
    return Table(
        "Invoices not yet settled", ["Invoice", "Kind", "Payment Date", "Outstanding"], rows, texts=2
    )


def _money(amount: Decimal | None) -> str:
    return "" if amount is None else money(amount)
