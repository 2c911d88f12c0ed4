from datetime import date

import openpyxl
import pytest

from settlement.billing.payments.loading.load import load_payments
from settlement.billing.payments.registers import ACCOUNT_REGISTER, RowVersion, SettlementAccount
from settlement.storage.location import open_location
from tests.support.cli import settlement
from tests.support.small_market import listed, succeed
from tests.support.treasury import DUE, accepted, balance

WIRE = ("W1", "DEBTOR", DUE, "60")


@pytest.fixture(autouse=True)
def invoices(treasury):
    treasury.banked = False
    treasury.invoice(("A", "market", "-100"), ("DEBTOR", "market", "100"))


def test_the_same_receipt_is_booked_once_in_whatever_file_it_comes(treasury):
    assert treasury.load("receipts", WIRE).out == "Rows booked: 1. Loaded before: 0.\n"
    treasury.write("receipts", WIRE, ("W2", "DEBTOR", DUE, "1"), name="receipts/april")
    (treasury.folder / "Receipts May.csv").write_bytes(
        "Reference;Party;Date;Amount\r\nW1;DEBTOR;30.04.2001;60,00\r\n".replace("30.04.2001", DUE).encode(
            "utf-16"
        )
    )
    book = openpyxl.Workbook()
    for row in (["reference", "party", "date", "amount"], [17, "DEBTOR", date(2001, 4, 30), 2.5]):
        book.active.append(row)
    book.save(treasury.folder / "receipts-june.xlsx")
    treasury.write("receipts", ("W9", "DEBTOR", DUE, "9"), name="reciepts")
    (treasury.folder / "letter.pdf").write_text("x")
    refused = settlement("payments", "load", treasury.folder)
    assert refused.code == 1 and "letter.pdf" not in refused.err
    outcome = settlement("payments", "load", treasury.folder, "--accept", "unread_table")
    assert outcome.out == "Rows booked: 2. Loaded before: 3.\n", outcome.err
    assert "reciepts.csv" in outcome.err
    assert balance("DEBTOR") == "36.50"


def test_every_bad_row_is_named_and_nothing_is_booked(treasury):
    succeed(treasury.load("receipts", WIRE))
    before = listed("payments", "journal")
    outcome = treasury.load(
        "receipts",
        ("W1", "DEBTOR", DUE, "61"),
        ("W2", "DEBTR", DUE, "1"),
        ("W3", "DEBTOR", "1901-04-30", "1"),
        ("W4", "A", DUE, "-1"),
        ("W5", "DEBTOR", DUE, "999999999999"),
        ("W6", "DEBTOR", DUE, "1"),
    )
    assert outcome.code == 1
    for said in (
        "row 2, column reference, value 'W1': this reference is already that of: receipt, DEBTOR, 2001-04-30",
        "row 3, column party, value 'DEBTR': no such party has been settled; did you mean DEBTOR?",
        "row 4, column date",
        "row 5, column amount, value '-1.00': only $0.00 is still held",
        "row 6, column amount",
    ):
        assert said in outcome.err
    assert "already that of" in treasury.load("prepayments", (*WIRE, DUE)).err
    assert "row 2, column amount" in treasury.load("receipts", ("W7", "A", DUE, "lots")).err
    assert listed("payments", "journal") == before


def test_a_reference_that_a_spreadsheet_damaged_is_not_booked_again(treasury):
    succeed(treasury.load("receipts", ("00200104300000017", *WIRE[1:])))
    for damaged in ("200104300000017", "2.00104E+14"):
        assert "as a spreadsheet saves it" in treasury.load("receipts", (damaged, *WIRE[1:])).err
    assert "--accept possible_duplicate" in treasury.load("receipts", WIRE).err


def test_of_two_rows_that_are_alike_the_later_is_the_duplicate(treasury):
    assert "row 3: A has" in treasury.load("receipts", ("Z", *WIRE[1:]), ("A", *WIRE[1:])).err


@pytest.mark.parametrize("listing", [("invoices",), ("dispute", "list")])
def test_a_misspelt_party_is_refused_and_not_listed_as_empty(treasury, listing):
    succeed(settlement(*listing, "--party", "DEBTOR"))
    assert "did you mean" in settlement(*listing, "--party", "DEBTR").err.lower()


