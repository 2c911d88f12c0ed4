"""A real store that takes no write: S3 with a key that may only read."""

import pytest

from tests.support.cli import settlement
from tests.support.faults import contents
from tests.support.small_market import succeed
from tests.support.weekly import weekly_market


@pytest.mark.parametrize("backend", ["servers"], indirect=True)
def test_no_step_books_what_it_cannot_write(backend, tmp_path, monkeypatch):
    succeed(weekly_market(tmp_path / "market").run("2026-02-02", "preliminary"))
    for command in [
        "invoice --date 2026-02-18 --accept statements_missing",
        "payments clear --date 2026-02-24 --accept no_receipts",
        "payments close 2026-02",
    ]:
        before = contents(backend.environment)
        with monkeypatch.context() as patch:
            patch.setenv("AWS_ACCESS_KEY_ID", "reader")
            refused = settlement(*command.split())
        assert refused.code == 1 and "cannot write" in refused.err
        assert contents(backend.environment) == before
        succeed(settlement(*command.split()))
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "reader")
    succeed(settlement("verify"))
