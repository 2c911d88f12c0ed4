"""Weekly invoices from real runs, in books that hold a monthly invoice too.

Each day BUYER buys 12 MWh from SELLER at $30. Each pays $12 of GMC, and BUYER a fee of $6.
"""

import pytest

from tests.support.cli import settlement
from tests.support.desk import DeskMarket
from tests.support.documents import pdf_text
from tests.support.small_market import SmallMarket, listed, succeed
from tests.support.treasury import Treasury, defaults
from tests.support.weekly import GAPS

DAYS, INVOICED, DUE = ("2026-03-09", "2026-03-10"), "2026-03-25", "2026-03-31"


@pytest.fixture
def treasury(tmp_path):
    market = SmallMarket(tmp_path / "market")
    for day in DAYS:
        market.write(day)
        DeskMarket.prices(market, day)
    market.parameters({"rules": "current", "gmc.market_services": "1"})
    market.table("reference/fees", "fee code basis rate", [("metering", "9800", "demand", "0.5")])
    bank = ("market", "The ISO", "First Bank", "77", "21000021")
    market.table("reference/bank_accounts", "invoice_kind payee bank account routing", [bank])
    for day in DAYS:
        succeed(market.run(day, "preliminary"))
        succeed(settlement("publish", day, "--stage", "preliminary"))
    treasury = Treasury(tmp_path / "payments")
    treasury.bank("BUYER", "SELLER")
    return treasury


def test_a_week_is_cleared_gmc_first_beside_an_older_month(treasury, home):
    def credit(on):
        (row,) = listed("payments", "credit", "--date", on, "--party", "BUYER")
        return row["unpaid"], row["unbilled"]

    succeed(settlement("invoice", "--date", INVOICED, *GAPS))
    assert (credit("2026-03-24"), credit(INVOICED)) == (("0.00", "756.00"), ("756.00", "0.00"))
    older = [("BUYER", "gmc", "52"), ("BUYER", "market", "48"), ("SELLER", "market", "-48")]
    treasury.invoice(*older, due="2026-03-02", month="2025-12")
    treasury.receive("BUYER", "502", DUE)

    # The month takes $100 and GMC $48. The fee and SELLER share $354 as 12 to 696.
    assert treasury.clear(DUE) == {"ISO": "106.00", "SELLER": "396.00"}
    assert ("BUYER", "market", "354.00", "354.00") in defaults()

    treasury.deposit("100", DUE)
    assert treasury.pay("surplus", "--threshold", "0", "--year", "2026", "--date", DUE, "--dry-run") == {
        "BUYER": "50.00",
        "SELLER": "50.00",
    }
    succeed(settlement("payments", "close", "2026-03"))
    (statement,) = (home / "store/parties/BUYER/account").glob("2026-03-*.pdf")
    text = pdf_text(statement.read_bytes())
    assert f"Invoice 1: market, weekly, {INVOICED} $756.00" in text and "DUE TO THE ISO $354.00" in text


def test_an_invoice_dated_into_a_closed_month_leaves_it_as_it_was(treasury):
    treasury.prepay("BUYER", "756", "2026-03-02")
    succeed(settlement("payments", "publish", "2026-03"))
    warnings = settlement("invoice", "--date", INVOICED, "--dry-run").err
    assert "accounts of 2026-03 are out of date" in warnings and "routing number 21000021, but" in warnings
    succeed(settlement("payments", "close", "2026-03"))
    journal = listed("payments", "journal", "2026-03")

    assert "booked on 2026-04-01" in succeed(settlement("invoice", "--date", INVOICED, *GAPS)).err
    assert "2026-03 is closed" in settlement("payments", "clear", "--date", DUE).err

    assert treasury.clear("2026-04-01") == {"ISO": "60.00", "SELLER": "696.00"}
    assert defaults() == [] and listed("payments", "journal", "2026-03") == journal
    succeed(settlement("verify", "--no-replay"))