def test_a_possible_duplicate_is_held_back_while_the_rest_is_booked(treasury, backend):
    rows = (WIRE, ("W2", *WIRE[1:]), ("W3", "DEBTOR", DUE, "1"), ("W4", "DEBTOR", DUE, "-5", "W2"))
    for said in ("booked: 2. Loaded before: 0", "booked: 0. Loaded before: 2"):
        held = treasury.load("receipts", *rows)
        assert held.code == 1 and said in held.out and "--accept possible_duplicate" in held.err
    assert balance("DEBTOR") == "39.00" and accepted(backend.environment) == []

    succeed(treasury.load("receipts", *rows, accept=["possible_duplicate"]))

    assert balance("DEBTOR") == "-16.00"
    assert [code for _, code in accepted(backend.environment)] == ["possible_duplicate"]
    succeed(treasury.load("receipts", *rows))


@pytest.mark.parametrize("table", ["receipts", "prepayments"])
def test_money_over_60_days_after_all_else_is_held_back(treasury, table):
    assert "--accept far_date" in treasury.load(table, ("W1", "DEBTOR", "2001-06-30", "5")).err
    succeed(treasury.load(table, ("W1", "DEBTOR", "2001-06-29", "5")))


def test_a_receipt_can_be_reversed_until_it_is_applied(treasury):
    treasury.bank("A")
    succeed(treasury.load("receipts", ("R1", "A", DUE, "-60"), ("W1", "A", DUE, "60"), ("W2", *WIRE[1:])))
    assert treasury.clear() == {"A": "60.00"}
    assert "only $0.00" in treasury.load("receipts", ("R2", "DEBTOR", "2001-04-01", "-60")).err


def test_bank_details_change_only_from_a_date(treasury):
    succeed(treasury.load("settlement_accounts", ("A", "", "A Inc.", "First Bank", "0012")))
    assert (
        "row of their own, with a later date, or flag"
        in treasury.load("settlement_accounts", ("A", "", "A Inc.", "Other", "9")).err
    )
    succeed(treasury.load("settlement_accounts", ("A", "2001-05-01", "A Inc.", "Other", "9")))
    treasury.receive("DEBTOR", "60")
    treasury.receive("DEBTOR", "40", "2001-05-01")
    on_time = listed("payments", "clear", "--date", "2001-04-30", "--dry-run")
    assert [(row["amount"], row["account"]) for row in on_time] == [("60.00", "0012")]
    # A clearing that catches up sends nothing to an account that has been replaced since.
    paid = listed("payments", "clear", "--date", "2001-05-01")
    assert [(row["amount"], row["account"]) for row in paid] == [("60.00", "9"), ("40.00", "9")]


def test_a_source_that_holds_no_table(treasury, backend):
    assert load_payments(backend.environment, str(treasury.folder)).added == 0
    assert "holds no table" in settlement("payments", "load", treasury.folder).err
    assert "receipts.csv" in settlement("payments", "load", treasury.folder / "receipts.csv").err
    path = treasury.write("receipts", WIRE, name="bank")
    assert "give --table" in settlement("payments", "load", path).err
    assert "choose from" in settlement("payments", "load", path, "--table", "cheques").err
    succeed(settlement("payments", "load", path, "--table", "receipts"))


def test_receipts_come_from_s3(treasury, s3_url):
    open_location(s3_url).write("receipts/april 30.csv", treasury.write("receipts", WIRE).read_bytes())
    succeed(settlement("payments", "load", s3_url))
    assert balance("DEBTOR") == "40.00"


def test_a_file_goes_by_its_own_name_and_else_by_its_folders(treasury):
    alone = treasury.write("receipts", ("W1", "DEBTOR", DUE, "1"), name="receipts/0430")
    treasury.write("receipts", ("W2", "DEBTOR", DUE, "2"), name="2001/receipts")
    treasury.write("prepayments", ("W3", "DEBTOR", DUE, "4", DUE), name="receipts/prepayments")
    treasury.write("receipts", ("W4", "DEBTOR", DUE, "8"), name="_set aside/receipts")

    assert "booked: 1." in succeed(settlement("payments", "load", alone)).out
    assert "booked: 2." in succeed(settlement("payments", "load", treasury.folder)).out
    assert (balance("DEBTOR"), balance("DEBTOR", "prepayments")) == ("97.00", "4.00")


