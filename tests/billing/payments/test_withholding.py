"""A creditor with no bank details stays owed, and is paid once they come."""

import pytest

from tests.support.cli import settlement
from tests.support.small_market import listed, succeed
from tests.support.treasury import DUE, balance


@pytest.fixture(autouse=True)
def invoices(treasury):
    treasury.banked = False
    treasury.invoice(
        ("A", "market", "-600"), ("B", "market", "-300"), ("B", "gmc", "9"), ("D", "market", "900")
    )
    treasury.receive("B", "9")
    treasury.bank("A")


def test_its_share_is_kept_for_it_and_paid_by_the_first_clearing_after_its_details(treasury):
    treasury.receive("D", "300")
    assert treasury.clear() == {"ISO": "9.00", "A": "200.00"}
    assert "payment_withheld" in settlement("payments", "clear", "--date", "2001-05-01").err
    assert (balance("B"), balance("B", "owed_to_party")) == ("-300.00", "300.00")
    assert "$100.00 waits for your bank details" in listed("notices", "list", "--party", "B")[0]["summary"]
    treasury.receive("D", "150", "2001-05-02")
    assert treasury.clear("2001-05-02") == {"A": "100.00"}

    succeed(treasury.load("settlement_accounts", ("B", "2001-05-04", "B Inc.", "Bank", "12")))

    assert treasury.clear("2001-05-03") == {}
    assert treasury.clear("2001-05-04") == {"B": "150.00"}
    assert balance("B", "owed_to_party") == "150.00"


def test_what_never_left_is_not_recalled(treasury):
    treasury.receive("D", "900")
    treasury.clear()
    succeed(treasury.load("receipts", ("BACK", "D", "2001-05-02", "-300", "WIRE2")))
    treasury.clear("2001-05-02")

    assert (balance("A", "recoverable"), balance("B", "recoverable")) == ("200.00", "0.00")
    assert [row["party"] for row in listed("notices", "list", "--kind", "recall")] == ["A"]
    treasury.bank("B")
    treasury.receive("D", "300", "2001-05-03")
    assert treasury.clear("2001-05-03") == {"B": "300.00"}
    assert listed("payments", "balances") == []


def test_a_share_of_the_surplus_waits_too(treasury):
    treasury.receive("D", "900")
    treasury.deposit("50", DUE)
    treasury.clear()
    assert treasury.pay("surplus", "--threshold", "0", "--date", "2001-05-01") == {}
    assert balance("B", "owed_to_party") == "350.00"
    treasury.bank("B")
    assert treasury.clear("2001-05-02") == {"B": "350.00"}
    assert {row["debit"] for row in listed("payments", "accounts")} == {"0.00"}
