import csv
import io
import os
import shutil

import pytest

from settlement.billing.books.environment import Environment
from settlement.billing.runs import markets
from settlement.billing.runs.outdated import outdated_runs
from settlement.billing.runs.stamps import SourceStamps
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from tests.support.cli import settlement
from tests.support.faults import contents
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed


def outdated(*more):
    outcome = settlement("outdated", *more, "--format", "csv")
    assert outcome.code == 1, outcome.err
    return [tuple(row[1:]) for row in csv.reader(io.StringIO(outcome.out))][1:]


def test_it_shows_the_change_by_party_and_stores_nothing(backend, small_market):
    small_market.parameters({"ferc.annual_charge": "0.50"})
    succeed(small_market.run(MONTH, "preliminary"))
    assert listed("outdated") == []
    before = contents(backend.environment)
    small_market.meter(DAY, plant=18, town=18)

    assert outdated() == [
        (DAY, "preliminary", "BUYER", "300.00", "changed: meter"),
        (DAY, "preliminary", "SELLER", "-300.00", "changed: meter"),
        (MONTH, "preliminary", "BUYER", "3.00", f"changed days: {DAY}"),
    ]
    assert contents(backend.environment) == before

    succeed(small_market.run(DAY, "final"))
    assert outdated() == [(MONTH, "preliminary", "BUYER", "3.00", f"changed days: {DAY}")]


def test_reference_data_counts_only_while_in_force(small_market):
    succeed(small_market.run(DAY, "final"))
    columns, known = "party name valid_from", [("BUYER", "Buyer Light", ""), ("SELLER", "Seller Power", "")]
    small_market.table("reference/parties", columns, [*known, ("LATER", "Later", "2010-03-01")])
    small_market.table(
        "reference/payments_calendar", "trading_day final_statement", [("2011-01-01", "2011-04-01")]
    )
    assert listed("outdated") == []

    small_market.table("reference/parties", columns, [*known, ("NOW", "Now", DAY)])
    assert outdated() == [(DAY, "final", "", "0.00", "changed: parties")]


def test_a_market_that_moved_is_reported_and_may_be_named(small_market, tmp_path):
    succeed(small_market.run(DAY, "final"))
    moved = shutil.move(small_market.folder, tmp_path / "moved")

    ((*row, cause),) = outdated(MONTH)

    assert row == [DAY, "final", "", ""] and "now refused" in cause
    assert listed("outdated", "--market", moved) == []


def test_the_quick_look_settles_nothing(small_market, monkeypatch):
    succeed(small_market.run(DAY, "final"))
    small_market.meter(DAY, plant=18)
    monkeypatch.delattr("settlement.billing.runs.outdated.settle")

    (found,) = outdated_runs(Environment.from_variables(), Period.parse(MONTH), changes=False)

    assert (found.run.id, found.change_cents) == (1, None)


def test_a_run_of_kept_input_goes_by_the_market_that_it_came_from(small_market):
    succeed(small_market.run(DAY, "estimate"))
    succeed(settlement("run", "run:1", DAY, "--stage", "preliminary"))
    succeed(settlement("run", "run:2", DAY, "--stage", "final"))
    succeed(settlement("outdated"))
    small_market.meter(DAY, plant=18)

    found = settlement("outdated", "--format", "csv")
    assert found.code == 1 and f"3,{DAY},final,BUYER,300.00,changed: meter" in found.out


def test_files_that_have_not_changed_are_not_read(small_market, monkeypatch):
    succeed(small_market.run(MONTH, "preliminary"))
    small_market.write("2010-03-01")
    rows = [("SELLER", "Seller Power", "", ""), ("BUYER", "Buyer Light", "", "2010-12-31")]
    small_market.table(
        "reference/parties", "party name valid_from valid_to", [*rows, ("C", "C", "2010-03-01", "")]
    )
    monkeypatch.setattr(markets, "MarketFiles", MarketFiles)
    monkeypatch.delattr(MarketFiles, "snapshot")

    assert listed("outdated") == []


def test_a_changed_parameter_or_an_ended_row_is_found(small_market):
    succeed(small_market.run(DAY, "final"))
    small_market.parameters({"ferc.annual_charge": "0.50"})
    assert outdated()[0][-1] == "changed: parameters"

    (small_market.folder / "reference/parameters.csv").unlink()
    rows = [("SELLER", "Seller Power", ""), ("BUYER", "Buyer Light", "2010-02-09")]
    small_market.table("reference/parties", "party name valid_to", rows)
    assert "now refused" in outdated()[0][-1]


def test_no_stamp_holds_for_a_copy_or_for_another_release(small_market, tmp_path, monkeypatch):
    def stamp(folder):
        return SourceStamps(MarketFiles(folder)).of(Period.parse(DAY))

    before = stamp(small_market.folder)
    assert stamp(shutil.copytree(small_market.folder, tmp_path / "copy")) != before
    monkeypatch.setattr("settlement.billing.runs.stamps.VERSION", "0.0.1")
    assert stamp(small_market.folder) != before


def test_a_change_that_keeps_a_files_size_and_time_is_found(small_market):
    succeed(small_market.run(DAY, "final"))
    path = small_market.folder / f"days/{DAY}/meter.csv"
    before = path.stat()
    small_market.meter(DAY, plant=18)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    assert path.stat().st_size == before.st_size and outdated()[0][-1] == "changed: meter"


@pytest.mark.parametrize(
    ("period", "name"),
    [
        (DAY, "feeds/meter/2010/february"),
        (DAY, "price_files/download"),
        (DAY, f"days/{DAY}/adjustments"),
        ("2003-02-10", "days/2003-02-09/schedules"),
        ("2003-02-10", "days/2003-02-11/schedules"),
        ("2010-03", "months/2010-01/pir_exports"),
    ],
)
def test_any_file_that_a_period_may_draw_on_changes_its_stamp(tmp_path, period, name):
    def stamp():
        return SourceStamps(MarketFiles(market.folder)).of(Period.parse(period))

    market = SmallMarket(tmp_path / "market").write(DAY)
    before = stamp()
    assert before and stamp() == before
    market.table(name, "resource", [])
    assert stamp() not in (None, before)


def test_the_stamp_of_a_folder_changes_with_any_object_in_it(backend):
    store = backend.environment.store
    store.write("days/a/meter.csv", b"1")
    before = store.stamp("days/a/")
    store.write("days/ab/meter.csv", b"1")
    assert before and store.stamp("days/a/") == before
    store.write("days/a/meter.csv", b"2")
    assert store.stamp("days/a/") not in (None, before)
