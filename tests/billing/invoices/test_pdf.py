import json
import os
import pickle
import subprocess
import sys
from decimal import Decimal

import pytest

from settlement.billing.invoices.invoice import BankAccount, Invoice, InvoiceRow
from settlement.billing.invoices.pdf import invoice_pdf
from settlement.core.errors import SettlementError
from settlement.core.period import Stage
from settlement.render.customer import Customer, Issuer
from tests.support.documents import AWKWARD, invoice_of, pdf_pages, pdf_text

# Dollars by charge type, on the sample invoice of SABP Appendix I.
SAMPLE = {1: -845, 2: -1025, 3: -1025, 4: -1385, 51: -1565, 52: -1745, 53: -1925, 54: -2105}
SAMPLE |= {101: 22075, 102: 23935, 103: 25795, 104: 27655, 251: 385, 252: 4925, 253: 5285}
SAMPLE |= {301: -6005, 302: -6365, 303: 6725, 304: 7085}
SAMPLE_ROWS = [InvoiceRow(f"c{code}", f"{code:04}", f"Charge {code}", 100 * n) for code, n in SAMPLE.items()]
ENERGY = InvoiceRow("energy.day_ahead", "0011", "Energy", 123_456)
GMC = InvoiceRow("gmc.tor", "0535", "TOR", 1_000, 40_600, Decimal("1000.000000"), Decimal("0.41600"))


def test_the_tariffs_sample_adds_up_on_one_page():
    invoice = invoice_of(SAMPLE_ROWS)
    (page,) = pdf_pages(invoice_pdf(invoice))
    assert len(SAMPLE_ROWS) == 19
    assert json.loads(invoice.to_json())["total"] == "99875.00"
    for shown in (
        "MARKET INVOICE",
        "Alder Energy 1 Main Street Anaheim, CA 92808",
        "Invoice 181 Date April 23, 2001 Customer Number 1000",
        "PLEASE SEND PAYMENT TO",
        "Bank Example Bank Account 000123456",
        "Fed-Wire Quote the invoice",
        "Payable on April 30, 2001, by 10:00 a.m. Pacific time",
        "February 1, 2001 to February 28, 2001",
        "0002 Charge 2 -$1,025.00",
        "Invoice Total $99,875.00",
    ):
        assert shown in page


def test_gmc_states_volume_and_rate_and_what_was_invoiced_before():
    text = pdf_text(invoice_pdf(invoice_of([GMC], kind="gmc", stage=Stage.FINAL)))
    assert "TOR 1,000.000000 $0.41600 $416.00 $406.00 $10.00" in text


def test_missing_bank_details_are_said_to_be_missing():
    text = pdf_text(invoice_pdf(invoice_of([ENERGY], bank_account=None)))
    assert "bank details are missing" in text
    assert "Account" not in text


def test_a_credit_asks_for_no_payment():
    text = pdf_text(invoice_pdf(invoice_of([InvoiceRow("a", "0001", "Reserve", -5)])))
    assert "CREDIT DUE TO YOU $0.05" in text
    assert "Invoice Total -$0.05" in text
    assert "SEND PAYMENT" not in text


def test_a_long_invoice_repeats_its_header_and_has_one_total():
    pages = pdf_pages(invoice_pdf(invoice_of(SAMPLE_ROWS * 5)))
    assert len(pages) > 2
    assert all("Charge Type Description Amount" in page and "Market invoice 181" in page for page in pages)
    assert ["Invoice Total" in page for page in pages] == [False] * (len(pages) - 1) + [True]


@pytest.mark.parametrize("text", AWKWARD)
def test_a_users_text_stays_text(text):
    invoice = invoice_of(
        [InvoiceRow("a", "0001", text, 1)],
        customer=Customer(text, text, text, text),
        bank_account=BankAccount(*[text] * 5),
        comments=(text,),
    )
    assert "".join(pdf_text(invoice_pdf(invoice)).split()).count("".join(text.split())) == 11
    assert Invoice.from_json(invoice.to_json()) == invoice


def test_a_creditor_is_shown_no_bank_account():
    text = pdf_text(invoice_pdf(invoice_of([InvoiceRow("a", "0001", "Reserve", -5)], contact="Ask billing")))
    assert "000123456" not in text and "Example Bank" not in text and "Ask billing" in text


def test_another_issuer_leaves_no_word_of_the_iso():
    issuer = Issuer("Birch Scheduling LLC", "Birch", "2 Oak Street", "billing@birch.example")
    text = pdf_text(invoice_pdf(invoice_of([ENERGY], bank_account=None, issuer=issuer)))
    assert "Birch Scheduling LLC 2 Oak Street billing@birch.example" in text and "DUE TO BIRCH" in text
    assert "ISO" not in text and "System Operator" not in text


def test_another_process_gives_the_same_bytes(tmp_path):
    invoice = invoice_of([GMC, ENERGY], customer=Customer("T", "Łódź Энергия"))
    script = (
        "import pickle, sys; from settlement.billing.invoices.pdf import invoice_pdf;"
        "sys.stdout.buffer.write(invoice_pdf(pickle.load(sys.stdin.buffer)))"
    )
    elsewhere = os.environ | {"TZ": "Asia/Tokyo", "LC_ALL": "C", "PYTHONHASHSEED": "7"}
    child = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(invoice), env=elsewhere, capture_output=True
    )
    invoice_pdf(invoice_of(SAMPLE_ROWS))
    assert child.stdout == invoice_pdf(invoice), child.stderr


def test_json_holds_numbers_as_text_and_refuses_a_later_format():
    invoice = invoice_of([GMC])
    data = json.loads(invoice.to_json(), parse_float=pytest.fail)
    assert data["payment_time"] == "2001-04-30T10:00:00-07:00"
    assert data["rows"][0]["rate"] == "0.41600"
    assert Invoice.from_json(invoice.to_json()) == invoice
    with pytest.raises(SettlementError, match="later release"):
        Invoice.from_json(json.dumps(data | {"format": 2}))


def test_rounding_is_on_no_statement_and_so_shows_its_amount_alone():
    text = pdf_text(invoice_pdf(invoice_of([GMC, InvoiceRow("rounding", "9998", "Rounding", 25)])))
    assert "9998 Rounding $0.25 Invoice Total" in text
