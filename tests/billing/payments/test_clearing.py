from datetime import date, datetime
from decimal import Decimal

import pytest

from settlement.billing.payments.paying import awaited_receipts
from settlement.core import clock
from tests.support.cli import settlement
from tests.support.small_market import listed, succeed
from tests.support.treasury import DUE, MEANT, accepted, balance, defaults

MARKET = [("A", "market", "-600"), ("B", "market", "-300"), ("D", "gmc", "100"), ("D", "market", "900")]


def test_the_public_figures_of_april_30_2001(treasury):
    treasury.invoice(
        ("BUYERS", "market", "952742085.50"),
        ("LOADS", "gmc", "23049950.38"),
        ("SELLERS", "market", "-952742085.50"),
    )
    treasury.receive("LOADS", "4500303.61")
    treasury.receive("BUYERS", "59136334.68")
    assert treasury.clear() == {"ISO": "23049950.38", "SELLERS": "40586687.91"}
    assert balance("SELLERS", "owed_to_party") == "912155397.59"


def test_when_all_pay_all_are_paid_once_and_not_before_the_payment_date(treasury):
    fees = [("D", "ferc_fee", "7"), ("E", "market", "500", "station_power.application")]
    treasury.invoice(*MARKET, *fees)
    treasury.receive("D", "1007", "2001-04-26")
    treasury.receive("E", "500")
    assert treasury.clear("2001-04-27") == {}
    assert treasury.clear() == {"ISO": "600.00", "FERC": "7.00", "A": "600.00", "B": "300.00"}
    assert treasury.clear() == treasury.clear("2001-05-01") == {}
    assert defaults() == listed("payments", "balances") == []
    assert {row["debit"] for row in listed("payments", "accounts")} == {"0.00"}


def test_a_default_is_shared_pro_rata_after_gmc_and_so_are_late_receipts(treasury):
    treasury.invoice(*MARKET)
    treasury.receive("D", "200")
    assert treasury.clear() == {"ISO": "100.00", "A": "66.67", "B": "33.33"}
    assert defaults() == [("D", "market", "800.00", "800.00")]
    treasury.receive("D", "300", "2001-05-02")
    assert treasury.clear("2001-05-02") == {"A": "200.00", "B": "100.00"}
    treasury.receive("D", "550", "2001-05-04")
    assert treasury.clear("2001-05-04") == {"A": "333.33", "B": "166.67"}
    assert defaults() == [("D", "market", "800.00", "0.00")]
    assert balance("D") == "-50.00"


def test_clearing_late_still_finds_the_default_of_the_payment_date(treasury):
    treasury.invoice(*MARKET)
    treasury.receive("D", "1000", "2001-05-01")
    assert treasury.clear("2001-06-01") == {"ISO": "100.00", "A": "600.00", "B": "300.00"}
    assert defaults() == [("D", "gmc", "100.00", "0.00"), ("D", "market", "900.00", "0.00")]


def test_a_receipt_goes_to_the_oldest_debt_and_its_creditors(treasury):
    treasury.invoice(("A", "market", "-100"), ("D", "market", "100"))
    treasury.invoice(("B", "market", "-100"), ("D", "market", "100"), due="2001-05-17")
    treasury.receive("D", "130", "2001-05-17")
    assert treasury.clear("2001-05-17") == {"A": "100.00", "B": "30.00"}


def test_an_overpayment_waits_for_the_next_invoice(treasury):
    treasury.invoice(("A", "market", "-100"), ("D", "market", "100"))
    treasury.receive("D", "150")
    assert treasury.clear() == {"A": "100.00"}
    treasury.invoice(("B", "market", "-40"), ("D", "market", "40"), due="2001-05-17")
    assert treasury.clear("2001-05-17") == {"B": "40.00"}
    assert balance("D") == "-10.00"


def test_a_creditors_unpaid_gmc_is_a_default_that_all_creditors_share(treasury):
    treasury.invoice(
        ("A", "market", "-600"), ("A", "gmc", "90"), ("B", "market", "-300"), ("D", "market", "900")
    )
    treasury.receive("D", "900")
    assert treasury.clear() == {"ISO": "90.00", "A": "540.00", "B": "270.00"}
    assert defaults() == [("A", "gmc", "90.00", "90.00")]
    treasury.receive("A", "90", "2001-05-01")
    assert treasury.clear("2001-05-01") == {"A": "60.00", "B": "30.00"}


def test_paying_a_party_that_is_overdue_on_another_date_draws_a_warning(treasury):
    treasury.invoice(("A", "market", "-100"), ("D", "market", "100"))
    treasury.invoice(("A", "market", "30"), ("D", "market", "-30"), due="2001-05-17")
    treasury.receive("A", "30", "2001-05-17")
    warnings = settlement("payments", "clear", "--date", "2001-05-17", *MEANT).err
    assert "D left $100.00 of invoice 2 unpaid on 2001-04-30" in warnings
    assert "D is to be paid, but is overdue" in warnings