@pytest.mark.parametrize("table", ["receipts", "prepayments", "surplus_deposits"])
def test_money_that_has_not_come_yet_is_refused(treasury, table):
    party = () if table == "surplus_deposits" else ("DEBTOR",)
    refused = treasury.load(table, ("W1", *party, "2062-01-05", "5"))
    assert refused.code == 1 and "row 2, column date" in refused.err and "has not come yet" in refused.err


@pytest.mark.parametrize(
    ("reference", "copy"),
    [
        ("000123", "123"),
        ("123", "123.0"),
        ("w1", "W1"),
        ("20010430000000017", "20010430000000000"),
        ("2001043012345678", "2001043012345670"),
    ],
)
def test_a_copy_is_refused_in_one_load_as_in_two(treasury, reference, copy):
    first = treasury.write("receipts", (reference, *WIRE[1:]), ("OTHER", *WIRE[1:]), name="receipts-bank")
    treasury.write("receipts", (copy, *WIRE[1:]), name="receipts-saved")
    assert "as a spreadsheet saves it" in settlement("payments", "load", treasury.folder).err
    assert balance("DEBTOR") == "100.00"
    assert "booked: 2" in succeed(settlement("payments", "load", first, "--accept", "possible_duplicate")).out
    assert "as a spreadsheet saves it" in settlement("payments", "load", treasury.folder).err


def test_numbers_that_a_spreadsheet_mangled_are_refused(treasury):
    for reference in ("1.23457E+15", "1,23457E+15", "17.0", "1,234,567", "12-Mar", "#####"):
        assert "spreadsheet has rewritten" in treasury.load("receipts", (reference, *WIRE[1:])).err
    for account, routing, said in [
        ("1.23457E+15", "021000021", "column account"),
        ("1234570000000000", "", "ends in zeros"),
        ("77", "21000021", "dropped its leading zero"),
        ("77", "021000022", "check digit"),
        ("77", "130000006", "starts with 13"),
        ("77", "990000000", "starts with 99"),
        ("77", "0210000210", "nine digits"),
    ]:
        refused = treasury.load("settlement_accounts", ("A", "", "A", "Bank", account, routing))
        assert refused.code == 1 and said in refused.err
    succeed(treasury.load("settlement_accounts", ("A", "", "A", "Bank", "12E34", "0210-0002-1")))


def test_mangled_details_that_were_booked_load_again_and_can_be_corrected(treasury, backend):
    wrong = ("A", "", "A Inc.", "Bank", "1.23457E+15", "21000021")
    with backend.environment.books.transaction() as connection:
        ACCOUNT_REGISTER.add(connection, [RowVersion(SettlementAccount("A", date.min, *wrong[2:], None))])
    treasury.receive("DEBTOR", "100")
    assert "Loaded before: 1" in succeed(treasury.load("settlement_accounts", wrong)).out
    assert "payment_withheld" in succeed(settlement("payments", "clear", "--date", DUE)).err

    right = (*wrong[:4], "1234567890123456", "021000021", "true", "Saved from a spreadsheet")
    for said in ("booked: 1.", "booked: 0."):
        assert said in succeed(treasury.load("settlement_accounts", right, wrong)).out

    assert [row["account"] for row in listed("payments", "clear", "--date", DUE)] == [right[4]]
    assert [
        (row["account"], row["replaced"]) for row in listed("payments", "history", "settlement_accounts")
    ] == [
        (wrong[4], "true"),
        (right[4], "false"),
    ]


def test_corrections_hold_in_their_order_and_an_old_one_does_not_come_back(treasury):
    rates = [("2001-01-01", percent, "true") for percent in ("4", "5")]
    for number, rate in enumerate(rates):
        treasury.write("interest_rates", rate, name=f"interest_rates-{number}")
    assert "corrects the same row" in settlement("payments", "load", treasury.folder).err
    assert succeed(treasury.load("interest_rates", *rates)).err == ""
    assert succeed(settlement("payments", "load", treasury.folder)).err == ""

    assert "give it a new reason" in succeed(treasury.load("interest_rates", *rates, rates[0])).err
    succeed(treasury.load("interest_rates", (*rates[0], "It was right")))

    history = listed("payments", "history", "interest_rates")
    assert [row["annual_percent"][0] for row in history] == ["4", "5", "4"]
