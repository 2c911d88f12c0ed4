"""The database that holds the books: SQLite or PostgreSQL, with one writer at a time."""

import logging
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy import exc

from settlement.billing.books import schema
from settlement.core.errors import SettlementError, UnavailableError
from settlement.storage.folder import make_folder

_log = logging.getLogger(__name__)
# The most that a column of run ids or invoice numbers holds.
LARGEST_NUMBER = 2**31 - 1
_WRITE_LOCK = 0x5E771E
_LOCK_SECONDS = 600
_RETRY_SECONDS = (0.2, 0.8)
_URL_FORMS = "the database URL must be like sqlite:///books.sqlite or postgresql://user:password@host/name"
# A server that vanishes without closing its connections is noticed within about a minute.
_POSTGRESQL_OPTIONS = {
    "connect_timeout": 5,
    "keepalives_idle": 20,
    "keepalives_interval": 10,
    "keepalives_count": 4,
    "tcp_user_timeout": 60_000,
}


class Books:
    """Opening the books touches nothing. The first write creates them."""

    def __init__(self, url: str | sa.URL) -> None:
        self.url = _parse(url)
        self.file = Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        try:
            self._engine = _engine(self.url)
        except (exc.ArgumentError, ValueError, TypeError):
            raise SettlementError(_URL_FORMS) from None

    def __str__(self) -> str:
        """Where the books are, without user or password."""
        if self.file:
            return str(self.file)
        port = f":{self.url.port}" if self.url.port else ""
        return f"postgresql://{self.url.host or ''}{port}/{self.url.database or ''}"

    def exist(self) -> bool:
        if self.file and not self.file.exists():
            return False
        with self._connection() as connection:
            return schema.version_of(connection) is not None

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """Holds the write lock, and commits unless the block raises. Do not nest it."""
        with self._locked() as connection:
            version = schema.version_of(connection)
            if version is None:
                schema.upgrade(connection)
            if version is None or not self._needs_upgrade(version):
                yield connection
                return
        # In a transaction of its own, which a refusal in the block does not take back.
        self.migrate()
        with self.transaction() as connection:
            yield connection

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent view. Keep it short: on SQLite a reader holds back a commit."""
        version = None
        if self.file is None or self.file.exists():
            with self._connection() as connection:
                connection.exec_driver_sql(
                    "BEGIN" if self.file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
                )
                version = schema.version_of(connection)
                if not self._needs_upgrade(version):
                    yield connection
                    return
        with self.transaction() if version else _empty_books() as connection:
            yield connection

    def migrate(self) -> tuple[str | None, str]:
        """Brings the schema to this release's. Returns the version before and after."""
        newest = schema.known_versions()[-1]
        with self._locked() as connection:
            before = schema.version_of(connection)
            self._refuse_unknown(before)
            if self.file and before and before != newest:
                copy = _keep_copy(self.file, before)
                _log.warning("Upgrading the books at %s. A copy of them as they were is at %s", self, copy)
            schema.upgrade(connection)
        return before, newest

    def _needs_upgrade(self, version: str | None) -> bool:
        """Embedded books upgrade themselves. Shared ones must not, as older workers may still use them."""
        self._refuse_unknown(version)
        newest = schema.known_versions()[-1]
        if version not in (None, newest) and not self.file:
            raise SettlementError(
                f"the books at {self} have schema version {version} and this release needs {newest}: "
                "stop the workers and run `settlement migrate`"
            )
        return version != newest

    def _refuse_unknown(self, version: str | None) -> None:
        if version is not None and not re.fullmatch(r"\d{4}", version):
            raise SettlementError(
                f"the database at {self} belongs to another program, such as Airflow, which keeps its own "
                "version in the table alembic_version: give SETTLEMENT_DATABASE_URL a database of its own"
            )
        if version is not None and version not in schema.known_versions():
            raise SettlementError(
                f"the books at {self} have schema version {version}, which this release does not know: "
                "install the release that wrote them, or a later one and run `settlement migrate`"
            )

    @contextmanager
    def _locked(self) -> Iterator[sa.Connection]:
        with self._connection() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # Whatever the server's default, the lock's holder must see what the one before committed.
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_LOCK_SECONDS}s'")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            yield connection
            connection.commit()

    @contextmanager
    def _connection(self) -> Iterator[sa.Connection]:
        try:
            with self._connect() as connection:
                yield connection
        except (exc.OperationalError, exc.InterfaceError) as error:
            raise UnavailableError(f"the books at {self} are unavailable: {self._cause(error)}") from None
        except exc.DBAPIError as error:
            raise SettlementError(f"the books at {self} cannot be used: {self._cause(error)}") from None

    def _connect(self) -> sa.Connection:
        if self.file and not self.file.exists():
            try:
                make_folder(self.file.parent, private=True)
                # Made by SQLite, since closing a file of our own would drop this process's locks on it.
                self._engine.connect().close()
                self.file.chmod(0o600)
            except OSError as error:
                raise UnavailableError(f"the books at {self} are unavailable: {error.strerror}") from None
        for seconds in _RETRY_SECONDS:
            try:
                return self._engine.connect()
            except exc.OperationalError:
                time.sleep(seconds)
        return self._engine.connect()

    def _cause(self, error: exc.DBAPIError) -> str:
        cause = str(error.orig).strip().partition("\n")[0]
        for secret in (self.url.password, *self.url.normalized_query.get("password", ())):
            if secret:
                cause = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", cause)
        return cause