def test_the_iso_pays_in_the_gmc_that_it_credits_back(treasury):
    treasury.invoice(("A", "gmc", "-50"), ("D", "gmc", "20"))
    treasury.receive("D", "20")
    assert treasury.clear() == {"ISO": "-30.00", "A": "50.00"}


def test_an_invoice_issued_after_its_payment_date_clears_without_rewriting_the_past(treasury):
    treasury.invoice(("A", "market", "-1"), ("D", "market", "1"), due="2001-05-17")
    treasury.receive("D", "11", "2001-04-01")
    treasury.clear("2001-05-17")
    treasury.invoice(("A", "market", "-10"), ("D", "market", "10"))
    assert "already cleared up to 2001-05-17" in settlement("payments", "clear", "--date", DUE).err
    assert [row["date"] for row in listed("payments", "clear", "--date", "2001-05-18")] == ["2001-05-17"]


def test_a_dry_run_books_nothing_and_alone_may_look_ahead(treasury):
    treasury.invoice(*MARKET)
    treasury.receive("D", "1000")
    before = listed("payments", "journal")
    assert "has not come yet" in settlement("payments", "clear", "--date", "8000-01-03").err
    assert treasury.pay("clear", "--date", "8000-01-03", "--dry-run")["A"] == "600.00"
    assert listed("payments", "journal") == before
    assert sum(Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0) for row in before) == 0


def test_nothing_to_clear_creates_no_books(home):
    assert settlement("payments", "clear").out == "There is nothing new to pay.\n"
    assert settlement("payments", "balances", "--format", "csv").out.count("\n") == 1
    assert not home.exists()


def test_nobody_is_in_default_before_ten_on_the_payment_date(treasury, monkeypatch):
    treasury.invoice(*MARKET)
    for time, code in (("09:59", 1), ("10:00", 0)):
        now = datetime.fromisoformat(f"{DUE}T{time}").replace(tzinfo=clock.PACIFIC)
        monkeypatch.setattr(clock, "now", lambda now=now: now)
        assert settlement("payments", "clear", *MEANT).code == code
        assert bool(defaults()) == (code == 0)


def test_a_far_date_is_cleared_only_if_it_is_accepted(treasury, backend):
    treasury.invoice(*MARKET)
    treasury.receive("D", "1000", "2001-05-07")
    assert "far_date" not in settlement("payments", "clear", "--date", "2001-07-06", "--dry-run").err
    far = ("payments", "clear", "--date", "2001-07-07")
    assert "--accept far_date" in succeed(settlement(*far, "--dry-run")).err
    refused = settlement(*far)
    assert refused.code == 1 and "--accept far_date" in refused.err and defaults() == []

    assert treasury.pay(*far[1:], "--accept", "far_date")["A"] == "600.00"

    assert accepted(backend.environment) == [("payments clear --date 2001-07-07", "far_date")]
    succeed(settlement("payments", "clear", "--date", "2021-05-07"))


def test_a_date_for_which_no_receipt_has_come_is_cleared_only_if_it_is_accepted(treasury, backend):
    treasury.invoice(("A", "market", "-100"), ("D", "market", "100"))
    treasury.invoice(("A", "market", "-70"), ("D", "market", "70"), due="2001-05-17")
    assert [each.code for each in awaited_receipts(backend.environment, date(2001, 4, 30))] == ["no_receipts"]
    assert "--accept no_receipts" in settlement("payments", "clear", "--date", DUE).err
    assert defaults() == listed("notices", "list") == []
    treasury.receive("D", "101")
    assert treasury.pay("clear", "--date", DUE) == {"A": "100.00"}

    # The dollar that is left over is no sign of the next date's file.
    assert settlement("payments", "clear", "--date", "2001-05-17").code == 1
    assert treasury.pay("clear", "--date", "2001-05-17", "--accept", "no_receipts") == {"A": "1.00"}
    assert accepted(backend.environment) == [("payments clear --date 2001-05-17", "no_receipts")]


@pytest.mark.parametrize("day", [DUE, "2001-05-02"])
def test_every_run_names_the_dates_instructions_and_defaults(treasury, day):
    treasury.invoice(*MARKET)
    treasury.receive("D", "200")
    treasury.receive("D", "800", "2001-05-01")
    for asked in (day, day, DUE):
        outcome = succeed(settlement("payments", "clear", "--date", asked))
        assert f"{day}-000001.csv" in outcome.err and "D left $800.00 of invoice 4" in outcome.err
        assert "nothing new" not in outcome.out
    treasury.clear("2001-05-02")
    assert "payments/instructions/" in settlement("payments", "clear", "--date", "2001-05-03").err
