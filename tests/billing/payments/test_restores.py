"""Books that are older than the store, and a store that lacks documents or takes none."""

import shutil
from collections import Counter

import pytest

from settlement.billing.books.environment import Environment
from settlement.billing.payments.clearing.instructions import payments_in
from settlement.core.errors import SettlementError
from settlement.storage.folder import Folder
from tests.support.cli import settlement
from tests.support.faults import contents
from tests.support.small_market import listed, succeed
from tests.support.treasury import DUE, Treasury, defaults

APRIL, MAY = ("W1", "D", DUE, "400"), ("W2", "D", "2001-05-02", "300")


@pytest.fixture
def treasury(tmp_path):
    treasury = Treasury(tmp_path / "payments")
    treasury.invoice(("=A", "market", "-900"), ("D", "gmc", "100"), ("D", "market", "900"))
    return treasury


@pytest.fixture
def restore(treasury, home, tmp_path):
    shutil.copy(home / "books.sqlite", tmp_path / "backup")
    return lambda: shutil.copy(tmp_path / "backup", home / "books.sqlite")


def instructed(home):
    """The cents in all the store's instructions, by payee."""
    paid = Counter()
    for path in home.glob("store/payments/instructions/*"):
        for each in payments_in(path.read_text()):
            paid[each.payee.party or each.payee.institution] += each.cents
    return paid


def told():
    return sorted((row["party"], row["summary"]) for row in listed("notices", "list"))


def test_a_closed_month_comes_back_whole_and_later_payments_are_not_made_again(treasury, restore, home):
    succeed(treasury.load("receipts", APRIL))
    treasury.clear()
    succeed(settlement("payments", "close", "2001-04"))
    succeed(treasury.load("receipts", MAY))
    treasury.clear("2001-05-02")
    journal, notices, paid = listed("payments", "journal"), told(), instructed(home)
    restore()

    found = settlement("verify")
    assert found.code == 1 and all(
        each in found.out for each in ("closed/2001-04", "notices/", "instructions/")
    )
    for refused in (settlement("payments", "clear", "--date", DUE), treasury.load("receipts", MAY)):
        assert refused.code == 1 and "forgotten_document" in refused.err
    succeed(settlement("recover", "--dry-run"))
    assert told() == []

    succeed(settlement("recover"))

    assert "instructed_beyond_the_ledger" in succeed(settlement("verify")).err
    assert defaults() == [("D", "market", "600.00", "600.00")]
    assert "month_is_closed" in treasury.load("receipts", ("LATE", "D", DUE, "1")).err
    assert "booked: 1. Loaded before: 1" in succeed(treasury.load("receipts", APRIL, MAY)).out
    assert treasury.clear("2001-05-02") == {}
    assert (listed("payments", "journal"), told(), instructed(home)) == (journal, notices, paid)
    assert succeed(settlement("verify")).err == ""


def test_a_clearing_that_comes_out_otherwise_pays_the_rest_and_gives_new_notices(treasury, restore, home):
    succeed(treasury.load("receipts", APRIL))
    treasury.clear()
    restore()
    succeed(settlement("recover"))

    treasury.receive("D", "500")

    assert list(treasury.clear().values()) == ["100.00"]
    assert instructed(home) == {"ISO": 10000, "'=A": 40000}
    assert ("D", "$500.00 is in default as of 2001-04-30.") in told()
    assert succeed(settlement("verify")).err == ""


@pytest.mark.parametrize("again", [[APRIL], [("W1", "D", DUE, "500")], []])
def test_accounts_that_come_out_otherwise_replace_the_recovered_ones(treasury, restore, home, again):
    succeed(treasury.load("receipts", APRIL))
    succeed(settlement("payments", "publish", "2001-04"))
    restore()
    succeed(settlement("recover"))
    if again:
        succeed(treasury.load("receipts", *again))

    for _ in range(2):
        succeed(settlement("payments", "publish", "2001-04"))

    journals = sorted(home.glob("store/payments/journal/*"))
    assert journals[-1].read_text() == settlement("payments", "journal", "2001-04", "--format", "csv").out
    assert len(journals) == len(list(home.glob("store/parties/D/account/*.pdf"))) == 1 + (again != [APRIL])
    succeed(settlement("verify"))


def test_a_recovered_draw_waits_for_its_security_and_is_no_fault(treasury, restore):
    security = ("security", ("D", "cash", "700"))
    succeed(treasury.load(*security))
    treasury.clear()
    succeed(settlement("payments", "draw", "D", "--date", DUE))
    succeed(settlement("payments", "close", "2001-04"))
    restore()
    succeed(settlement("recover"))

    assert "instructed_beyond_the_ledger" in succeed(settlement("verify")).err
    succeed(treasury.load(*security))
    assert succeed(settlement("verify")).err == ""
    assert listed("payments", "credit", "--date", DUE, "--party", "D")[0]["security"] == "0.00"


def test_a_notice_is_not_booked_over_a_forgotten_one(treasury, restore):
    failure = ("payments", "bank-failure", DUE, "--cause=Outage", "--method=Wire", "--expected=Noon")
    succeed(settlement(*failure, "--date", DUE))
    restore()

    assert "forgotten_document" in settlement(*failure, "--date", "2001-05-01").err
    assert told() == []


def test_a_record_that_was_altered_is_not_entered(treasury, restore, home):
    succeed(treasury.load("receipts", APRIL))
    treasury.clear()
    succeed(settlement("payments", "close", "2001-04"))
    restore()
    record = home / "store/payments/closed/2001-04.json"
    record.write_text(record.read_text().replace("40000", "50000"))

    assert "not as it was written" in settlement("recover").err and told() == []


def test_missing_documents_are_written_first_and_named(treasury, home):
    succeed(treasury.load("security", ("D", "cash", "1")))
    treasury.clear()
    succeed(settlement("payments", "close", "2001-04"))
    commands = [
        ("clear", "--date", "2001-05-01"),
        ("close", "2001-04"),
        ("credit", "--notify", "--date", "2001-05-01"),
    ]
    for command, lost in zip(
        commands, ("*/D/invoices/*/*.pdf", "payments/closed/*", "*/D/notices/def*"), strict=True
    ):
        (path := next((home / "store").glob(lost))).unlink()
        assert "documents_completed" in succeed(settlement("payments", *command)).err
        assert path.exists()


def test_nothing_is_booked_while_the_store_takes_no_write(treasury, monkeypatch):
    def refuse(*_):
        raise SettlementError("the store is read-only")

    succeed(treasury.load("receipts", APRIL))
    succeed(treasury.load("security", ("D", "cash", "1")))
    back = treasury.write("receipts", ("BACK", "D", "2001-05-02", "-400", "W1"))
    for command in [
        ("clear", "--date", DUE),
        ("draw", "D", "--date", DUE),
        ("close", "2001-04"),
        ("load", back),
        ("credit", "--notify", "--date", "2001-05-02"),
    ]:
        before = contents(Environment.from_variables())
        with monkeypatch.context() as patch:
            patch.setattr(Folder, "try_write", refuse)
            assert "read-only" in settlement("payments", *command).err
        assert contents(Environment.from_variables()) == before
        succeed(settlement("payments", *command))
