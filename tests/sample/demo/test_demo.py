import shlex
from decimal import Decimal

import pytest

from tests.support.cli import settlement
from tests.support.desk import printed
from tests.support.faults import before_each_write
from tests.support.small_market import listed, succeed


@pytest.mark.slow
def test_a_correction_reaches_a_final_invoice_even_if_the_demo_is_interrupted(tmp_path, home, monkeypatch):
    def interrupt(write):
        if write == "SQL INSERT INTO runs 32":
            raise OSError("interrupted")

    folder = tmp_path / "my demo"
    with before_each_write(interrupt):
        assert "interrupted" in settlement("demo", folder).err
    told = succeed(settlement("demo", folder)).out

    assert succeed(settlement("demo", folder)).out == told
    assert not home.exists()
    monkeypatch.setenv("SETTLEMENT_HOME", str(folder / "home"))
    invoices = listed("invoices")
    assert invoices[0]["uri"] in told
    final = [Decimal(row["total"]) for row in invoices if (row["stage"], row["kind"]) == ("final", "market")]
    assert any(final) and sum(final) == 0
    assert "2005-06-22" in settlement("outdated", "2005-06-22").out
    disputes = [(row["status"], row["correcting_run"]) for row in listed("dispute", "list")]
    assert disputes == [("accepted", "46"), ("open", "")]
    succeed(settlement("verify", "--no-replay"))
    assert "BIRCH" in {row["party"] for row in invoices if row["date"] == "2026-03-25"}
    for left in ("2005-07-01", "2026-03-16"):
        succeed(settlement("validate", folder / "market", left))
    explain = next(line for line in told.splitlines() if "settlement explain" in line)
    assert "Due to the ISO" in succeed(settlement(*shlex.split(explain)[1:])).out
    own, week = folder / "participant", "2026-03-09..2026-03-15"
    found = printed("code amount finding", "findings", own, week)[1]
    assert [row for row in found if row[-1] != "known"] == [("6011", "500.00", "dispute")]
    assert {"6470", "6475", "6700"} <= {code for code, *_ in found}
    assert [row["contract"] for row in listed("contracts", own, week)] == ["HEDGE", "SOLAR_SALE"]


def test_it_leaves_a_folder_of_real_books_alone(tmp_path):
    (tmp_path / "market").mkdir()

    refused = settlement("demo", tmp_path)

    assert refused.code == 1 and "not the demo's" in refused.err
    assert [path.name for path in tmp_path.rglob("*")] == ["market"]
