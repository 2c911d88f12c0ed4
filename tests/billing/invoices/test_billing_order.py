"""Slips in the order of billing, and damage that is met on the way. None may book what cannot be undone."""

import json
import shutil
from dataclasses import replace

import polars as pl
import pytest

from settlement.billing.books.environment import Environment
from settlement.billing.runs import commit, running, tasks, volumes
from settlement.billing.runs.listing import get_run
from settlement.billing.runs.requests import Request
from settlement.core.period import Period, Stage
from tests.support.billed import FREE_OF_GMC, issued
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed


def invoice(stage, *more):
    return settlement("invoice", MONTH, "--stage", stage, *more)


def refused(outcome):
    assert outcome.code == 1, outcome.out
    return outcome.err


def nothing_is_booked():
    return listed("invoices") == [] and {run["status"] for run in listed("runs")} == {"committed"}


@pytest.fixture(scope="module")
def final_home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("final")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SETTLEMENT_HOME", str(folder / "home"))
        succeed(SmallMarket(folder / "market").write().run(MONTH, "final"))
    return folder / "home"


@pytest.fixture
def final(final_home, home):
    """Books in which the small market's month is run as final, and no more."""
    shutil.copytree(final_home, home)
    return Environment.from_variables()


def test_a_rerun_invoice_needs_a_rerun_and_a_date_that_has_come(final, small_market):
    assert "no re-run to invoice" in refused(invoice("rerun"))
    small_market.meter(DAY, plant=18)
    succeed(small_market.run(MONTH, "rerun"))
    assert "has not come yet" in refused(invoice("rerun", "--date", "2062-01-05"))
    assert nothing_is_booked()


def test_a_rerun_invoice_says_that_it_includes_the_pending_final(final, small_market):
    small_market.meter(DAY, plant=18)
    succeed(small_market.run(MONTH, "rerun"))

    for more in (["--dry-run"], []):
        assert "include the final amounts" in succeed(invoice("rerun", *more)).err

    first = issued(final.store)[0]
    assert first["total"] == "10380.00" and "includes the final amounts" in first["comments"][0]
    assert final.store.exists(f"parties/BUYER/statements/{MONTH}/{DAY}-final-v1.pdf")
    assert "nothing new to bill" in succeed(invoice("final")).out
    assert len(listed("invoices")) == 2


def test_a_preliminary_run_after_the_final_is_out(small_market):
    succeed(small_market.run(DAY, "final"))
    succeed(settlement("publish", DAY, "--stage", "final"))
    small_market.meter(DAY, plant=18)
    assert "stays the newest" in succeed(small_market.run(DAY, "preliminary")).err
    small_market.meter(DAY, plant=24)
    assert "final statements are published" in refused(small_market.run(DAY, "preliminary"))

    assert "stays the newest" in succeed(settlement("publish", DAY, "--stage", "preliminary")).err

    assert f"1,{DAY},final,BUYER,600.00" in settlement("outdated", "--format", "csv").out


@pytest.mark.parametrize("name", ["result/lines.parquet", "input/parties.parquet"])
def test_a_lost_file_stops_the_invoice_until_a_repeated_run_restores_it(
    final, small_market, home, name, afresh
):
    (home / "store" / get_run(final, 10).objects[name]).unlink()

    for outcome in (
        invoice("final", "--dry-run"),
        invoice("final"),
        settlement("publish", DAY, "--stage", "final"),
    ):
        assert f"{name} of run" in refused(outcome)
    assert nothing_is_booked()

    repeated = succeed(small_market.run(MONTH, "final"))
    assert "Already committed" in repeated.out and "file_restored (1)" in repeated.err
    assert len(invoice("final", "--dry-run", "--format", "csv").rows()) == 2


def test_another_document_under_a_statements_key_stops_the_invoice(final):
    final.store.write(f"parties/SELLER/statements/{MONTH}/{DAY}-final-v1.xlsx", b"from other books")
    assert "holds another document" in refused(invoice("final"))
    assert nothing_is_booked()


def test_a_month_does_not_rest_on_a_day_that_lacks_a_volume(small_market, monkeypatch):
    def without_demand(*arguments, settle=running.result_of):
        result = settle(*arguments)
        return replace(result, volumes=result.volumes.filter(pl.col("volume") != "demand"))

    # As a release would that did not know the volume.
    with monkeypatch.context() as patch:
        patch.setattr(running, "result_of", without_demand)
        patch.setattr(volumes, "VOLUMES", [each for each in volumes.VOLUMES if each.term.name != "demand"])
        patch.setattr(commit, "VERSION", "0.0.1")
        succeed(small_market.run(DAY, "preliminary"))
    succeed(settlement("publish", DAY, "--stage", "preliminary"))

    assert f"did not store the volume demand: run {DAY} again" in refused(
        small_market.run(MONTH, "preliminary")
    )
    assert len(listed("runs")) == 1


def test_every_way_to_rerun_a_day_leaves_one_that_has_not_changed(final, small_market):
    request = Request(str(small_market), Period.parse(DAY), Stage.RERUN, "ana", "Why", "bo")
    assert tasks.snapshot(final, request)["run"] == 10
    for period in (DAY, f"{DAY}..2010-02-11", MONTH):
        succeed(small_market.run(period, "rerun"))
    assert [run["period"] for run in listed("runs", "--stage", "rerun")] == [MONTH]


@pytest.mark.slow
def test_an_invoice_has_all_that_the_tariffs_sample_has(small_market, home):
    small_market.parameters(FREE_OF_GMC | {"gmc.ets_net_energy": "0.25", "gmc.smcr": 0})
    row = ("gmc", "ISO", "Bank", "1", "1-800-555-0100", "Quote the number.")
    small_market.table("reference/bank_accounts", "invoice_kind payee bank account contact comments", [row])
    succeed(small_market.run(MONTH, "preliminary"))

    warnings = succeed(invoice("preliminary")).err

    assert "no_bank_details (1)" in warnings and "the market invoices" in warnings
    gmc = json.loads((home / f"store/parties/BUYER/invoices/{MONTH}/000002-gmc.json").read_text())
    assert (gmc["contact"], gmc["comments"]) == (row[4], [row[5]])
    rows = {each["charge"]: (each["volume"], each["rate"], each["amount"]) for each in gmc["rows"]}
    assert len(rows) == 10 and rows["gmc.ets_net_energy"] == ("336.000000", "0.25000", "84.00")
    assert rows["gmc.crs_demand"] == ("12.000000", "0.00000", "0.00")
    assert [each["kind"] for each in listed("invoices", "--party", "SELLER")] == ["market"]
