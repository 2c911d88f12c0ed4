"""The file that `make airflow` leaves for another shell."""

import subprocess

from settlement.operations.__main__ import _own_market, _write_shell_file


def test_it_gives_the_same_books_and_options_as_airflow_has(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SETTLEMENT_MARKET", "market")
    monkeypatch.setenv("SETTLEMENT_STORE_URL", "store")
    monkeypatch.setenv("SETTLEMENT_DATABASE_URL", "postgresql://desk:secret@127.0.0.1/books")
    monkeypatch.setenv("SETTLEMENT_REQUIRE_APPROVAL", "true")
    file = tmp_path / "env"
    _write_shell_file(file, _own_market())

    script = ". ./env; echo $SETTLEMENT_STORE_URL $SETTLEMENT_DATABASE_URL $SETTLEMENT_REQUIRE_APPROVAL"
    shown = subprocess.run(["/bin/sh", "-c", script], env={}, capture_output=True, text=True).stdout
    assert shown.split() == [str(tmp_path / "store"), "postgresql://desk:secret@127.0.0.1/books", "true"]
    assert file.stat().st_mode & 0o777 == 0o600
