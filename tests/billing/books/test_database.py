import socket

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from settlement.billing.books import schema, tables
from tests.support.cli import settlement
from tests.support.servers import HOST, PASSWORD
from tests.support.small_market import succeed


def at_first_version(books):
    with books._locked() as connection:
        schema.upgrade(connection, schema.known_versions()[0])


def test_the_migrations_build_just_the_tables_that_the_code_uses(backend):
    assert "Created the books" in succeed(settlement("migrate")).out
    assert "already have" in succeed(settlement("migrate")).out

    with backend.environment.books.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_only_embedded_books_upgrade_themselves(backend):
    at_first_version(backend.environment.books)

    if backend.postgres:
        for command in (["runs"], ["verify"], ["invoice", "2010-02", "--stage", "final"]):
            refused = settlement(*command)
            assert refused.code == 1 and "run `settlement migrate`" in refused.err
        assert "from schema version 0001" in succeed(settlement("migrate")).out

    succeed(settlement("verify"))
    with backend.environment.books.read() as connection:
        assert schema.version_of(connection) == schema.known_versions()[-1]


def test_books_of_a_later_release_are_refused(backend):
    with backend.environment.books.transaction() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))

    for command in ("runs", "migrate"):
        refused = settlement(command)
        assert refused.code == 1 and "9999, which this release does not know" in refused.err


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://user:{password}@{host}:{port}/books", "are unavailable"),
        ("postgresql://user@{host}:{port}/books?password={password}", "are unavailable"),
        ("postgresql://user:a@{password}@{host}:{port}/books", "more than one @"),
        ("postgresql://user:{password}@{host}:port/books", "must be like"),
        ("mysql://user:{password}@{host}:{port}/books", "must be like"),
        ("postgresql://user:a@{host}:{port}?{password}@{host}:{port}/books", "more than one @"),
        ("postgresql://user:{password}@{host}/books?port=none", "must be like"),
        ("sqlite://", "must be like"),
        ("sqlite://user:{password}@{host}/books", "must be like"),
        ("sqlite:///books?timeout=long", "must be like"),
    ],
)
def test_a_bad_address_is_a_clear_error_without_the_password(url, cause, monkeypatch):
    with socket.socket() as closed:
        # Bound but not listening, so that the port is ours and nothing answers.
        closed.bind((HOST, 0))
        address = url.format(password=PASSWORD, host=HOST, port=closed.getsockname()[1])
        monkeypatch.setenv("SETTLEMENT_DATABASE_URL", address)
        refused = settlement("runs")

    assert refused.code == 1 and cause in refused.err and PASSWORD not in refused.err


def test_a_file_that_is_no_database_is_refused_and_left_alone(home):
    home.mkdir()
    (home / "books.sqlite").write_text("notes " * 100)

    for command in ("runs", "migrate"):
        assert "cannot be used" in settlement(command).err
    assert (home / "books.sqlite").read_text() == "notes " * 100


def test_odd_names_give_no_traceback(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SETTLEMENT_HOME", "~no-such-user/books")
    assert f"{tmp_path}/~no-such-user/books" in succeed(settlement("migrate")).out
    assert "not text" in settlement("invoices", "--party", "\udcff").err
