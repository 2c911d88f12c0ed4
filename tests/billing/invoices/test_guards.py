"""What `invoice` and `publish` make sure of before they freeze, number or book anything."""

from datetime import date
from unittest.mock import patch

import pytest

from settlement.billing.books import tables
from settlement.billing.books.environment import Environment
from settlement.billing.invoices import invoicing
from settlement.billing.invoices.approval import Approval
from settlement.core import clock
from settlement.core.errors import InputError, UnavailableError
from tests.support.cli import settlement
from tests.support.small_market import listed, succeed
from tests.support.weekly import weekly_market

# The last trading day that the invoice day of February 18 bills.
DAY, INVOICE_DAY = "2026-02-04", date(2026, 2, 18)
INVOICE = ("invoice", "--date", INVOICE_DAY)


@pytest.fixture
def market(tmp_path):
    market = weekly_market(tmp_path / "market")
    succeed(market.run(DAY, "preliminary"))
    return market


def refused(day, **options):
    with pytest.raises(InputError) as refusal:
        invoicing.invoice_week(Environment.from_variables(), day, **options)
    assert nothing_is_issued()
    return [problem.code for problem in refusal.value.problems]


def nothing_is_issued():
    return not listed("invoices") and {run["status"] for run in listed("runs")} == {"committed"}


def test_a_missing_day_is_named_and_must_be_accepted(market):
    succeed(market.run("2026-02-01", "preliminary"))

    said = succeed(settlement(*INVOICE, "--dry-run")).err
    assert "preliminary 2026-02-02..2026-02-03" in said and "preliminary 2026-02-01, 2026-02-04" in said
    assert refused(INVOICE_DAY) == ["statements_missing"]
    succeed(settlement(*INVOICE, "--accept", "statements_missing"))

    with Environment.from_variables().books.read() as connection:
        accepted = [(row.subject, row.code) for row in connection.execute(tables.acceptances.select())]
    assert ("invoice --date 2026-02-18", "statements_missing") in accepted
    # The gap was accepted once, so the next week only notes it.
    succeed(market.run("2026-02-05..2026-02-11", "preliminary"))
    assert "statements_still_missing" in succeed(settlement("invoice", "--date", "2026-02-25")).err


def test_a_day_that_would_close_an_earlier_one_must_be_accepted(market):
    assert refused(date(2026, 2, 25)) == ["statements_missing", "far_invoice_day"]
    assert refused(date(2026, 2, 25), accept=["statements_missing"]) == ["far_invoice_day"]
    assert f"final {DAY}" in succeed(settlement("invoice", "--date", "2026-05-20", "--dry-run")).err
    assert "warning" not in succeed(settlement(*INVOICE)).err


def test_where_approval_is_required_no_front_issues_without_it(market, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_REQUIRE_APPROVAL", "true")

    assert refused(INVOICE_DAY, accept=["approval_required"]) == ["approval_required"]
    assert listed(*INVOICE, "--dry-run")
    invoicing.invoice_week(Environment.from_variables(), INVOICE_DAY, approval=Approval("ana", "bo"))
    assert len(listed("invoices")) == 2
    succeed(settlement(*INVOICE))


@pytest.mark.parametrize("folder", ["parties", "parties/SELLER/invoices", "published"])
def test_nothing_is_booked_for_a_store_that_takes_no_write(market, home, folder):
    in_the_way = home / "store" / folder
    in_the_way.parent.mkdir(parents=True, exist_ok=True)
    in_the_way.touch()

    assert "cannot write" in settlement(*INVOICE).err
    assert nothing_is_issued()


@pytest.mark.parametrize(
    "later", [("invoice", "--date", "2026-02-25"), ("publish", DAY, "--stage", "preliminary")]
)
def test_a_later_step_completes_the_documents_of_an_interrupted_one(market, home, later):
    with patch.object(invoicing, "deliver_cycle", side_effect=UnavailableError("cut off")):
        assert settlement(*INVOICE).code == 1

    assert "documents_completed" in succeed(settlement(*later)).err
    assert len(list(home.glob("store/parties/*/invoices/*/*"))) == 4
    assert "documents_completed" not in succeed(settlement(*later)).err
    succeed(settlement("verify", "--no-replay"))


def test_a_lost_invoice_is_written_again_in_another_layout(market, home):
    succeed(settlement(*INVOICE))
    lost = next(home.glob("store/parties/*/invoices/*/*.pdf"))
    lost.unlink()

    with patch("settlement.billing.invoices.delivery.invoice_pdf", return_value=b"%PDF of another release"):
        succeed(settlement(*INVOICE))

    assert lost.read_bytes() == b"%PDF of another release"
    succeed(settlement("verify", "--no-replay"))


def test_a_day_that_has_not_ended_is_not_published(market, monkeypatch):
    monkeypatch.setattr(clock, "today", lambda: date.fromisoformat(DAY))

    assert settlement("publish", DAY, "--stage", "preliminary").code == 1
    assert nothing_is_issued()
