"""Runs of releases that had a default `scope` and `rules` keep their meaning."""

import tarfile
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from settlement.billing.runs import commit, markets, running
from settlement.tables.snapshot import Snapshot
from tests.releases.make import RELEASES
from tests.support.cli import settlement
from tests.support.small_market import DAY, SmallMarket, listed, succeed

LATE_DAY = "2026-03-10"


def test_adding_the_implied_rows_puts_no_run_of_the_first_release_out_of_date(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with tarfile.open(RELEASES / "0.1.0-rerun.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    market = SmallMarket(Path("market"))
    assert "scope,market" in settlement("outdated", DAY, "--market", market).out

    with (market.folder / "reference/parameters.csv").open("a") as parameters:
        parameters.write("scope,market\nrules,2010\n")

    assert listed("outdated", DAY, "--market", market) == []
    assert "Already committed" in succeed(market.run(DAY, "final")).out


@pytest.fixture
def old_market(tmp_path, monkeypatch):
    """A day of 2026 that 0.2.0 published with neither row, and so under the rules of 2010."""
    market = SmallMarket(tmp_path / "market").write(LATE_DAY)
    market.parameters({"rules": "2010"})

    def without_the_rows(self, period, *arguments, snapshot=markets.MarketFiles.snapshot, **options):
        tables = snapshot(self, period, *arguments, **options).tables
        return Snapshot(period, {name: rows for name, rows in tables.items() if name != "parameters"})

    with monkeypatch.context() as patch:
        patch.setattr(commit, "VERSION", "0.2.0")
        patch.setattr(markets.MarketFiles, "snapshot", without_the_rows)
        succeed(market.run(LATE_DAY, "preliminary"))
    succeed(settlement("publish", LATE_DAY, "--stage", "preliminary"))
    return market


def test_a_user_whose_month_was_run_with_no_rules_is_told_to_add_the_row(old_market):
    (old_market.folder / "reference/parameters.csv").unlink()
    refused = old_market.run(LATE_DAY, "final")
    assert refused.code == 1 and "rules_not_set" in refused.err and "no_scope" in refused.err
    old_market.parameters({})
    assert "rules,2010" in settlement("outdated").out

    old_market.parameters({"rules": "2010"})

    assert listed("outdated") == []
    assert "Already committed" in succeed(old_market.run(LATE_DAY, "preliminary")).out
    assert settlement("calculate", "run:1", LATE_DAY).out == settlement("calculate", old_market, LATE_DAY).out
    succeed(old_market.run(LATE_DAY, "final"))
    succeed(settlement("verify"))


@pytest.mark.parametrize("ghg", [0, 5])
def test_a_day_since_may_2026_is_out_of_date_if_the_new_rules_change_its_lines(tmp_path, monkeypatch, ghg):
    day = "2026-05-04"
    market = SmallMarket(tmp_path / "market").write(day)
    market.table(
        "reference/resources",
        "resource party kind node",
        [("PLANT", "SELLER", "generator", "N2"), ("TOWN", "BUYER", "load", "N1")],
    )
    columns = "market node hour lmp energy congestion loss ghg"
    market.table(
        f"days/{day}/lmps",
        columns,
        [("DA", "N1", 1, 30 + ghg, 30, 0, 0, ghg), ("DA", "N2", 1, 30, 30, 0, 0, 0)],
    )

    def as_losses(*arguments, result_of=running.result_of):
        result = result_of(*arguments)
        charge = pl.col("charge").replace("offset.day_ahead_ghg", "offset.day_ahead_loss")
        return replace(result, lines=result.lines.with_columns(charge))

    monkeypatch.setattr(commit, "VERSION", "0.2.0")
    monkeypatch.setattr(running, "result_of", as_losses)
    succeed(market.run(day, "preliminary"))

    assert settlement("outdated").code == bool(ghg)
