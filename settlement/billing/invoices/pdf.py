"""An invoice as a PDF, in the layout of SABP Appendix I."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from settlement.billing.invoices.invoice import (
    ROUNDING_CHARGES,
    Invoice,
    InvoiceRow,
    InvoiceSection,
    SectionRow,
)
from settlement.core.period import Period, Stage
from settlement.core.rounding import dollars, money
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
_AMOUNTS = ("Previous", "Current", "Net")
_TERMS = f"{SIGNS} The total is payable on the Payment Date whether or not any part is disputed (SABP 4.4.6)."


def invoice_pdf(invoice: Invoice) -> bytes:
    customer, title = invoice.customer, TITLES[invoice.kind] if invoice.month else "Weekly invoice"
    facts = [
        ("Invoice", str(invoice.number)),
        ("Date", long_date(invoice.date)),
        ("Customer Number", customer.customer_number),
        ("Party", customer.party),
        ("Stage", invoice.stage and _STAGES[invoice.stage]),
        ("Payment Date", long_date(invoice.payment_date)),
    ]
    return typeset(
        "invoice",
        {
            "title": title,
            "reference": f"{title} {invoice.number}, {invoice.month or invoice.date}",
            "customer": addressee(customer),
            "facts": [fact for fact in facts if fact[1]],
            "payment": _payment(invoice),
            "total": _total(invoice),
            "comments": _comments(invoice),
            "period": _dates_billed(invoice),
            "charges": _charges(invoice) if invoice.month else _bill_periods(invoice),
            "sections": [_section(section) for section in invoice.sections],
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
    facts += [("Reference", f"Invoice {invoice.number}"), ("For all inquiries", invoice.contact)]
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
    if invoice.month:
        return [
            "This invoice bills the difference from all earlier invoices for the period.",
            *invoice.comments,
        ]
    return [
        "Each bill period is billed its net: the current statements less those billed before.",
        *invoice.comments,
    ]


def _dates_billed(invoice: Invoice) -> str:
    periods = [invoice.month] if invoice.month else [section.period for section in invoice.sections]
    # An invoice may carry nothing but a share of earlier rounding.
    first = min((period.first for period in periods), default=invoice.date)
    last = max((period.last for period in periods), default=invoice.date)
    return f"{long_date(first)} to {long_date(last)}"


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


def _bill_periods(invoice: Invoice) -> dict[str, Any]:
    """A weekly invoice's first table, with a row for each of its sections."""
    cells = [[_period(each.period), _statements(each), *_amounts(each.rows)] for each in invoice.sections]
    rounding = (row for row in invoice.rows if row.charge in ROUNDING_CHARGES)
    cells += [["", row.description, "", "", _money(row.amount_cents)] for row in rounding]
    total = ["Invoice Total", _money(invoice.total_cents)]
    return table("", ["Bill Period", "Statement", *_AMOUNTS], cells, texts=2, total=total)


def _section(section: InvoiceSection) -> dict[str, Any]:
    cells = []
    for code, of_code in groupby(section.rows, lambda row: row.code):
        rows = list(of_code)
        cells.append([code, "; ".join(row.description for row in rows), *_amounts(rows)])
    heading, total = f"{_period(section.period)}: {_statements(section)}", ["Total", *_amounts(section.rows)]
    return table(heading, ["Charge Code", "Description", *_AMOUNTS], cells, texts=2, total=total)


def _period(period: Period) -> str:
    if period.is_month:
        return f"Monthly charges of {period}"
    return f"{period.first} to {period.last}" if period.is_range else str(period)


def _statements(section: InvoiceSection) -> str:
    kind = "Initial" if section.stage is Stage.PRELIMINARY else "Recalculation"
    return f"{kind} {', '.join(section.versions)}"


def _amounts(rows: Sequence[SectionRow]) -> list[str]:
    previous, net = sum(row.previous_cents for row in rows), sum(row.net_cents for row in rows)
    return [_money(previous), _money(previous + net), _money(net)]


def _settled(row: InvoiceRow, cents: int) -> str:
    return "" if row.charge in ROUNDING_CHARGES else _money(cents)


def _money(cents: int) -> str:
    return money(dollars(cents))
