import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import polars as pl
import pytest

from settlement.billing.runs import commit, running
from settlement.billing.runs.listing import get_run
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, SmallMarket, succeed


def faults(*more):
    outcome = settlement("verify", *more)
    assert outcome.code == 1, outcome.out
    return outcome.out


def test_it_names_each_altered_or_missing_object_and_altered_row(backend, small_market):
    succeed(small_market.run(DAY, "preliminary"))
    succeed(small_market.run("2010-02-11", "preliminary"))
    succeed(settlement("publish", DAY, "--stage", "preliminary"))
    assert "No faults in 2 runs" in succeed(settlement("verify")).out
    environment = backend.environment
    objects, stem = get_run(environment, 1).objects, f"parties/BUYER/statements/{MONTH}/{DAY}-preliminary-v1"
    altered, missing = (
        (objects["result/lines.parquet"], f"{stem}.csv"),
        (objects["input/meter.parquet"], f"{stem}.pdf"),
    )
    for key in altered:
        environment.store.write(key, environment.store.read(key) + b" ")
    for key in missing:
        backend.delete(key)
    with environment.books.transaction() as connection:
        connection.exec_driver_sql("UPDATE runs SET run_by = 'another' WHERE id = 2")

    found = faults()

    assert "altered_object (2)" in found and "missing_object (2)" in found
    assert all(key in found for key in (*altered, *missing))
    assert "run 2 (2010-02-11 preliminary, version 1) was altered" in found


@pytest.fixture(scope="module")
def billed_home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("billed")
    market = SmallMarket(folder / "market").write()
    market.parameters({"whole_dollar_invoices": "true", "ferc.annual_charge": "0.0001"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SETTLEMENT_HOME", str(folder / "home"))
        market.bill("preliminary")
        assert "29 runs, 3 invoices" in succeed(settlement("verify")).out
    return folder / "home"


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("UPDATE totals SET cents = cents + 1 WHERE run_id = 3 AND party = 'BUYER'", "give BUYER $360.01"),
        ("DELETE FROM totals WHERE run_id = 3", "and its lines $360.00"),
        ("DELETE FROM run_days WHERE day_run_id = 3", "run 29 (2010-02 preliminary, version 1) was altered"),
        ("DELETE FROM run_objects WHERE run_id = 3", "run 3 (2010-02-03 preliminary, version 1) was altered"),
        ("UPDATE runs SET stage = 'other' WHERE id = 3", "run 3 was altered"),
        ("DELETE FROM publications WHERE run_id = 3", "do not show it as published"),
        ("UPDATE publications SET dispute_deadline = '2011-01-01' WHERE run_id = 3", "dates are not those"),
        ("DELETE FROM documents WHERE run_id = 3", "repeat `settlement publish 2010-02-03"),
        ("DELETE FROM documents WHERE invoice_number = 2", "invoice 2 lacks its documents"),
        ("UPDATE invoices SET total_cents = 1 WHERE number = 1", "invoice 1 was altered"),
        ("UPDATE invoices SET data = replace(data, 'Buyer', 'Other')", "not the one that was given out"),
        ("UPDATE invoices SET data = '[' WHERE number = 1", "invoice 1 was altered"),
        ("UPDATE invoice_rows SET cents = 5 WHERE invoice_number = 3", "invoice 3 was altered"),
        ("DELETE FROM invoices WHERE number = 2", "jump from 1 to 3"),
        ("DELETE FROM billed_runs WHERE run_id = 3", "its statements to $9,720.00"),
        (
            "UPDATE publications SET published_at = '2010-01-01 00:00:00'",
            "publications with the key 3 was altered",
        ),
        (
            "UPDATE publications SET previous_run_id = 2 WHERE run_id = 3",
            "publications with the key 3 was altered",
        ),
        ("UPDATE billings SET issued_at = '2010-01-01 00:00:00'", "billings with the key 1 was altered"),
        ("UPDATE documents SET party = 'BUYER' WHERE run_id = 3", "which is not its own"),
        ("UPDATE documents SET run_id = NULL WHERE key LIKE '%.xlsx'", "no longer linked"),
        (
            "UPDATE documents SET invoice_number = 1 WHERE invoice_number = 3",
            "a document that is not its own",
        ),
        ("UPDATE invoice_items SET cents = 5 WHERE party = 'SELLER'", "invoices of SELLER add up to $0.05"),
        ("UPDATE rounding_shares SET cents = 1", "shares of rounding"),
        ("DELETE FROM runs WHERE id = 29", "the row of runs with the key 29 is missing"),
        ("UPDATE billings SET stage = 'other'", "cannot be read: 'other'"),
        ("UPDATE invoices SET date = 'soon'", "a value that cannot be read"),
        ("UPDATE totals SET cents = 'many' WHERE run_id = 3", "the books give SELLER $0.00"),
    ],
)
def test_it_catches_an_altered_row_of_any_table(billed_home, home, change, named):
    shutil.copytree(billed_home, home)
    with closing(sqlite3.connect(home / "books.sqlite")) as database, database:
        database.execute(change)

    outcome = settlement("verify", "--no-replay")

    assert outcome.code == 1 and named in outcome.out + outcome.err


def test_it_catches_a_broken_index(billed_home, home):
    shutil.copytree(billed_home, home)
    with closing(sqlite3.connect(home / "books.sqlite")) as database, database:
        database.execute("PRAGMA writable_schema = ON")
        database.execute(
            "UPDATE sqlite_master SET sql = replace(sql, '(month)', '(party)') "
            "WHERE name = 'ix_invoices_month'"
        )

    assert "missing from index ix_invoices_month" in faults("--no-replay")


@pytest.mark.parametrize("software", [commit.VERSION, "0.0.1"])
def test_a_replay_that_differs_is_a_notice_only_for_another_version(small_market, monkeypatch, software):
    def doubled(*arguments, settle=running.result_of):
        result = settle(*arguments)
        return replace(result, lines=result.lines.with_columns(pl.col("amount") + pl.col("amount")))

    monkeypatch.setattr(running, "result_of", doubled)
    monkeypatch.setattr(commit, "VERSION", software)
    succeed(small_market.run(DAY, "preliminary"))

    if software == "0.0.1":
        assert "made by version 0.0.1" in succeed(settlement("verify")).err
    else:
        assert f"gives 2 other lines, first {DAY} energy.day_ahead BUYER" in faults()
    succeed(settlement("verify", "--no-replay"))


def test_documents_that_the_books_do_not_know_are_listed_beyond_one_page(backend):
    store = backend.environment.store
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: store.write(f"parties/A/letters/{number}.pdf", b"x"), range(1010)))

    succeed(settlement("migrate"))
    assert "unknown_document (1010)" in succeed(settlement("verify")).err
