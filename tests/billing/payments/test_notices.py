import pytest

from tests.support.cli import settlement
from tests.support.documents import pdf_text
from tests.support.small_market import listed, succeed
from tests.support.treasury import DUE


@pytest.fixture(autouse=True)
def invoices(treasury):
    treasury.invoice(("ALDER", "market", "-900"), ("DEBTOR", "gmc", "100"), ("DEBTOR", "market", "900"))


def notices(*only):
    return [(row["party"], row["kind"], row["summary"]) for row in listed("notices", "list", *only)]


def test_a_creditor_is_told_why_it_is_paid_short_and_the_debtor_of_its_default(treasury, backend):
    treasury.receive("DEBTOR", "400")
    treasury.pay("clear", "--date", DUE, "--dry-run")
    assert notices() == []
    for day in (DUE, DUE, "2001-05-01"):
        treasury.clear(day)
    treasury.receive("DEBTOR", "600", "2001-05-02")
    treasury.clear("2001-05-02")

    assert notices() == [
        ("DEBTOR", "default", "$600.00 is in default as of 2001-04-30."),
        ("ALDER", "remittance", "$300.00 is paid to you. $600.00 is still owed to you."),
        ("ALDER", "remittance", "$600.00 is paid to you."),
    ]
    store, key = backend.environment.store, listed("notices", "list", "--party", "ALDER")[0]["key"]
    issued = store.read(key)
    assert key.startswith("parties/ALDER/notices/")
    assert "short because debtors are in default by $600.00" in pdf_text(issued)
    assert "DEBTOR" not in pdf_text(issued)
    backend.delete(key)
    assert key in settlement("verify").out
    succeed(settlement("notices", "deliver"))
    assert store.read(key) == issued


def test_a_creditor_that_is_paid_nothing_is_told_too_and_verify_checks_notices(treasury, backend):
    treasury.clear()
    assert notices("--party", "ALDER")[0][2] == "$0.00 is paid to you. $900.00 is still owed to you."
    with backend.environment.books.transaction() as connection:
        connection.exec_driver_sql("UPDATE notices SET summary = 'All is paid' WHERE number = 2")
        connection.exec_driver_sql("DELETE FROM documents WHERE party = 'DEBTOR'")
    found = settlement("verify").out
    assert "notices with the key 2 was altered" in found and "run `settlement notices deliver`" in found


def test_a_bank_failure_is_told_once_to_the_dates_parties(treasury):
    def tell(day=DUE, *more):
        words = ("--cause", "Fed-Wire is down", "--method", "Cheque", "--expected", "16:00")
        return settlement("payments", "bank-failure", day, *words, *more)

    assert "no invoice is due on 2001-05-01" in tell("2001-05-01").err
    succeed(tell())
    assert "given before" in succeed(tell()).out
    succeed(tell(DUE, "--party", "DEBTOR"))

    assert [(party, "clearing bank" in summary) for party, _, summary in notices()] == [
        ("ALDER", True),
        ("DEBTOR", True),
        ("DEBTOR", False),
    ]
