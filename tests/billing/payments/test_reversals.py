import tempfile
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.cli import settlement
from tests.support.small_market import listed, succeed
from tests.support.treasury import DUE, Treasury, balance, defaults

LATER = "2001-05-17"
MARKET = [("A", "market", "-600"), ("B", "market", "-300"), ("D", "gmc", "100"), ("D", "market", "900")]


@pytest.fixture
def paid(treasury):
    treasury.invoice(*MARKET)
    treasury.receive("D", "1000")
    treasury.clear()
    return treasury


def reverse(treasury, amount, reverses="WIRE1", party="D", on="2001-05-02", reference="BACK"):
    return treasury.load("receipts", (reference, party, on, f"-{amount}", reverses))


def test_a_returned_wire_reopens_the_debt_and_nobody_is_paid_twice(paid):
    journal = listed("payments", "journal")
    assert "name it in reverses" in reverse(paid, "1000", reverses="").err
    assert "$1,000.00 is in default" in succeed(reverse(paid, "1000")).err
    assert "Loaded before: 1" in succeed(reverse(paid, "1000")).out
    assert defaults() == [("D", "gmc", "100.00", "100.00"), ("D", "market", "900.00", "900.00")]

    assert listed("payments", "clear", "--date", "2001-05-01") == []
    assert paid.clear("2001-05-02") == {"ISO": "-100.00"}
    assert [balance("A", column) for column in ("balance", "owed_to_party", "recoverable")] == [
        "0.00",
        "600.00",
        "600.00",
    ]
    assert "lacks $900.00" in settlement("payments", "clear", "--date", "2001-05-03").err
    assert [row["party"] for row in listed("notices", "list", "--kind", "recall")] == ["A", "B"]

    paid.receive("D", "1000", "2001-05-04")
    assert paid.clear("2001-05-04") == {"ISO": "100.00"}
    assert listed("payments", "balances") == []
    assert listed("payments", "journal")[: len(journal)] == journal


def test_what_creditors_hold_is_set_off_or_sent_back(paid):
    succeed(reverse(paid, "300"))
    assert paid.clear("2001-05-02") == {}
    paid.receive("B", "100", "2001-05-03")
    paid.invoice(("A", "market", "-500"), ("E", "market", "500"), due=LATER)
    paid.receive("E", "500", LATER)

    assert paid.clear(LATER) == {"A": "300.00"}

    assert (balance("A", "recoverable"), balance("B", "recoverable")) == ("0.00", "0.00")
    paid.receive("D", "300", "2001-05-18")
    assert paid.clear("2001-05-18") == {"A": "200.00", "B": "100.00"}


def test_a_receipt_of_the_wrong_party_moves_to_the_right_one_and_no_creditor_is_troubled(treasury):
    treasury.invoice(("A", "market", "-200"), ("D", "market", "100"), ("E", "market", "100"))
    treasury.receive("D", "100")
    treasury.clear()

    succeed(treasury.load("receipts", ("BACK", "D", DUE, "-100", "WIRE1"), ("RIGHT", "E", DUE, "100")))

    assert treasury.clear("2001-05-02") == {}
    assert defaults() == [("D", "market", "100.00", "100.00"), ("E", "market", "100.00", "0.00")]
    assert balance("A", "recoverable") == "0.00"


def test_it_reopens_the_invoice_that_the_named_receipt_met(paid):
    paid.invoice(("B", "market", "-40"), ("D", "market", "40"), due=LATER)
    paid.receive("D", "50", LATER)
    paid.clear(LATER)
    succeed(reverse(paid, "30", "WIRE2", on=LATER))
    succeed(reverse(paid, "5", on=LATER, reference="BACK2"))
    assert [(row["invoice"], row["outstanding"]) for row in listed("payments", "defaults")] == [
        ("4", "5.00"),
        ("6", "20.00"),
    ]


def test_what_cannot_be_taken_back(paid):
    succeed(reverse(paid, "400", reference="FIRST"))
    for changes, said in [
        ({"amount": "601"}, "only $600.00 of WIRE1 is left"),
        ({"reverses": "WIRE01"}, "did you mean WIRE1?"),
        ({"reverses": "FIRST"}, "with this reference had come in"),
        ({"on": "2001-04-29"}, "had come in by 2001-04-29"),
        ({"party": "A"}, "WIRE1 was booked to D"),
        ({"amount": "0"}, "has a negative amount"),
        ({"amount": "400", "reference": "FIRST", "reverses": ""}, "already that of"),
    ]:
        refused = reverse(paid, **{"amount": "1"} | changes)
        assert refused.code == 1 and said in refused.err, refused.err
    assert balance("D") == "400.00"


