from datetime import date

import pytest

from settlement.billing.books.environment import Environment
from settlement.billing.payments.credit import call_for_security
from tests.support.cli import settlement
from tests.support.small_market import SmallMarket, listed, succeed
from tests.support.treasury import DUE, defaults


def credit(on, *columns, party="D"):
    (row,) = listed("payments", "credit", "--date", on, "--party", party)
    return tuple(row[name] for name in columns)


@pytest.fixture
def debtor(treasury):
    treasury.invoice(("A", "market", "-900"), ("D", "market", "900"))
    return treasury


@pytest.mark.parametrize(
    ("limit", "found"),
    [
        ("700", ("90.0", "ok", "0.00", "0.00", "")),
        ("699.99", ("90.0", "recommend", "0.01", "0.00", "")),
        ("600", ("100.0", "recommend", "100.00", "0.00", "")),
        ("500", ("112.5", "call", "200.00", "100.00", "2001-04-30")),
    ],
)
def test_more_is_recommended_above_90_percent_and_called_for_above_100(debtor, limit, found):
    debtor.prepay("D", "50", "2001-04-01")
    letters = [("D", "letter_of_credit", "100", name) for name in ("L1", "L2")]
    lapsed = ("D", "letter_of_credit", "999", "L0", "", "2001-04-25")
    cash = [("D", "cash", "999"), ("D", "cash", "50", "", "2001-04-26")]
    succeed(debtor.load("security", ("D", "unsecured_limit", limit), *letters, lapsed, *cash))

    assert credit("2001-04-26", "used_percent", "finding", "recommended", "called", "due") == found
    assert credit("2001-04-26", "unpaid", "exposure", "finding", party="A") == ("-900.00", "0.00", "ok")


def test_exposure_takes_in_statements_runs_and_the_days_without_one(tmp_path):
    market = SmallMarket(tmp_path / "market")
    for day, stage in (("2010-02-10", "preliminary"), ("2010-02-11", "estimate")):
        succeed(market.write(day).run(day, stage))
    succeed(settlement("publish", "2010-02-10", "--stage", "preliminary"))
    columns = ("unpaid", "unbilled", "estimated", "exposure")

    # $360 a day. The statement is dated April 6, and April 5 is the 54th day.
    assert credit("2010-02-14", *columns, party="BUYER") == ("0.00", "0.00", "1440.00", "1440.00")
    assert credit("2010-04-06", *columns, party="BUYER") == ("0.00", "360.00", "19440.00", "19800.00")


def test_a_call_is_given_once_and_keeps_its_date(debtor):
    def calls(day):
        return [each.cause for each in call_for_security(Environment.from_variables(), date(2001, 4, day))]

    assert calls(24) == []
    succeed(debtor.load("security", ("D", "cash", "800")))
    assert calls(24) == calls(24) == ["D: Security of $100.00 more is required by 2001-04-26."]
    assert calls(25) == [] and credit("2001-04-25", "due") == ("2001-04-26",)
    assert (
        "required by 2001-05-01" in settlement("payments", "credit", "--date", "2001-04-27", "--notify").err
    )
    assert len(listed("notices", "list", "--kind", "security_call")) == 2


def test_security_is_drawn_once_cash_first_and_never_the_unsecured_limit(debtor):
    def draw(*more, party="D"):
        return settlement("payments", "draw", party, "--date", DUE, *more)

    held = [("D", "unsecured_limit", "5000"), ("D", "letter_of_credit", "500", "L1"), ("D", "cash", "200")]
    succeed(debtor.load("security", *held))
    assert "clear the payments first" in draw().err
    debtor.clear()
    assert "not in default" in draw(party="A").err
    assert "draw from $0.01 to $700.00" in draw("--amount", "701").err

    for paid in ({"A": "250.00"}, {}):
        assert debtor.pay("draw", "D", "--date", DUE, "--amount", "250") == paid
    assert credit(DUE, "cash", "letter_of_credit") == ("0.00", "450.00")
    for paid in ({"A": "450.00"}, {}):
        assert debtor.pay("draw", "D", "--date", DUE) == paid

    assert defaults() == [("D", "market", "900.00", "200.00")]
    assert (
        "no cash or letter of credit left" in settlement("payments", "draw", "D", "--date", "2001-05-01").err
    )
    assert len(listed("notices", "list", "--kind", "security_draw")) == 2


def test_bad_security_is_refused(debtor):
    for row, said in [
        (("DD", "cash", "1"), "did you mean D?"),
        (("D", "bond", "1"), "column kind"),
        (("D", "cash", "-1"), "column amount"),
        (("D", "cash", "1", "", "2001-05-01", "2001-04-01"), "before valid_from"),
    ]:
        refused = debtor.load("security", row)
        assert refused.code == 1 and said in refused.err, refused.err
    assert "has amount 1.00" in debtor.load("security", ("D", "cash", "1"), ("D", "cash", "2")).err


def test_a_spreadsheets_copy_of_a_letter_is_refused_in_one_load_as_in_two(debtor):
    letter, copy, mangled = (("D", "letter_of_credit", "100", name) for name in ("000123", "123", "1.2E+15"))
    assert "as a spreadsheet saves it" in debtor.load("security", letter, copy).err
    succeed(debtor.load("security", letter))

    assert "as a spreadsheet saves it" in debtor.load("security", copy).err
    assert "spreadsheet has rewritten" in debtor.load("security", mangled).err
    assert credit(DUE, "letter_of_credit") == ("100.00",)


def test_a_draw_counts_against_a_row_that_begins_before_it_and_not_against_a_refill(debtor):
    letter = ("D", "letter_of_credit", "500", "L1")
    succeed(debtor.load("security", (*letter, "2001-01-01")))
    debtor.clear()
    assert debtor.pay("draw", "D", "--date", DUE) == {"A": "500.00"}

    for begins, left in (("2001-02-01", "0.00"), (DUE, "500.00")):
        succeed(debtor.load("security", (*letter, begins)))
        assert credit(DUE, "letter_of_credit") == (left,)


def test_a_row_that_was_replaced_does_not_return_when_the_later_one_expires(debtor):
    rows = [("500000", "2001-01-01"), ("1000", "2001-02-01", "2001-04-25")]
    succeed(
        debtor.load("security", *(("D", "letter_of_credit", amount, "", *days) for amount, *days in rows))
    )
    days = ("2001-01-31", "2001-04-25", "2001-04-26")
    assert [credit(day, "security")[0] for day in days] == ["500000.00", "1000.00", "0.00"]


def test_a_draw_or_call_dated_before_what_is_booked_and_a_misspelt_party_are_refused(debtor):
    succeed(debtor.load("security", ("D", "cash", "500")))
    debtor.clear()
    debtor.receive("D", "100", "2001-05-03")
    for command in (("draw", "D"), ("credit", "--notify")):
        assert "dated_before_the_books" in settlement("payments", *command, "--date", "2001-05-02").err
    succeed(settlement("payments", "credit", "--notify", "--date", "2001-05-09"))
    assert (
        "dated_before_the_books" in settlement("payments", "credit", "--notify", "--date", "2001-05-04").err
    )
    for command in (("payments", "credit"), ("notices", "list")):
        refused = settlement(*command, "--party", "DD")
        assert refused.code == 1 and "did you mean D?" in refused.err
