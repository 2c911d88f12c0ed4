"""Data for documents, and ways to read them back with programs other than those that wrote them."""

import csv
import io
from datetime import date
from decimal import Decimal

import openpyxl
import polars as pl
import pypdf

from settlement.billing.invoices.invoice import BankAccount, Invoice
from settlement.billing.statements.statement import Statement
from settlement.core.period import Period, Stage
from settlement.render.customer import Customer
from settlement.tables.result import LINES
from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.rules import Rules

# Each would be run, or lost, if it were taken for markup, a formula or a path.
AWKWARD = [
    "../../a/b\\c",
    'O\'Neil "Power", Inc.',
    "<b>bold</b> & &amp;",
    '#panic("x") $x$ *y* _z_ @ref // c',
    "=1+1",
    "+SUM(A1)",
    "-2+3",
    "@cmd",
    "Énergie Ελλάς Энергия",
    "Elektrownia Łódź, Điện lực",
    "007",
    "_x0041_",
]
# No built-in font has these letters.
CHINESE = "東京電力"
CUSTOMER = Customer("ALDER", "Alder Energy", "1000", "1 Main Street\nAnaheim, CA 92808")
ACCOUNT = BankAccount("ISO Clearing Account", "Example Bank", "000123456", "000000000", "Quote the invoice")


def invoice_of(rows, **changes):
    values = {
        "number": 181,
        "kind": "market",
        "month": Period.parse("2001-02"),
        "stage": Stage.PRELIMINARY,
        "date": date(2001, 4, 23),
        "payment_date": date(2001, 4, 30),
        "customer": CUSTOMER,
        "bank_account": ACCOUNT,
    }
    return Invoice(rows=tuple(rows), **values | changes)


def frame_of(schema, rows, **shared):
    """Numbers are given as text."""
    numbers = [name for name, dtype in schema.items() if isinstance(dtype, pl.Decimal)]
    rows = [shared | row for row in rows]
    return pl.DataFrame([row | {n: Decimal(row[n]) for n in numbers if n in row} for row in rows], schema)


def lines_of(day, *rows, party="ALDER"):
    return frame_of(LINES, rows, day=date.fromisoformat(day), party=party, billed=True)


def statement_of(lines, **changes):
    values = {
        "customer": CUSTOMER,
        "period": Period.of_day(lines["day"][0]) if lines.height else None,
        "stage": Stage.PRELIMINARY,
        "run": "7",
        "date": date(2010, 9, 8),
        "dispute_deadline": date(2010, 9, 20),
        "catalogue": CATALOGUES[Rules.OF_2010],
    }
    return Statement(lines=lines, **values | changes)


def pdf_pages(data):
    return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(io.BytesIO(data)).pages]


def pdf_text(data):
    return " ".join(pdf_pages(data))


def csv_rows(data):
    return list(csv.DictReader(io.StringIO(data.decode(), newline="")))


def opened(data):
    return openpyxl.load_workbook(io.BytesIO(data))
