"""Lets Airflow's services and commands share one SQLite file: see `[database] sql_alchemy_connect_args`."""

import asyncio
import sqlite3
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from typing import Any, Self

_App = Callable[[Any, Any, Any], Awaitable[None]]


class _Cursor(sqlite3.Cursor):
    def execute(self, sql: str, parameters: Any = (), /) -> Self:
        # A backfill reads and then writes inside a savepoint. If the scheduler has written in between,
        # SQLite refuses at once, whatever the timeout. So the write lock is taken first.
        if sql.startswith("SAVEPOINT") and not self.connection.in_transaction:
            super().execute("BEGIN IMMEDIATE")
        return super().execute(sql, parameters)


class _Connection(sqlite3.Connection):
    def cursor(self, factory: Any = _Cursor) -> Any:
        return super().cursor(factory)


# SQLite's own five seconds are too few on a busy machine.
CONNECT_ARGS = {"factory": _Connection, "timeout": 90}


class OneWriterAtATime:
    """Middleware that lets the API server work on one writing request at a time, where it has SQLite.

    A task's report writes in a thread, and needs the event loop once more to commit. A click writes its
    audit row (`INSERT INTO log`) on the event loop itself. If they meet, the loop waits for the write lock
    and the lock's holder for the loop, until the timeout.
    """

    def __init__(self, app: _App) -> None:
        from airflow.configuration import conf

        self._app = app
        self._turn = asyncio.Lock()
        self._has_sqlite = conf.get_mandatory_value("database", "sql_alchemy_conn").startswith("sqlite")

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        writes = scope["type"] == "http" and scope["method"] not in ("GET", "HEAD")
        is_airflows = any(part in scope.get("path", "") for part in ("/api/v2/", "/execution/"))
        async with self._turn if self._has_sqlite and writes and is_airflows else nullcontext():
            await self._app(scope, receive, send)
