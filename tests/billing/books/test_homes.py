"""Where the books are made, who may read them, and what is kept before they change."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from settlement.billing.books import schema
from settlement.billing.books.environment import Environment
from tests.support.cli import settlement
from tests.support.small_market import DAY, succeed


@pytest.fixture
def work_in(tmp_path, monkeypatch):
    monkeypatch.delenv("SETTLEMENT_HOME")

    def enter(name):
        (tmp_path / name).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / name)
        return tmp_path / name / ".settlement"

    return enter


def test_a_market_gets_no_second_default_books(day_market, work_in, monkeypatch):
    first = work_in("first")
    succeed(day_market.run(DAY, "preliminary"))
    second = work_in("second")
    Path("link").symlink_to(day_market.folder)

    refused = settlement("run", "link/", DAY, "--stage", "final")
    assert "second_books" in refused.err and str(first) in refused.err and not second.exists()

    work_in("first")
    succeed(day_market.run(DAY, "final"))
    work_in("second")
    with monkeypatch.context() as chosen:
        chosen.setenv("SETTLEMENT_HOME", "trial")
        succeed(day_market.run(DAY, "preliminary"))
    first.rename(second)
    succeed(day_market.run(DAY, "final"))
    work_in("first")
    assert str(second) in day_market.run(DAY, "final").err


def test_a_command_that_reads_creates_no_books_and_verify_fails_without_them(work_in):
    home = work_in("empty")
    payments = (f"payments {name}" for name in ("balances", "journal", "defaults", "credit", "ageing"))
    for command in ("runs", "invoices", "outdated", "dispute list", "notices list", "recover", *payments):
        succeed(settlement(*command.split()))
    refused = settlement("verify")
    assert refused.code == 1 and "no_books" in refused.out + refused.err
    assert not home.exists()


@pytest.mark.parametrize("first", ["run", "migrate"])
def test_a_new_home_is_private(day_market, home, first):
    if first == "migrate":
        succeed(settlement("migrate"))
    succeed(day_market.run(DAY, "preliminary"))

    assert [path.stat().st_mode & 0o077 for path in (home, home / "books.sqlite", home / "store")] == [0] * 3


@pytest.mark.parametrize("command", ["runs", "migrate", "dispute deny 1"])
def test_a_copy_is_kept_and_named_before_an_upgrade(home, caplog, command):
    with Environment.from_variables().books._locked() as connection:
        schema.upgrade(connection, "0003")
    (home / "books-schema-0003.sqlite").write_text("an earlier copy")

    for _ in range(2):
        settlement(*command.split())

    earlier, copy = sorted(home.glob("books-*"), key=lambda path: len(path.name))
    assert earlier.read_text() == "an earlier copy" and str(copy) in caplog.text
    with closing(sqlite3.connect(copy)) as books:
        assert books.execute("SELECT * FROM alembic_version").fetchall() == [("0003",)]


def test_airflows_database_is_refused_by_name(backend):
    with backend.environment.books._locked() as connection:
        connection.execute(sa.text("CREATE TABLE alembic_version (version_num TEXT)"))
        connection.execute(sa.text("INSERT INTO alembic_version VALUES ('29ce7909c52b')"))

    for command in ("runs", "migrate"):
        assert "Airflow" in settlement(command).err


def test_no_migration_imports_code_that_may_change():
    migrations = list(Path(schema.__file__).parent.glob("migrations/versions/*.py"))
    assert migrations and [path.name for path in migrations if "from settlement" in path.read_text()] == []
