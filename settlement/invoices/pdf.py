"""An invoice as a PDF, in the layout of SABP Appendix I."""

from collections.abc import Callable
from typing import Any

from settlement.core.period import Stage
from settlement.core.rounding import dollars, money
from settlement.invoices.invoice import ROUNDING_CHARGES, Invoice, InvoiceRow
from settlement.render.pdf import SIGNS, addressee, long_date, number, table, typeset
from settlement.tariff.payments_calendar import PAYMENT_TIME

TITLES = {
    "market": "Market invoice",
    "gmc": "Grid Management Charge invoice",
    "ferc_fee": "FERC fees invoice",
    "refund": "Refund invoice",
}
_STAGES = {Stage.PRELIMINARY: "Preliminary", Stage.FINAL: "Final", Stage.RERUN: "Re-run"}
_TIME = f"{PAYMENT_TIME.hour}:{PAYMENT_TIME.minute:02} a.m. Pacific time"
_TERMS = f"{SIGNS} The total is payable on the Payment Date whether or not any part is disputed (SABP 4.4.6)."


def invoice_pdf(invoice: Invoice) -> bytes:
    customer, title = invoice.customer, TITLES[invoice.kind]
    facts = [
        ("Invoice", str(invoice.number)),
        ("Date", long_date(invoice.date)),
        ("Customer Number", customer.customer_number),
        ("Party", customer.party),
        ("Stage", _STAGES[invoice.stage]),
        ("Payment Date", long_date(invoice.payment_date)),
    ]
    return typeset(
        "invoice",
        {
            "title": title,
            "reference": f"{title} {invoice.number}, {invoice.month}",
            "customer": addressee(customer),
            "facts": [fact for fact in facts if fact[1]],
            "payment": _payment(invoice),
            "total": _total(invoice),
            "comments": _comments(invoice),
            "period": f"{long_date(invoice.month.first)} to {long_date(invoice.month.last)}",
            "charges": _charges(invoice),
            "terms": _TERMS,
        },
    )


def _payment(invoice: Invoice) -> dict[str, Any]:
    account = invoice.bank_account
    if account:
        note = ""
        facts = [
            ("Payee", account.payee),
            ("Bank", account.bank),
            ("Account", account.account),
            ("Routing number", account.routing),
            ("Fed-Wire", account.instructions),
        ]
    else:
        note, facts = "The ISO's bank details are missing. Ask for them before any payment.", []
    facts.append(("Reference", f"Invoice {invoice.number}"))
    return {
        "caption": "Please send payment to" if invoice.total_cents > 0 else "No payment is due from you",
        "note": note,
        "facts": [fact for fact in facts if fact[1]],
    }


def _total(invoice: Invoice) -> dict[str, str]:
    total, day = invoice.total_cents, long_date(invoice.payment_date)
    if total > 0:
        caption, terms = "Amount due to the ISO", f"Payable on {day},\nby {_TIME}."
    elif total < 0:
        caption, terms = "Credit due to you", f"Payment Date: {day},\n{_TIME}."
    else:
        caption, terms = "Nothing to pay", "The charges and credits cancel out."
    return {"caption": caption, "amount": _money(abs(total)), "terms": terms}


def _comments(invoice: Invoice) -> list[str]:
    if invoice.stage is Stage.PRELIMINARY:
        return list(invoice.comments)
    return ["This invoice bills the difference from all earlier invoices for the period.", *invoice.comments]


def _charges(invoice: Invoice) -> dict[str, Any]:
    rows = invoice.rows
    columns: dict[str, Callable[[InvoiceRow], str]] = {
        "Charge Type": lambda row: row.code,
        "Description": lambda row: row.description,
    }
    if any(row.volume is not None for row in rows):
        columns["Volume"] = lambda row: number(row.volume)
        columns["Rate"] = lambda row: "" if row.rate is None else f"${number(row.rate)}"
    if any(row.invoiced_before_cents for row in rows):
        columns["Settled"] = lambda row: _settled(row, row.invoiced_before_cents + row.amount_cents)
        columns["Invoiced before"] = lambda row: _settled(row, row.invoiced_before_cents)
    columns["Amount"] = lambda row: _money(row.amount_cents)
    cells = [[cell(row) for cell in columns.values()] for row in rows]
    return table("", list(columns), cells, texts=2, total=["Invoice Total", _money(invoice.total_cents)])


def _settled(row: InvoiceRow, cents: int) -> str:
    return "" if row.charge in ROUNDING_CHARGES else _money(cents)


def _money(cents: int) -> str:
    return money(dollars(cents))
