"""Faults at a command's writes: a kill, a full disk, or whatever a test does there.

A write is a file put in the store, a statement that changes the books, or a commit.
"""

import errno
import json
import multiprocessing
import os
import re
import signal
import threading
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.database import Books
from settlement.storage.s3 import S3Prefix
from tests.support.cli import settlement

_MOST_WRITES = 400
_CHANGE = re.compile(r"\s*(INSERT INTO \w+|UPDATE \w+|DELETE FROM \w+|CREATE)")


@contextmanager
def before_each_write(act):
    """Calls `act(write)` with a name such as `file <path>`, `S3 <key>` or `SQL INSERT INTO runs 1`."""
    lock, changes = threading.Lock(), ["nothing"]

    def announce(write):
        with lock:
            act(write)

    def executing(connection, cursor, statement, parameters, *_):
        """Named by its first value, a key, so that a repeat that starts further on gives the same name."""
        if connection.engine.url.database and (change := _CHANGE.match(statement)):
            row = parameters[0] if isinstance(parameters, list) else parameters
            changes.append(f"{change[1]} {next(iter(row.values() if isinstance(row, dict) else row), '')}")
            announce(f"SQL {changes[-1]}")

    def committing(_):
        announce(f"SQL COMMIT after {changes[-1]}")
        changes.append("nothing")

    def placing(place):
        # By now the bytes lie under a temporary name.
        return lambda staged, path, **more: announce(f"file {path}") or place(staged, path, **more)

    def uploading(store, key, data, **conditions):
        announce(f"S3 {key}")
        upload(store, key, data, **conditions)

    upload = S3Prefix._upload
    with ExitStack() as stack:
        stack.enter_context(patch.object(S3Prefix, "_upload", uploading))
        for name in ("link", "replace"):
            stack.enter_context(patch.object(os, name, placing(getattr(os, name))))
        for event, listener in {
            "before_cursor_execute": executing,
            "commit": committing,
        }.items():
            sa.event.listen(sa.Engine, event, listener)
            stack.callback(sa.event.remove, sa.Engine, event, listener)
        yield


def kill_at_each_write(*arguments):
    """Repeats a command in processes of its own, each killed at the first write where none was killed yet.

    The last one finishes. Returns the writes.
    """
    killed = []
    while len(killed) < _MOST_WRITES:
        process, pipe = _start(arguments, killed)
        answer = pipe.recv()
        process.join()
        if process.exitcode != -signal.SIGKILL:
            assert answer.code == 0, answer.err
            return killed
        killed.append(answer)
    raise AssertionError(f"the command keeps finding new things to write, such as {killed[-1]}")


def fill_disk_at_each_write(*arguments):
    """The same in this process, with the error that a full disk gives at each write."""
    failed = []
    while len(failed) < _MOST_WRITES:
        count = len(failed)

        def fail(write, count=count):
            if write not in failed[:count]:
                failed[count:] = failed[count:] or [write]
                raise _disk_full(write)

        with before_each_write(fail):
            outcome = settlement(*arguments)
        if len(failed) == count:
            assert outcome.code == 0, outcome.err
            return failed
        assert outcome.code == 1 and re.search("No space|disk is full|InsufficientStorage", outcome.err)
    raise AssertionError(f"the command keeps finding new things to write, such as {failed[-1]}")


def at_once(*commands):
    """Runs each command in a process of its own. All reach their first write before any makes it."""
    barrier = _processes().Barrier(len(commands))
    started = [_start(arguments, None, barrier) for arguments in commands]
    outcomes = [pipe.recv() for _, pipe in started]
    for process, _ in started:
        process.join()
    return outcomes


def contents(environment):
    """All that the books and the store hold, but for when it was written."""
    with environment.books.read() as connection:
        rows = {
            table.name: sorted(
                json.dumps({name: value for name, value in row.items() if _is_timeless(name)}, default=str)
                for row in connection.execute(table.select()).mappings()
            )
            for table in tables.metadata.sorted_tables
        }
    return rows, {key: environment.store.read(key) for key in environment.store.list()}


def _is_timeless(column):
    return not column.endswith("_at") and column != "seal"


def _disk_full(write):
    if write.startswith("file"):
        return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    if write.startswith("S3"):
        from botocore.exceptions import ClientError

        reply = {"Error": {"Code": "InsufficientStorage"}, "ResponseMetadata": {"HTTPStatusCode": 507}}
        return ClientError(reply, "PutObject")
    return sa.exc.OperationalError(None, None, Exception("database or disk is full"))


def _processes():
    """Forked from a process that has imported everything, since importing takes longer than the command."""
    context = multiprocessing.get_context("forkserver")
    own = (
        "billing.runs.running",
        "billing.runs.listing",
        "billing.invoices.invoicing",
        "billing.payments.paying",
        "billing.disputes.steps",
        "cli.app",
    )
    steps = [f"settlement.{name}" for name in own]
    heavy = [
        "alembic.command",
        "jinja2",
        "psycopg",
        "sqlalchemy.dialects.postgresql",
        "sqlalchemy.dialects.sqlite",
    ]
    context.set_forkserver_preload([__name__, *steps, *heavy])
    return context


def _start(arguments, killed, barrier=None):
    context = _processes()
    ours, theirs = context.Pipe()
    work = (list(map(str, arguments)), dict(os.environ), killed, barrier, theirs)
    process = context.Process(target=_command, args=work)
    process.start()
    theirs.close()
    return process, ours


def _command(arguments, variables, killed, barrier, pipe):
    os.environ.clear()
    os.environ.update(variables)
    barriers = [barrier] if barrier else []

    def wait(*_):
        if barriers:
            barriers.pop().wait(120)

    def act(write):
        wait()
        if killed is not None and write not in killed:
            pipe.send(write)
            os.kill(os.getpid(), signal.SIGKILL)

    # A process that holds the write lock must not wait for the others.
    transaction = Books.transaction
    with before_each_write(act), patch.object(Books, "transaction", lambda b: wait() or transaction(b)):
        outcome = settlement(*arguments)
    wait()
    pipe.send(outcome)
