"""What each release stored must keep opening."""

import json
import re
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.releases.make import RELEASES
from tests.support.cli import settlement
from tests.support.documents import opened, pdf_text
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed
from tests.support.weekly import bill, weekly_market


@pytest.fixture
def unpack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def unpacked(name):
        with tarfile.open(RELEASES / name) as archive:
            archive.extractall(tmp_path, filter="data")
        return SmallMarket(Path("market"))

    return unpacked


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in RELEASES.glob("*.tar.xz")))
def test_its_books_list_the_same_and_verify(name, unpack):
    unpack(name)
    listings = json.loads(Path("listings.json").read_text())

    for command, rows in listings.items():
        assert [{column: row[column] for column in rows[0]} for row in listed(*command.split())] == rows
    counts = f"No faults in {len(listings['runs'])} runs, {len(listings['invoices'])} invoices"
    assert counts in succeed(settlement("verify")).out


@pytest.mark.slow
def test_an_open_month_goes_on_to_its_final_invoice(unpack):
    market = unpack("0.1.0.tar.xz")
    with Path("market/reference/parameters.csv").open("a") as parameters:
        parameters.write("scope,market\nrules,2010\n")

    assert succeed(settlement("calculate", "run:30", DAY)).out == settlement("calculate", "market", DAY).out
    assert "Already committed" in succeed(market.run("2010-02-11", "preliminary")).out
    assert "nothing new to bill" in succeed(settlement("invoice", MONTH, "--stage", "preliminary")).out
    market.table("reference/accepted", "code reason", [("no_gmc_rate", "It has no GMC")])
    assert market.bill("final") == {("BUYER", "market"): "300.00", ("SELLER", "market"): "-300.00"}
    succeed(settlement("verify", "--no-replay"))


def test_weekly_invoices_follow_its_monthly_ones(unpack):
    unpack("0.1.0-rerun.tar.xz")
    monthly, market = listed("invoices"), weekly_market(Path("weekly"))
    succeed(market.run("2026-02-02", "preliminary"))

    assert bill("2026-02-18").keys() == {"BUYER", "SELLER"}

    weekly = listed("invoices", "2026-02")
    assert listed("invoices") == monthly + weekly and int(weekly[0]["number"]) == len(monthly) + 1
    succeed(settlement("payments", "clear", "--date", "2026-02-24", "--accept", "no_receipts"))
    assert weekly[0]["number"] in [row["invoice"] for row in listed("payments", "defaults")]
    assert listed("outdated", "2026-02") == []
    succeed(settlement("verify", "--no-replay"))


@pytest.mark.slow
def test_weekly_books_bill_on_after_the_changelog_s_steps(unpack):
    market, day = unpack("0.2.0-weeks.tar.xz"), "2026-02-27"
    assert "no_scope" in market.run(day, "final").err
    with Path("market/reference/parameters.csv").open("a") as parameters:
        parameters.write("scope,market\n")
    # The month was out of date already, since one of its days was run again.
    assert listed("outdated", "2026-02-01..2026-02-28", "--market", market) == []
    market.meter(day, plant=13)
    assert "no_gmc_rate" in market.run(day, "final").err

    succeed(market.run(day, "final", "--accept", "no_gmc_rate"))

    # The extra MWh at $50 is twelve intervals of $4.17, which the load bears as an offset.
    assert bill("2026-06-10") == {"BUYER": "50.04", "SELLER": "-50.04"}
    succeed(settlement("verify"))


def amounts_in(pdf):
    return re.findall(r"-?\$[\d,]+\.\d+", pdf_text(pdf))


def cells_of(workbook):
    return {page.title: list(page.values) for page in opened(workbook)}


def test_lost_invoices_and_statements_come_out_again_with_their_figures(unpack):
    unpack("0.1.0-rerun.tar.xz")
    parties = Path("home/store/parties")
    lost = [
        *parties.glob("*/invoices/*/*"),
        *(
            path
            for stem in (MONTH, DAY, "2010-02-20")
            for path in parties.glob(f"*/statements/*/{stem}-[a-z]*")
        ),
    ]
    issued = {path: path.read_bytes() for path in lost}
    assert {path.suffix for path in issued} >= {".pdf", ".json", ".csv", ".xlsx"}
    for path in lost:
        path.unlink()

    for stage in ("preliminary", "final", "rerun"):
        assert "nothing new to bill" in succeed(settlement("invoice", MONTH, "--stage", stage)).out

    for path, data in issued.items():
        if path.suffix == ".pdf":
            assert amounts_in(path.read_bytes()) == amounts_in(data)
        elif path.suffix == ".xlsx":
            assert cells_of(path.read_bytes()) == cells_of(data)
        else:
            assert path.read_bytes() == data
    succeed(settlement("verify", "--no-replay"))


def test_payment_files_that_were_booked_load_again(unpack):
    unpack("0.1.0-rerun.tar.xz")
    journal = listed("payments", "journal")

    succeed(settlement("payments", "load", "market/payments"))

    assert listed("payments", "journal") == journal


def test_statements_that_the_release_wrote_but_did_not_record_are_kept(unpack):
    unpack("0.1.0.tar.xz")
    written = {path: path.read_bytes() for path in Path("home/store/parties").glob(f"*/*/*/{DAY}-prel*.pdf")}
    with closing(sqlite3.connect("home/books.sqlite")) as books, books:
        assert books.execute("DELETE FROM documents WHERE key LIKE ?", [f"%{DAY}%"]).rowcount

    succeed(settlement("publish", DAY, "--stage", "preliminary"))

    assert written and all(path.read_bytes() == data for path, data in written.items())
    succeed(settlement("verify", "--no-replay"))
