"""An invoice as a PDF, in the layout of SABP Appendix I."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import groupby

from settlement.billing.invoices.invoice import (
    ROUNDING_CHARGES,
    Invoice,
    InvoiceRow,
    InvoiceSection,
    SectionRow,
)
from settlement.core.period import Period, Stage
from settlement.core.rounding import dollars, money
from settlement.render.customer import ISO, Issuer
from settlement.render.pdf import Letter, Panel, Table, Total, long_date, number, pdf
from settlement.render.printable import require_printable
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
_TERMS = "The total is payable on the Payment Date whether or not any part is disputed"


def invoice_pdf(invoice: Invoice) -> bytes:
    issuer = invoice.issuer
    # A coordinator may bill by the month.
    of_invoice_day = "Weekly invoice" if issuer == ISO else "Invoice"
    customer, title = invoice.customer, TITLES[invoice.kind] if invoice.month else of_invoice_day
    heading = f"Charges settlement date: {_dates_billed(invoice)}"
    first = _charges(heading, invoice) if invoice.month else _bill_periods(heading, invoice)
    letter = Letter(
        title,
        f"{title} {invoice.number}, {invoice.month or invoice.date}",
        customer,
        facts={
            "Invoice": str(invoice.number),
            "Date": long_date(invoice.date),
            "Customer Number": customer.customer_number,
            "Party": customer.party,
            "Stage": invoice.stage and _STAGES[invoice.stage],
            "Payment Date": long_date(invoice.payment_date),
        },
        panel=_payment(invoice),
        total=_total(invoice, issuer),
        paragraphs=["\n".join(["Comments:", *comments])] if (comments := _comments(invoice)) else [],
        tables=[first, *map(_section, invoice.sections)],
        terms=f"{issuer.signs} {_TERMS}{issuer.cites('SABP 4.4.6')}.",
        issuer=issuer,
    )
    return pdf(letter)


def require_printable_invoices(invoices: Sequence[Invoice]) -> None:
    """Refuses names and payment details that the PDFs could not show."""
    accounts = [
        {"invoice_kind": each.kind, "contact": each.contact}
        | (asdict(each.bank_account) if each.bank_account else {})
        for each in invoices
    ]
    require_printable({"parties": [asdict(each.customer) for each in invoices], "bank_accounts": accounts})


def _payment(invoice: Invoice) -> Panel:
    """Where to pay. A creditor is shown no account, which it might take for a request."""
    account = invoice.bank_account
    about = {"Reference": f"Invoice {invoice.number}", "For all inquiries": invoice.contact}
    if invoice.total_cents <= 0:
        return Panel("No payment is due from you", facts=about)
    if not account:
        missing = "The bank details are missing. Ask for them before any payment."
        return Panel("Please send payment to", [missing], about)
    details = {
        "Payee": account.payee,
        "Bank": account.bank,
        "Account": account.account,
        "Routing number": account.routing,
        "Fed-Wire": account.instructions,
    }
    return Panel("Please send payment to", facts=details | about)


def _total(invoice: Invoice, issuer: Issuer) -> Total:
    total, day = invoice.total_cents, long_date(invoice.payment_date)
    if total > 0:
        caption, terms = f"Amount due to {issuer.short_name}", f"Payable on {day},\nby {_TIME}."
    elif total < 0:
        caption, terms = "Credit due to you", f"Payment Date: {day},\n{_TIME}."
    else:
        caption, terms = "Nothing to pay", "The charges and credits cancel out."
    return Total(caption, _money(abs(total)), terms)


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


def _charges(heading: str, invoice: Invoice) -> Table:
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
    return Table(heading, list(columns), cells, texts=2, total=["Invoice Total", _money(invoice.total_cents)])


def _bill_periods(heading: str, invoice: Invoice) -> Table:
    """A weekly invoice's first table, with a row for each of its sections."""
    cells = [[_period(each.period), _statements(each), *_amounts(each.rows)] for each in invoice.sections]
    rounding = (row for row in invoice.rows if row.charge in ROUNDING_CHARGES)
    cells += [["", row.description, "", "", _money(row.amount_cents)] for row in rounding]
    total = ["Invoice Total", _money(invoice.total_cents)]
    return Table(heading, ["Bill Period", "Statement", *_AMOUNTS], cells, texts=2, total=total)


def _section(section: InvoiceSection) -> Table:
    cells = []
    for code, of_code in groupby(section.rows, lambda row: row.code):
        rows = list(of_code)
        cells.append([code, "; ".join(dict.fromkeys(row.description for row in rows)), *_amounts(rows)])
    heading, total = f"{_period(section.period)}: {_statements(section)}", ["Total", *_amounts(section.rows)]
    return Table(heading, ["Charge Code", "Description", *_AMOUNTS], cells, texts=2, total=total)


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
