"""Spares the tests the same work over and over. Hundreds of them run and bill the same small month.

Reading, checking, settling and rendering are pure, so each is done once in a session for each distinct input,
which is known by all its content. The tests of those steps themselves remember nothing. Nor does a replay, or
a test that asks for the fixture `afresh`, since either would compare an object with itself.
"""

import dataclasses
import hashlib
import os
from collections.abc import Mapping
from contextlib import contextmanager
from datetime import timedelta
from functools import cache, wraps
from pathlib import Path

import polars as pl
import pytest

from settlement.billing.books import database, schema
from settlement.charges import day
from settlement.market.folder import MarketFiles
from settlement.tables.snapshot import Snapshot

_TESTS = Path(__file__).parents[1]
_FORGETFUL = [
    _TESTS / name
    for name in (
        "charges",
        "core",
        "reading",
        "market",
        "render",
        "billing/statements/test_files.py",
        "billing/books/test_releases.py",
        "billing/runs/test_upgrading.py",
        "storage",
    )
]
_is_on = True


def _content(value):
    """A key that two values share only if they hold the same."""
    if isinstance(value, pl.DataFrame):
        return tuple(value.columns), hashlib.sha256(
            value.write_csv().encode()
        ).digest() if value.height else 0
    if isinstance(value, Mapping):
        return tuple((name, _content(item)) for name, item in value.items())
    if isinstance(value, Snapshot):
        return _content_of_snapshot(value)
    if dataclasses.is_dataclass(value) and not _is_hashable(value):
        return tuple(_content(getattr(value, field.name)) for field in dataclasses.fields(value))
    return value if _is_hashable(value) else repr(value)


def _is_hashable(value):
    try:
        hash(value)
    except TypeError:
        return False
    return True


@cache
def _content_of_snapshot(snapshot):
    return tuple(_content(getattr(snapshot, field.name)) for field in dataclasses.fields(snapshot))


def _remember(owner, name, key=lambda *arguments, **options: tuple(map(_content, (*arguments, options)))):
    """Replaces a function, before any module has imported it by name. A key of None remembers nothing."""
    work, results = getattr(owner, name), {}

    @wraps(work)
    def remembering(*arguments, **options):
        known_by = key(*arguments, **options) if _is_on else None
        if known_by is None:
            return work(*arguments, **options)
        if known_by not in results:
            # The arguments are kept, so that an id in a key is not used again.
            results[known_by] = work(*arguments, **options), arguments
        return results[known_by][0]

    setattr(owner, name, remembering)


class _Market(MarketFiles):
    """A market in a folder, as the commands open it. It takes no frames, which its key would miss."""

    def __init__(self, url):
        super().__init__(url)

    def files_read_for(self, period, overrides=None, contracts=False):
        root = Path(self.url)
        if period.is_month or contracts or not root.is_dir():
            return None
        near = {str(period.first + timedelta(days)) for days in (-1, 0, 1)}
        digest = hashlib.sha256()
        for folder, inside, names in os.walk(root, followlinks=True):
            inside[:] = sorted(near.intersection(inside) if folder == str(root / "days") else inside)
            digest.update(repr((os.path.relpath(folder, root), inside, sorted(names))).encode())
            for name in sorted(names):
                digest.update(hashlib.sha256(Path(folder, name).read_bytes()).digest())
        view = _content(self._as_of), self._stage, self._is_participant
        return period, _content(overrides or {}), view, digest.digest()


@contextmanager
def _forgetting():
    global _is_on
    was_on, _is_on = _is_on, False
    try:
        yield
    finally:
        _is_on = was_on


def _remember_steps():
    """From the lowest layer up, so that each module imports what is already replaced."""
    _remember(day, "settle_day")
    _remember(day, "settle_lines")
    _remember(Snapshot, "digest", lambda snapshot: snapshot)
    _remember(Snapshot, "to_files", lambda snapshot: snapshot)
    _remember(_Market, "snapshot", _Market.files_read_for)

    from settlement.billing.runs import archive

    _remember(archive, "result_files", id)

    from settlement.billing.runs import results

    results.replayed = _forgetting()(results.replayed)

    from settlement.billing.runs import markets
    from settlement.market.quality import gate

    markets.MarketFiles = _Market
    _remember(
        gate,
        "check",
        lambda snapshot, suites=None, **options: (
            None
            if suites or "SETTLEMENT_EXPECTATIONS" in os.environ
            else (_content(snapshot), _content(options))
        ),
    )

    from settlement.billing.statements import files

    # A test may stand in for a renderer.
    _remember(
        files, "render_statement", lambda each, *_: (_content(each), files.statement_pdf, files.workbook)
    )


def _remember_new_books():
    """Alembic makes the first SQLite books, and the others are made from their SQL."""
    upgrade, statements = schema.upgrade, []

    def remembering(connection, version="head"):
        if connection.dialect.name != "sqlite" or version != "head" or schema.version_of(connection):
            upgrade(connection, version)
        elif statements:
            for statement in statements:
                connection.exec_driver_sql(statement)
        else:
            upgrade(connection)
            dump = connection.connection.driver_connection.iterdump()
            statements.extend(each for each in dump if each.startswith(("CREATE", "INSERT")))

    schema.upgrade = remembering
    # An engine holds no connection, only the SQL that it has compiled.
    database._engine = cache(database._engine)


_remember_steps()
_remember_new_books()


@pytest.fixture(scope="module", autouse=True)
def remembering(request):
    global _is_on
    _is_on = not any(request.path.is_relative_to(path) for path in _FORGETFUL)


@pytest.fixture
def afresh():
    with _forgetting():
        yield
