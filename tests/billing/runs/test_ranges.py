"""A range holds days only, in every command that takes one."""

import pytest

import settlement as package
from tests.support.cli import settlement
from tests.support.small_market import DAY, listed, succeed

DAYS = ["2010-02-09", DAY, "2010-02-11"]
RANGE = "2010-02-09..2010-02-11"


def test_a_range_gives_the_lines_of_its_days(small_market):
    each = [row for day in DAYS for row in settlement("calculate", small_market, day).rows()]
    assert settlement("calculate", small_market, RANGE).rows() == each
    assert package.calculate(small_market.folder, RANGE).height == len(each) == 6


def test_a_range_that_spans_a_month_is_not_the_month(small_market):
    lines = settlement("calculate", small_market, "2010-02-01..2010-02-28").rows()
    assert (len(lines), {line["charge"] for line in lines}) == (56, {"energy.day_ahead"})


def test_every_missing_day_is_named_and_nothing_is_stored(small_market):
    for command in (["validate"], ["calculate"], ["run", "--stage", "preliminary"]):
        refused = settlement(*command, small_market, "2010-02-28..2010-03-02")
        assert refused.code == 1
        assert "2010-03-01 has no input" in refused.err and "2010-03-02 has no input" in refused.err
    assert listed("runs") == []


def test_a_range_is_run_published_listed_and_compared_by_the_day(small_market):
    assert "new runs of 3 of its 3 days" in succeed(small_market.run(RANGE, "final")).out
    assert "new runs of 0 of its 3 days" in succeed(small_market.run(RANGE, "final")).out
    assert "no final run of 2010-02-12" in settlement("publish", f"{DAY}..2010-02-12", "--stage", "final").err
    succeed(settlement("publish", RANGE, "--stage", "final"))
    assert [(run["period"], run["status"]) for run in listed("runs", RANGE)] == [
        (d, "published") for d in DAYS
    ]
    assert listed("lines", RANGE, "--stage", "final") == settlement("calculate", small_market, RANGE).rows()

    small_market.meter(DAY, plant="13.2")
    assert f"{DAY},final,BUYER,60.00" in settlement("outdated", RANGE, "--format", "csv").out
    assert "--stage rerun" in small_market.run(RANGE, "final").err
    assert "new runs of 1 of its 3 days" in succeed(small_market.run(RANGE, "rerun")).out


def test_explain_finds_the_day_of_a_line_in_a_range(small_market):
    small_market.meter(DAY, plant="13.2")
    assert f"day {DAY}" in succeed(settlement("explain", small_market, RANGE, "--charge", "neutrality")).out
    energy = ("explain", small_market, RANGE, "--charge", "energy.day_ahead", "--resource", "TOWN")
    assert "3 lines match. Choose one with --day" in succeed(settlement(*energy)).err
    assert "Due to the ISO" in succeed(settlement(*energy, "--day", DAY)).out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["runs", "2010-02-11..2010-02-09"], "ends before it begins"),
        (["runs", "2010-02..2010-03"], "days only"),
        (["runs", "2010-02-09.."], "is not a range"),
        (["runs", "2010-02-09..2100-02-09"], "ten years"),
        (["invoice", RANGE, "--stage", "final"], "range of days"),
    ],
)
def test_a_bad_or_misplaced_range_is_wrong_usage(arguments, cause, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    refused = settlement(*arguments)
    assert refused.code == 2 and cause in refused.err
