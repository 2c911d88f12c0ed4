import pytest
import sqlalchemy as sa

from settlement.billing.audit.ledger_faults import ledger_faults
from settlement.storage.keys import segment
from tests.support.cli import settlement
from tests.support.documents import AWKWARD, csv_rows, pdf_text
from tests.support.small_market import listed, succeed
from tests.support.treasury import DUE

INSTRUCTIONS = "payments/instructions/2001-04-30-000001.csv"


@pytest.fixture
def cleared(treasury):
    treasury.banked = False
    treasury.invoice(("A", "market", "-900"), ("D", "gmc", "100"), ("D", "market", "900"))
    succeed(treasury.load("settlement_accounts", ("A", "", "=A Inc.", "First Bank", "0012")))
    treasury.prepay("D", "300", "2001-03-30")
    treasury.receive("D", "200")
    treasury.clear()


def test_payment_instructions_are_in_the_store_and_come_back_if_lost(cleared, treasury, backend):
    written = backend.environment.store.read(INSTRUCTIONS)
    assert [
        (row["payee"], row["account"], row["amount"], row["description"]) for row in csv_rows(written)
    ] == [
        ("ISO", "", "100.00", "Grid Management Charge due 2001-04-30"),
        ("'=A Inc.", "0012", "400.00", "Part payment of invoice 1"),
    ]
    backend.delete(INSTRUCTIONS)
    assert treasury.clear() == {}
    assert backend.environment.store.read(INSTRUCTIONS) == written


def test_an_account_statement_runs_from_its_opening_balance(cleared):
    rows = listed("payments", "statement", "D", "2001-04")
    assert [(row["description"], row["balance"], row["prepayments"]) for row in rows] == [
        ("Opening balance", "0.00", "300.00"),
        ("Invoice 2: gmc, 2001-02 preliminary", "100.00", "300.00"),
        ("Invoice 3: market, 2001-02 preliminary", "1000.00", "300.00"),
        ("Receipt", "800.00", "300.00"),
        ("Prepayments drawn for invoice 3", "500.00", "0.00"),
    ]
    assert listed("payments", "statement", "D")[-1] == rows[-1]
    assert "X has no account" in settlement("payments", "statement", "X").err


def test_a_published_month_is_never_rewritten(cleared, treasury, backend):
    store = backend.environment.store
    succeed(settlement("payments", "publish", "2001-04"))
    first = {key: store.read(key) for key in store.list()}
    (journal,) = store.list("payments/journal/")
    assert csv_rows(first[journal]) == listed("payments", "journal", "2001-04")
    text = pdf_text(first[store.list("parties/D/account/")[1]])
    assert "BALANCE DUE TO THE ISO $500.00" in text
    assert "3 Market invoice 2001-04-30 $500.00" in text
    assert "A Inc." not in text
    late = succeed(treasury.load("receipts", ("LATE", "D", "2001-04-27", "1")))
    assert "the accounts of 2001-04 are out of date" in late.err
    succeed(settlement("payments", "publish", "2001-04"))
    assert {key: store.read(key) for key in first} == first
    assert [
        len(store.list(prefix))
        for prefix in ("parties/A/account/", "parties/D/account/", "payments/journal/")
    ] == [
        2,
        4,
        2,
    ]
    assert "holds nothing for 2001-01" in settlement("payments", "publish", "2001-01").err


def test_awkward_ids_stay_text_under_their_own_prefix(treasury, backend):
    store = backend.environment.store
    treasury.invoice(*((party, "market", "-1") for party in AWKWARD), ("D", "market", len(AWKWARD)))
    treasury.receive("D", len(AWKWARD))
    assert {party.removeprefix("'"): paid for party, paid in treasury.clear().items()} == dict.fromkeys(
        AWKWARD, "1.00"
    )
    succeed(settlement("payments", "publish", "2001-04"))
    for party in AWKWARD:
        _, pdf = store.list(f"parties/{segment(party)}/account/")
        assert "".join(party.split()) in "".join(pdf_text(store.read(pdf)).split())
    for key in store.list("payments/"):
        assert not any(row["party"].startswith(tuple("=+-@")) for row in csv_rows(store.read(key)))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (
            "UPDATE postings SET cents = 1 WHERE transaction_number = 5 AND position = 1",
            "5 is off balance by",
        ),
        ("UPDATE postings SET cents = 2 * cents WHERE transaction_number = 5", "transaction 5 was altered"),
        ("UPDATE postings SET party = 'A' WHERE invoice_number = 2", "invoice 2 is not in the ledger"),
        (f"UPDATE transactions SET date = '{DUE}' WHERE number = 4", "transaction 4 was altered"),
        ("UPDATE cleared_invoices SET default_cents = 0", "invoice 3"),
        ("UPDATE cleared_invoices SET default_cents = 60000 WHERE invoice_number = 3", "invoice 3"),
        (
            "DELETE FROM postings WHERE transaction_number = 4; DELETE FROM transactions WHERE number = 4",
            "transaction 4 is missing",
        ),
        (
            "DELETE FROM postings WHERE transaction_number = 9; DELETE FROM transactions WHERE number = 9",
            "told to make payment 9, which the ledger does not hold",
        ),
        ("DELETE FROM instruction_files", "transaction 9 is a payment that is in no file"),
        ("DELETE FROM documents", f"never given out: repeat `settlement payments clear --date {DUE}`"),
    ],
)
def test_an_altered_ledger_is_found(cleared, backend, change, fault):
    with backend.environment.books.transaction() as connection:
        for statement in change.split(";"):
            connection.execute(sa.text(statement))
        assert fault in "\n".join(ledger_faults(connection))


def test_verify_finds_listings_that_disagree(cleared, monkeypatch):
    succeed(settlement("verify"))
    monkeypatch.setattr(
        "settlement.billing.audit.ledger_faults.unpaid_by_party", lambda *_: {"A": -50000, "D": 1}
    )
    monkeypatch.setattr("settlement.billing.audit.ledger_faults.find_defaults", lambda *_: [])

    found = settlement("verify")

    assert found.code == 1 and "listings_disagree (2)" in found.out


def test_verify_names_altered_bank_details_rates_and_instructions(cleared, treasury, backend):
    succeed(treasury.load("interest_rates", ("2001-01-01", "5")))
    changes = {
        "UPDATE settlement_accounts SET account = '9'": "accounts with the key A, 0001-01-01 was altered",
        "UPDATE interest_rates SET date = '2001-01-02'": "interest_rates with the key 2001-01-02 has no seal",
        "UPDATE instruction_files SET text = replace(text, '400', '4')": "files with the key 1 was altered",
        "DELETE FROM cleared_invoices WHERE invoice_number = 3": "invoices with the key 3 is missing",
    }
    assert "the row of" not in settlement("verify").out
    with backend.environment.books.transaction() as connection:
        for change in changes:
            connection.execute(sa.text(change))

    found = settlement("verify").out

    assert [named for named in changes.values() if named not in found] == []