def test_a_receipt_that_one_file_takes_back_and_books_again_makes_no_default(paid):
    succeed(paid.load("receipts", ("BACK", "D", "2001-05-02", "-1000", "WIRE1"), ("AGAIN", "D", DUE, "1000")))
    assert paid.clear("2001-05-02") == {}
    assert defaults() == listed("notices", "list", "--kind", "default") == []

    # The new receipt now stands behind the invoices, and the old one is spent.
    assert "only $0.00 of WIRE1" in reverse(paid, "1", reference="B2").err
    succeed(reverse(paid, "300", "AGAIN", reference="B3"))
    assert defaults() == [("D", "market", "300.00", "300.00")]


def test_a_far_reversal_is_held_back_and_once_accepted_clear_says_what_waits(paid):
    back = ("BACK", "D", "2001-11-04", "-100", "WIRE1")
    rows = (back, ("AGAIN", "D", DUE, "1000"), ("OTHER", "A", "2001-05-02", "5"))
    held = paid.load("receipts", *rows)
    assert held.code == 1 and "--accept far_date" in held.err and "booked: 1. Loaded before: 0" in held.out
    assert defaults() == []

    succeed(paid.load("receipts", back, accept=["far_date"]))
    paid.receive("D", "60", "2001-05-02")

    assert "payment_date_waits" in succeed(settlement("payments", "clear", "--date", "2001-05-03")).err
    assert defaults() == [("D", "market", "100.00", "40.00")] and balance("D", "overdue") == "40.00"


@pytest.mark.parametrize("table", ["prepayments", "receipts"])
def test_a_prepayment_that_bounces_reopens_the_debt_that_it_met(treasury, table):
    treasury.invoice(*MARKET)
    treasury.prepay("D", "1100", "2001-04-02")
    treasury.clear()

    succeed(
        treasury.load(table, ("BACK", "D", "2001-05-02", "-1100", *[""] * (table != "receipts"), "WIRE1"))
    )

    assert treasury.clear("2001-05-02") == {"ISO": "-100.00"}
    assert [balance("D", each) for each in ("overdue", "prepayments")] == ["1000.00", "0.00"]
    assert balance("A", "recoverable") == "600.00"
    treasury.prepay("D", "1000", "2001-05-03")
    assert treasury.clear("2001-05-03") == {"ISO": "100.00"}
    assert listed("payments", "balances") == []


def test_a_draw_that_is_dishonoured_reopens_the_debt_and_is_no_security_again(treasury):
    treasury.invoice(*MARKET)
    succeed(treasury.load("security", ("D", "cash", "100"), ("D", "letter_of_credit", "900", "L1")))
    treasury.clear()
    name = f"DRAW-D-{DUE}-2"
    assert name in succeed(settlement("payments", "draw", "D", "--date", DUE)).err
    assert name in {row["reference"] for row in listed("payments", "journal")}

    succeed(reverse(treasury, "900", name))

    assert treasury.clear("2001-05-02") == {}
    assert (balance("D", "overdue"), balance("B", "recoverable")) == ("900.00", "300.00")
    assert listed("payments", "credit", "--party", "D")[0]["security"] == "0.00"


@settings(max_examples=4)
@given(
    st.lists(
        st.tuples(st.sampled_from("DE"), st.integers(1, 900), st.integers(0, 900)), min_size=2, max_size=3
    )
)
def test_whatever_was_taken_back_each_creditor_gets_its_invoices_once_all_is_paid(wires):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("SETTLEMENT_HOME", folder)
        treasury, total = Treasury(Path(folder) / "payments"), {}
        treasury.invoice(*MARKET, ("E", "ferc_fee", "7"), ("E", "refund", "33"))
        treasury.invoice(("A", "market", "-77"), ("E", "market", "77"), due="2001-05-02")

        def clear(day):
            for payee, amount in treasury.clear(day).items():
                total[payee] = total.get(payee, 0) + Decimal(amount)

        for number, (party, amount, back) in enumerate(wires, 1):
            treasury.receive(party, amount, day := f"2001-05-0{number}")
            clear(day)
            if back:
                succeed(reverse(treasury, min(back, amount), f"WIRE{number}", party, day, f"BACK{number}"))
        clear("2001-05-08")
        for party in "DE":
            treasury.receive(party, "1000", LATER)
        clear(LATER)

        assert total == {"A": 677, "B": 300, "ISO": 100, "FERC": 7}
