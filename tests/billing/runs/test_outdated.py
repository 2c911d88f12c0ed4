import csv
import io
import os
import shutil

from tests.support.cli import settlement
from tests.support.faults import contents
from tests.support.small_market import DAY, MONTH, listed, succeed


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


def test_a_run_of_kept_input_goes_by_the_market_that_it_came_from(small_market):
    succeed(small_market.run(DAY, "estimate"))
    succeed(settlement("run", "run:1", DAY, "--stage", "preliminary"))
    succeed(settlement("run", "run:2", DAY, "--stage", "final"))
    succeed(settlement("outdated"))
    small_market.meter(DAY, plant=18)

    found = settlement("outdated", "--format", "csv")
    assert found.code == 1 and f"3,{DAY},final,BUYER,300.00,changed: meter" in found.out


def test_a_changed_parameter_or_an_ended_row_is_found(small_market):
    succeed(small_market.run(DAY, "final"))
    small_market.parameters({"ferc.annual_charge": "0.50"})
    assert outdated()[0][-1] == "changed: parameters"

    small_market.parameters({})
    rows = [("SELLER", "Seller Power", ""), ("BUYER", "Buyer Light", "2010-02-09")]
    small_market.table("reference/parties", "party name valid_to", rows)
    assert "now refused" in outdated()[0][-1]


def test_a_change_that_keeps_a_files_size_and_time_is_found(small_market):
    succeed(small_market.run(DAY, "final"))
    path = small_market.folder / f"days/{DAY}/meter.csv"
    before = path.stat()
    small_market.meter(DAY, plant=18)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    assert path.stat().st_size == before.st_size and outdated()[0][-1] == "changed: meter"
