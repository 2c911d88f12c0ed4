from tests.support.cli import settlement
from tests.support.treasury import DUE, balance


def test_the_surplus_above_the_threshold_is_split_by_gmc_once(treasury):
    treasury.invoice(("A", "gmc", "10"), ("B", "gmc", "20"), ("C", "gmc", "-5"))
    treasury.invoice(("A", "gmc", "30"), month="2002-01", due="2002-04-01")
    treasury.deposit("1100", DUE)
    asked = ("surplus", "--threshold", "$1,000", "--date")
    assert "clear the payments first" in settlement("payments", *asked, "2002-04-02").err
    treasury.clear("2002-04-02")
    assert "cleared up to 2002-04-01" in settlement("payments", *asked, DUE).err
    assert "no GMC was billed for 2003" in settlement("payments", *asked, "2002-04-02", "--year", 2003).err
    assert treasury.pay(*asked, "2002-04-02", "--dry-run") == {"A": "66.67", "B": "33.33"}
    assert treasury.pay(*asked, "2002-04-02", "--year", 2001) == {"A": "33.33", "B": "66.67"}
    assert treasury.pay(*asked, "2002-04-02") == {}


def test_an_excess_is_kept_for_the_invoices_that_give_it_back(treasury):
    treasury.invoice(("A", "market", "-100"), ("D", "market", "101"), ("D", "gmc", "1"))
    treasury.invoice(("A", "market", "-1"), due="2001-05-17")
    treasury.receive("D", "102")
    assert treasury.clear() == {"ISO": "1.00", "A": "100.00"}
    assert treasury.pay("surplus", "--threshold", 0, "--date", DUE) == {}
    assert treasury.clear("2001-05-17") == {"A": "1.00"}


def test_rounding_is_kept_before_the_invoices_that_give_it_back_are_issued(treasury):
    treasury.invoice(("D", "gmc", "1"), ("D", "market", "0.75", "rounding"), rounding_shares={"D": -75})
    treasury.deposit("10", "2001-04-02")
    treasury.receive("D", "1.75")
    asked = ("surplus", "--threshold", 0, "--date")
    assert treasury.pay(*asked, "2001-04-27", "--dry-run") == {"D": "10.00"}
    treasury.clear()
    assert treasury.pay(*asked, DUE) == {"D": "10.00"}
    treasury.invoice(("D", "market", "-0.75", "rounding.allocation"), due="2001-05-17")
    assert treasury.clear("2001-05-17") == {"D": "0.75"}


def test_a_refund_that_nobody_pays_for_waits_for_funds(treasury):
    treasury.invoice(("A", "refund", "-100"))
    assert "credit $100.00 more than they charge" in settlement("payments", "clear", "--date", DUE).err
    treasury.invoice(("D", "refund", "60"), due="2001-05-17")
    treasury.receive("D", "60", "2001-05-17")
    assert treasury.clear("2001-05-17") == {"A": "60.00"}
    assert balance("A", "owed_to_party") == "40.00"


def test_the_surplus_does_not_cover_a_default(treasury):
    treasury.invoice(("A", "market", "-100"), ("D", "market", "100"))
    treasury.deposit("500", "2001-04-02")
    assert treasury.clear() == {}
