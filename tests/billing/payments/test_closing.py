import pytest
import sqlalchemy as sa

from settlement.billing.audit.ledger_faults import ledger_faults
from settlement.core import clock
from tests.support.cli import settlement
from tests.support.small_market import listed, succeed
from tests.support.treasury import DUE, balance


@pytest.fixture
def april(treasury):
    treasury.invoice(("A", "market", "-900"), ("D", "gmc", "100"), ("D", "market", "900"))
    treasury.prepay("D", "100", "2001-03-30")
    treasury.receive("D", "300")
    return treasury


def close(month="2001-04", *more):
    return settlement("payments", "close", month, *more)


def test_a_month_is_closed_only_when_it_is_over_and_cleared(april):
    assert "invoice 1 was due on 2001-04-30 and has not been through clearing" in close().err
    assert "is not over" in close(f"{clock.today():%Y-%m}").err
    assert "holds nothing for 2000-04" in close("2000-04").err
    april.clear()
    assert "can be closed" in succeed(close("2001-04", "--dry-run")).err
    april.receive("D", "1")


def test_a_closed_month_is_published_and_never_changes(april, backend):
    april.clear()
    published = succeed(close()).out
    journal = listed("payments", "journal", "2001-04")
    assert "journal/2001-03-" in published and "parties/D/account/2001-04-" in published

    late = ("LATE", "D", "2001-04-27", "50")
    for row in (late, ("EARLIER", "D", "2001-02-01", "5"), ("BACK", "D", DUE, "-300", "WIRE2")):
        assert "from 2001-05-01 on in the column booked" in april.load("receipts", row).err
    succeed(april.load("receipts", ("WIRE2", "D", DUE, "300"), (*late, "", "2001-05-02")))
    succeed(april.load("interest_rates", ("2001-01-01", "36.5")))
    assert "2001-04 is closed" in settlement("payments", "clear", "--date", DUE).err
    assert april.clear("2001-05-02") == {"A": "53.10"}

    assert listed("payments", "journal", "2001-04") == journal
    assert published.endswith(succeed(close()).out)


def test_verify_finds_a_booking_in_a_closed_month_and_a_close_that_was_cut_short(april, backend):
    april.clear()
    succeed(close())
    april.receive("D", "1", "2001-05-02")
    with backend.environment.books.transaction() as connection:
        assert ledger_faults(connection) == []
        connection.execute(sa.text("DELETE FROM documents WHERE key LIKE '%/account/2001-03%'"))
        connection.execute(sa.text(f"UPDATE transactions SET date = '{DUE}' WHERE reference = 'WIRE3'"))
        faults = "\n".join(ledger_faults(connection))
    assert (
        "came after 2001-04 was closed" in faults and "repeat `settlement payments close 2001-03`" in faults
    )


def test_the_trial_balance_keeps_receivables_and_payables_apart(april):
    april.clear()
    rows = {row["account"]: (row["debit"], row["credit"]) for row in listed("payments", "accounts")}
    assert rows["party"] == ("600.00", "600.00")


def test_debts_age_from_their_payment_dates_and_a_receipt_counts_before_it_is_cleared(april):
    april.invoice(("A", "market", "-40"), ("D", "market", "40"), due="2001-06-15")
    april.clear("2001-06-15")

    def aged(on):
        return [list(row.values()) for row in listed("payments", "ageing", "--date", on)]

    assert aged("2001-04-29") == []
    assert aged("2001-05-30") == [["D", "600.00", "600.00", "0.00", "0.00", "0.00", DUE]]
    assert aged("2001-07-30") == [["D", "640.00", "0.00", "40.00", "0.00", "600.00", DUE]]
    april.receive("D", "610", "2001-07-31")
    assert aged("2001-07-31") == [["D", "30.00", "0.00", "30.00", "0.00", "0.00", "2001-06-15"]]
    assert (balance("D"), balance("D", "overdue")) == ("30.00", "30.00")