def insert(connection: sa.Connection, table: sa.Table, rows: list[dict[str, Any]]) -> None:
    if rows:
        connection.execute(table.insert(), rows)


def next_number(connection: sa.Connection, column: sa.Column[int]) -> int:
    """Gapless, as long as the connection holds the write lock."""
    return (connection.scalar(sa.select(sa.func.max(column))) or 0) + 1


def _keep_copy(file: Path, version: str) -> Path:
    """Copies SQLite books beside themselves, under a name that is free. The caller holds the write lock."""
    names = (f"{file.stem}-schema-{version}{f'-{n}' * (n > 1)}{file.suffix}" for n in count(1))
    copy = next(path for path in map(file.with_name, names) if not path.exists())
    unfinished = copy.with_name(f".unfinished-{copy.name}")
    try:
        unfinished.unlink(missing_ok=True)
        unfinished.touch(0o600)
        with closing(sqlite3.connect(file)) as books, closing(sqlite3.connect(unfinished)) as target:
            books.backup(target)
        return unfinished.replace(copy)
    except (OSError, sqlite3.Error) as error:
        cause = f"the books at {file} need an upgrade, and the copy that comes first failed: {error}"
        raise UnavailableError(cause) from None


def _parse(text: str | sa.URL) -> sa.URL:
    """No refusal repeats the URL, which may hold a password."""
    try:
        url = sa.make_url(text)
    except (exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise SettlementError(_URL_FORMS)
    # After a stray @, a ? would pass the middle of a password off as the host.
    in_query = re.search(r"@[^/]*\?[^=]*@", str(text))
    if in_query or "@" in f"{url.host}{url.database}":
        raise SettlementError("the database URL has more than one @: write one in a password as %40")
    return url.set(drivername="postgresql+psycopg")


def _engine(url: sa.URL) -> sa.Engine:
    # No pool: a pooled connection would outlive a server's restart, and be shared by forked workers.
    if url.get_backend_name() == "sqlite":
        options = {"timeout": _LOCK_SECONDS, "isolation_level": None}
        engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args=options)
        sa.event.listen(engine, "connect", lambda driver, _: driver.execute("PRAGMA foreign_keys = ON"))
        return engine
    defaults = {name: value for name, value in _POSTGRESQL_OPTIONS.items() if name not in url.query}
    try:
        return sa.create_engine(url, poolclass=sa.NullPool, connect_args=defaults)
    except ImportError:
        raise SettlementError("books on PostgreSQL need a driver: install settlement[postgres]") from None


@contextmanager
def _empty_books() -> Iterator[sa.Connection]:
    """Stands in for books that do not exist yet, so that a listing or a refused run creates nothing."""
    with _empty_engine().connect() as connection:
        yield connection


@cache
def _empty_engine() -> sa.Engine:
    """Each connection has tables of its own. Their SQL is slow to make, so it is made once."""
    engine = sa.create_engine("sqlite://", poolclass=sa.NullPool)
    with engine.connect() as connection:
        schema.create_tables(connection)
        script = ";".join(connection.scalars(sa.text("SELECT sql FROM sqlite_master WHERE sql IS NOT NULL")))
    sa.event.listen(engine, "connect", lambda driver, _: driver.executescript(script))
    return engine
