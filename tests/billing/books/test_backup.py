"""Backup and restore, by the runbook's steps."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.cli import settlement
from tests.support.faults import contents
from tests.support.servers import program
from tests.support.small_market import DAY, listed, succeed
from tests.support.treasury import Treasury

DUE = "2010-04-28"
INSTRUCTIONS = f"payments/instructions/{DUE}-000001.csv"


class Backup:
    def __init__(self, backend, folder):
        self.backend = backend
        self.books, self.store = folder / "books.backup", folder / "store.backup"

    def take_books(self):
        if self.backend.postgres:
            call("pg_dump", "-Fc", "-f", self.books, self._database)
        else:
            # What the shell's `.backup` calls.
            live, copy = map(sqlite3.connect, (self._home / "books.sqlite", self.books))
            with closing(live), closing(copy):
                live.backup(copy)

    def take_store(self):
        if self.backend.s3:
            store = self.backend.environment.store
            for key in store.list():
                (self.store / key).parent.mkdir(parents=True, exist_ok=True)
                (self.store / key).write_bytes(store.read(key))
        else:
            shutil.copytree(self._home / "store", self.store)

    def restore_store(self):
        if self.backend.s3:
            self.backend.monkeypatch.setenv("SETTLEMENT_STORE_URL", self.backend.s3.upload(self.store))
        else:
            shutil.copytree(self.store, self._home / "store")

    def restore_books(self):
        if self.backend.postgres:
            options = ("--clean", "--if-exists", "--single-transaction")
            call("pg_restore", *options, "-d", self._database, self.books)
        else:
            shutil.copy(self.books, self._home / "books.sqlite")

    @property
    def _home(self):
        return Path(os.environ["SETTLEMENT_HOME"])

    @property
    def _database(self):
        return os.environ["SETTLEMENT_DATABASE_URL"].replace("+psycopg", "")


def call(name, *arguments):
    subprocess.run([program(name), *arguments], check=True)


@pytest.fixture
def backup(backend, tmp_path):
    return Backup(backend, tmp_path)


def test_a_backup_taken_during_work_restores_on_new_servers_and_goes_on(backend, backup, small_market):
    def state(stage):
        succeed(small_market.run(DAY, stage))
        succeed(settlement("publish", DAY, "--stage", stage))

    state("preliminary")
    runs = listed("runs")
    backup.take_books()
    small_market.meter(DAY, plant=18)
    state("final")
    backup.take_store()
    before = contents(backend.environment)

    backend.start_afresh()
    backup.restore_store()
    backup.restore_books()

    assert listed("runs") == runs
    found = settlement("verify")
    assert found.code == 1 and f"{DAY}-final-v1" in found.out
    state("final")
    assert contents(backend.environment) == before
    assert succeed(settlement("verify")).err == ""


def test_restored_books_do_not_pay_again_unnoticed(backend, backup, tmp_path):
    treasury = Treasury(tmp_path / "payments")
    treasury.invoice(("A", "market", "-900"), ("D", "market", "900"), due=DUE)
    treasury.receive("D", "900", DUE)
    backup.take_books()
    assert treasury.clear(DUE) == {"A": "900.00"}

    backup.restore_books()

    assert INSTRUCTIONS in settlement("verify").out
    refused = settlement("payments", "clear", "--date", "2010-04-29")
    assert refused.code == 1 and INSTRUCTIONS in refused.err
    succeed(settlement("recover"))
    assert treasury.clear(DUE) == {}
    assert backend.environment.store.list("payments/") == [INSTRUCTIONS]
    assert listed("payments", "balances") == [] and succeed(settlement("verify")).err == ""
