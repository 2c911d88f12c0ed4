"""Whatever stops a command, repeating it ends in the books and files of an undisturbed run."""

import pytest

from settlement.billing.books.environment import Environment
from settlement.billing.invoices.delivery import complete_documents
from tests.support.cli import settlement
from tests.support.faults import (
    at_once,
    before_each_write,
    contents,
    fill_disk_at_each_write,
    kill_at_each_write,
)
from tests.support.small_market import succeed
from tests.support.treasury import DUE, check_ledger

pytestmark = pytest.mark.slow


def commands(treasury):
    treasury.banked = False
    treasury.invoice(("A", "market", "-900"), ("D", "gmc", "100"), ("D", "market", "900"))
    complete_documents(Environment.from_variables())
    treasury.write("receipts", ("W1", "D", DUE, "200"), ("W2", "D", "2001-05-01", "50"))
    treasury.write("prepayments", ("W3", "D", "2001-03-01", "300", "2001-03-01"))
    treasury.write("surplus_deposits", ("W4", DUE, "70"))
    treasury.write("interest_rates", ("2001-01-01", "5"))
    treasury.write(
        "settlement_accounts", ("A", "", "A Inc.", "First Bank", "0012"), ("D", "", "D", "Bank", "7")
    )
    return [
        ("payments", "load", treasury.folder),
        ("payments", "clear", "--date", "2001-05-01"),
        ("payments", "surplus", "--threshold", "20", "--date", "2001-05-01"),
        ("payments", "publish", "2001-04"),
    ]


@pytest.fixture
def undisturbed(treasury, backend):
    for command in commands(treasury):
        succeed(settlement(*command))
    expected = contents(backend.environment)
    backend.start_afresh()
    return expected


@pytest.mark.parametrize("disturb", [kill_at_each_write, fill_disk_at_each_write])
def test_a_fault_at_each_write(treasury, backend, undisturbed, disturb):
    for command in commands(treasury):
        assert len(disturb(*command)) >= 5
    assert contents(backend.environment) == undisturbed
    check_ledger(backend.environment)


# Too slow for `make test`, even on SQLite.
@pytest.mark.server
def test_a_kill_at_each_write_of_a_close_a_reversal_a_draw_and_a_call(treasury, backend):
    later = [
        ("payments", "close", "2001-04"),
        ("payments", "load", treasury.folder / "_later"),
        ("payments", "draw", "D", "--amount", "30", "--date", "2001-05-02"),
        ("payments", "credit", "--notify", "--date", "2001-05-02"),
    ]
    treasury.write("receipts", ("W5", "D", "2001-05-02", "-200", "W1"), name="_later/receipts")
    treasury.write("security", ("D", "cash", "40"), name="_later/security")
    treasury.write("interest_rates", ("2001-01-01", "4", "true"), name="_later/interest_rates")

    def outcome(run):
        for command in commands(treasury)[:2]:
            succeed(settlement(*command))
        for command in later:
            if "draw" in command:
                treasury.clear("2001-05-02")
            assert run(*command)
        return contents(backend.environment)

    expected = outcome(lambda *command: succeed(settlement(*command)))
    backend.start_afresh()
    assert outcome(kill_at_each_write) == expected


def test_two_at_once(treasury, backend, undisturbed):
    for command in commands(treasury):
        for outcome in at_once(command, command):
            succeed(outcome)
    assert contents(backend.environment) == undisturbed


@pytest.mark.parametrize("backend", ["servers"], indirect=True)
@pytest.mark.parametrize(("server", "write"), [("postgres", "SQL COMMIT"), ("s3", "S3 ")])
def test_a_server_that_goes_away_midway(treasury, backend, undisturbed, server, write):
    load, clear, *others = commands(treasury)
    succeed(settlement(*load))
    server = getattr(backend, server)
    try:
        with before_each_write(lambda name: name.startswith(write) and server.stop()):
            outcome = settlement(*clear)
    finally:
        server.start()
    assert (outcome.code, outcome.err.count("\n")) == (1, 1), outcome.err
    for command in (clear, *others):
        succeed(settlement(*command))
    assert contents(backend.environment) == undisturbed
