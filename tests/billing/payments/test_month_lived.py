"""February 2010 from its preliminary statements to a re-run, on a clock that the test moves."""

from datetime import date

import pytest

from settlement.core import clock
from tests.support.billed import FREE_OF_GMC, invoiced, issued, stated
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, listed, succeed
from tests.support.treasury import Treasury, balance, check_ledger, defaults


@pytest.mark.slow
def test_a_month_is_lived(backend, small_market, tmp_path, monkeypatch):
    environment, treasury = backend.environment, Treasury(tmp_path / "payments")
    billed = {}

    def on(day):
        """Checks what the last step left, and moves the clock."""
        assert invoiced(issued(environment.store)) == billed
        check_ledger(environment)
        monkeypatch.setattr(clock, "today", lambda: date.fromisoformat(day))

    def bill(stage):
        totals = small_market.bill(stage)
        billed.clear()
        billed.update(stated(environment.store, stage))
        return totals

    def dispute():
        (row,) = listed("dispute", "list")
        return row

    small_market.parameters(FREE_OF_GMC | {"gmc.smcr": 1000})
    # The plant's meter reads 6 MWh short, which costs SELLER $300 and reaches BUYER as neutrality.
    small_market.meter(DAY, plant=6)

    on("2010-04-06")
    succeed(small_market.run(DAY, "preliminary"))
    succeed(settlement("publish", DAY, "--stage", "preliminary"))

    on("2010-04-12")
    claim = ("--party", "SELLER", "--charge", "energy.uninstructed", "--resource", "PLANT", "--hours", 1)
    succeed(settlement("dispute", "file", DAY, *claim, "--amount", 300, "--reason", "The meter failed"))
    assert (dispute()["status"], dispute()["deadline"], dispute()["late"]) == ("open", "2010-04-16", "false")

    # The open dispute changes nothing that is payable: 28 days of $360, less the $300.
    on("2010-04-21")
    assert bill("preliminary") == {
        ("BUYER", "market"): "9780.00",
        ("BUYER", "gmc"): "1000.00",
        ("SELLER", "market"): "-9780.00",
        ("SELLER", "gmc"): "1000.00",
    }

    on("2010-04-28")
    treasury.bank("BUYER", "SELLER")
    treasury.receive("SELLER", "1000", "2010-04-27")
    treasury.receive("BUYER", "6000", "2010-04-28")
    assert treasury.pay("clear") == {"ISO": "2000.00", "SELLER": "5000.00"}
    assert defaults() == [("BUYER", "market", "4780.00", "4780.00")]

    on("2010-04-29")
    succeed(settlement("dispute", "accept", 1, "--amount", 240))
    small_market.meter(DAY, plant="10.8")

    on("2010-05-10")
    assert bill("final") == {("BUYER", "market"): "240.00", ("SELLER", "market"): "-240.00"}
    (correction,) = listed("runs", DAY, "--stage", "final")
    assert (dispute()["granted"], dispute()["correcting_run"]) == ("240.00", correction["id"])

    on("2010-05-12")
    treasury.receive("BUYER", "4780", "2010-05-12")
    assert treasury.pay("clear") == {"SELLER": "4780.00"}

    on("2010-05-17")
    treasury.receive("BUYER", "240", "2010-05-17")
    assert treasury.pay("clear") == {"SELLER": "240.00"}

    on("2010-09-01")
    small_market.meter("2010-02-20", plant="11.4")
    assert bill("rerun") == {("BUYER", "market"): "-30.00", ("SELLER", "market"): "30.00"}
    assert treasury.pay("clear") == {}
    assert balance("SELLER") == "30.00"

    # Labor Day falls inside the five Business Days.
    on("2010-09-09")
    treasury.receive("SELLER", "30", "2010-09-09")
    assert treasury.pay("clear") == {"BUYER": "30.00"}

    on("2010-10-01")
    assert listed("payments", "balances") == []
    assert defaults() == [("BUYER", "market", "4780.00", "0.00")]
    assert "nothing new" in settlement("invoice", MONTH, "--stage", "rerun").out
    succeed(settlement("payments", "publish", "2010-04"))
    succeed(settlement("verify"))
