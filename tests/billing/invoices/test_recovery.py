"""Books that were lost, or restored from a backup that is older than the store."""

import shutil

import pytest

from settlement.billing.books.environment import Environment
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, listed, succeed
from tests.support.weekly import bill, weekly_market


@pytest.mark.parametrize("lose", [lambda path: path.unlink(), lambda path: path.write_bytes(b"")])
def test_lost_books_beside_a_full_store(small_market, home, lose):
    succeed(small_market.run(DAY, "preliminary"))
    lose(home / "books.sqlite")
    # Objects alone are what a crash leaves.
    assert settlement("verify").out.startswith("no_books")
    succeed(small_market.run(DAY, "preliminary"))
    succeed(settlement("publish", DAY, "--stage", "preliminary"))

    lose(home / "books.sqlite")

    for outcome in (settlement("verify"), small_market.run(DAY, "final")):
        assert outcome.code == 1 and "are empty" in outcome.out + outcome.err


def test_monthly_invoices_are_recovered_and_not_billed_again(small_market, home, tmp_path):
    succeed(small_market.run(MONTH, "preliminary"))
    shutil.copy(home / "books.sqlite", tmp_path / "backup")
    succeed(settlement("invoice", MONTH, "--stage", "preliminary"))
    invoices, journal = listed("invoices"), listed("payments", "journal")
    credit = listed("payments", "credit", "--date", "2010-04-22")
    shutil.copy(tmp_path / "backup", home / "books.sqlite")

    found = settlement("verify", "--no-replay")
    assert found.code == 1 and "forgotten_document" in found.out
    refused = settlement("invoice", MONTH, "--stage", "preliminary")
    assert refused.code == 1 and "settlement recover" in refused.err
    assert listed("recover", "--dry-run") == invoices and listed("invoices") == []

    assert listed("recover") == listed("invoices") == invoices
    assert listed("recover") == [] and listed("payments", "journal") == journal
    assert listed("payments", "credit", "--date", "2010-04-22") == credit
    assert "nothing new to bill" in succeed(settlement("invoice", MONTH, "--stage", "preliminary")).out
    small_market.meter(DAY, plant=18)
    assert small_market.bill("final") == {("BUYER", "market"): "300.00", ("SELLER", "market"): "-300.00"}
    succeed(settlement("verify", "--no-replay"))


@pytest.mark.parametrize("is_settled_again", [False, True])
def test_credit_counts_a_recovered_weekly_invoice_once(home, tmp_path, is_settled_again):
    market = weekly_market(tmp_path / "market")
    succeed(market.run("2026-02-01", "preliminary"))
    shutil.copy(home / "books.sqlite", tmp_path / "backup")
    succeed(market.run("2026-02-02", "preliminary"))
    assert bill("2026-02-18")
    credit = listed("payments", "credit", "--date", "2026-02-19")
    shutil.copy(tmp_path / "backup", home / "books.sqlite")

    succeed(settlement("recover"))
    if is_settled_again:
        succeed(market.run("2026-02-02", "preliminary"))

    assert listed("payments", "credit", "--date", "2026-02-19") == credit


def test_weekly_invoices_are_recovered_with_no_backup(home, tmp_path):
    market, store = weekly_market(tmp_path / "market"), Environment.from_variables().store
    for stage, plant, day in (("preliminary", 12, "2026-02-18"), ("final", 18, "2026-05-13")):
        market.meter("2026-02-02", plant=plant)
        succeed(market.run("2026-02-02", stage))
        assert bill(day)
    (home / "books.sqlite").unlink()
    second = home / "store/parties/SELLER/invoices/2026-02/000002-market.json"
    data = second.read_bytes()
    for damaged in (data.replace(b"-357.00", b"-1.00"), b"["):
        second.write_bytes(damaged)
        assert "not as it was written" in settlement("recover").err
    for path in second.parent.iterdir():
        path.unlink()
    assert "invoice 2 is in neither" in settlement("recover").err
    second.write_bytes(data)

    assert len(listed("recover")) == 4 and store.exists("parties/SELLER/invoices/2026-02/000002-market.pdf")

    # The preliminary run lies behind the final that was billed.
    market.meter("2026-02-02", plant=12)
    succeed(market.run("2026-02-02..2026-02-03", "preliminary"))
    assert bill("2026-05-20") == {"BUYER": "363.00", "SELLER": "-357.00"}
    assert [row["number"] for row in listed("invoices")] == list("123456")
    succeed(settlement("verify", "--no-replay"))
