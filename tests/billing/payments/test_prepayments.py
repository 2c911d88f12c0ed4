import pytest

from tests.support.cli import settlement
from tests.support.small_market import succeed
from tests.support.treasury import balance, defaults


@pytest.fixture(autouse=True)
def invoices(treasury):
    treasury.invoice(("A", "market", "-1000"), ("D", "market", "1000"))


def test_prepayments_make_up_what_receipts_leave(treasury):
    treasury.prepay("D", "900", "2001-04-02")
    treasury.receive("D", "400")
    assert treasury.clear() == {"A": "1000.00"}
    assert (defaults(), balance("D", "prepayments")) == ([], "300.00")


def test_the_default_amount_is_after_prepayments_and_a_later_one_is_set_off(treasury):
    treasury.prepay("D", "900", "2001-04-02")
    treasury.prepay("D", "250", "2001-05-03")
    assert treasury.clear() == {"A": "900.00"}
    assert treasury.clear("2001-05-03") == {"A": "100.00"}
    assert (defaults(), balance("D", "prepayments")) == ([("D", "market", "100.00", "0.00")], "150.00")


def test_interest_is_on_daily_balances_and_compounds_monthly(treasury):
    # 3.65% a year is 0.01% a day.
    succeed(treasury.load("interest_rates", ("2001-01-01", "3.65"), ("2001-03-01", "7.3")))
    treasury.prepay("A", "100000", "2001-02-19")
    treasury.clear("2001-02-28")
    assert balance("A", "prepayments") == "100000.00"
    treasury.clear("2001-04-02")
    treasury.clear("2001-04-03")
    # February: 10 days of $10. March: 31 days of 0.02% of $100,100.
    assert balance("A", "prepayments") == "100720.62"


def test_interest_waits_for_its_rate_and_catches_up_with_a_prepayment_loaded_late(treasury):
    treasury.prepay("A", "100000", "2001-02-19")
    assert "earn nothing for 2001-02" in settlement("payments", "clear", "--date", "2001-03-01").err
    succeed(treasury.load("interest_rates", ("2001-01-01", "3.65")))
    treasury.clear("2001-03-02")
    assert balance("A", "prepayments") == "100100.00"
    treasury.prepay("A", "10000", "2001-02-28")
    treasury.clear("2001-03-05")
    assert balance("A", "prepayments") == "110101.00"
    assert "added up to 2001-02-28" in treasury.load("interest_rates", ("2001-02-20", "1")).err
    assert "has annual_percent 3.65" in treasury.load("interest_rates", ("2001-01-01", "1")).err


def test_what_was_withdrawn_later_is_not_drawn(treasury):
    treasury.prepay("D", "900", "2001-04-02")
    treasury.prepay("D", "-800", "2001-05-03")
    assert treasury.clear() == {"A": "100.00"}


def test_a_prepayment_without_notice_is_booked_with_a_warning(treasury):
    outcome = succeed(treasury.load("prepayments", ("W1", "D", "2001-04-02", "5", "")))
    assert "not notified beforehand" in outcome.err
    assert balance("D", "prepayments") == "5.00"


def test_a_corrected_rate_works_the_interest_out_again(treasury):
    treasury.invoice(("A", "market", "-1"), ("D", "market", "1"))
    treasury.prepay("D", "36500", "2001-01-01")
    succeed(treasury.load("interest_rates", ("2001-01-01", "50")))
    treasury.clear("2001-02-01")
    assert balance("D", "prepayments") == "38050.00"

    assert "flag this row as a correction" in treasury.load("interest_rates", ("2001-01-01", "5")).err
    succeed(treasury.load("interest_rates", ("2001-01-01", "5", "true")))
    treasury.clear("2001-02-02")

    # 31 days at $5.
    assert balance("D", "prepayments") == "36655.00"
