import sqlite3
from contextlib import closing

import pytest

from settlement.operations.shared_sqlite import CONNECT_ARGS


def test_no_other_writer_gets_between_a_savepoints_read_and_its_write(tmp_path):
    file = tmp_path / "airflow.db"
    with closing(sqlite3.connect(file, **CONNECT_ARGS)) as ours, closing(sqlite3.connect(file, 0)) as other:
        other.executescript("PRAGMA journal_mode=WAL; CREATE TABLE runs (id)")
        cursor = ours.cursor()
        cursor.execute("SAVEPOINT backfill")
        cursor.execute("SELECT * FROM runs").fetchall()

        with pytest.raises(sqlite3.OperationalError, match="locked"):
            other.executescript("INSERT INTO runs VALUES (1)")
        cursor.execute("INSERT INTO runs VALUES (2)")
        ours.commit()

        assert other.execute("SELECT * FROM runs").fetchall() == [(2,)]
