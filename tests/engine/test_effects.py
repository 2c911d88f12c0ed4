"""What each purpose does with each effect, on every front that needs no Airflow."""

import re
import subprocess
import sys
from datetime import date

import pytest

import settlement as package
from settlement.core import clock
from settlement.core.errors import InputError
from settlement.core.period import Period
from settlement.engine.periods import attempt_each
from settlement.market.folder import MarketFiles
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, SmallMarket, listed, succeed

OTHER_DAY = "2010-02-11"


@pytest.fixture
def market(tmp_path):
    return SmallMarket(tmp_path / "market").write(DAY)


def refusal(outcome):
    """The codes that a command was refused for."""
    _, _, error = outcome.err.partition("error: ")
    assert outcome.code == bool(error), outcome.err
    return re.findall(r"^(\w+) \(\d+\):", error, re.MULTILINE)


def current_market(folder, day):
    market = SmallMarket(folder / "market").write(day)
    market.table(f"days/{day}/lmps", "market node hour lmp congestion loss", [("DA", "N1", 1, 30, 0, 0)])
    return market


def unread_table(market):
    market.table(f"days/{DAY}/adjustments (1)", "party reason amount", [("BUYER", "Late fee", 5)])


# The code, how to cause it, and how many of a look, a preliminary and a final let it through.
PROBLEMS = [
    ("impossible_meter_reading", lambda market: market.meter(DAY, town=12_000_000), 0),
    ("unread_table", unread_table, 0),
    ("load_in_another_unit", lambda market: market.meter(DAY, town=1200), 1),
    ("estimated_meter_data", lambda market: market.meter(DAY, town=None), 2),
    ("metered_load_far_from_its_schedule", lambda market: market.meter(DAY, town=1199), 3),
]


@pytest.mark.parametrize(("code", "spoil", "passes"), PROBLEMS, ids=[each[0] for each in PROBLEMS])
def test_each_purpose_stops_at_its_effects(market, code, spoil, passes):
    spoil(market)
    looks = [
        settlement("calculate", market, DAY),
        settlement("explain", market, DAY, "--charge", "energy.day_ahead", "--party", "BUYER"),
        settlement("what-if", market, DAY, "--set", "bid_floor=-1"),
        market.run(DAY, "estimate"),
    ]
    preliminaries = [settlement("validate", market, DAY), market.run(DAY, "preliminary")]
    finals = [settlement("validate", market, DAY, "--stage", "final"), market.run(DAY, "final")]

    for purpose, outcomes in enumerate([looks, preliminaries, finals]):
        for outcome in outcomes:
            assert (code in refusal(outcome)) == (purpose >= passes) == bool(outcome.code), outcome.err
    assert code in looks[0].err
    assert len(listed("runs")) == passes


def test_python_refuses_and_accepts_as_the_command_does(market):
    unread_table(market)
    for calculate in (
        lambda **more: package.calculate(market.folder, DAY, **more),
        lambda **more: package.Market(market.folder).calculate(DAY, **more),
    ):
        with pytest.raises(InputError) as refused:
            calculate()
        assert refused.value.acceptable == ["unread_table"]
        assert calculate(accept="unread_table").height == 2


def test_a_refusal_names_every_flag_at_once_and_the_books_record_them(market, monkeypatch):
    monkeypatch.setenv("LOGNAME", "ana")
    unread_table(market)
    market.meter(DAY, plant=None, town=1200)

    flags = market.run(DAY, "final").err.partition("add: ")[2].partition("\n")[0].split()

    assert flags[1::2] == ["unread_table", "load_in_another_unit", "estimated_meter_data"]
    assert refusal(market.run(DAY, "final", *flags[:2], "--allow-estimates")) == ["load_in_another_unit"]
    succeed(market.run(DAY, "final", *flags))
    assert listed("runs")[0]["accepted"] == (
        "estimated_meter_data by ana, load_in_another_unit by ana, unread_table by ana"
    )
    for command in (
        ("run", market, DAY, "--stage", "final"),
        ("calculate", "run:1", DAY),
        ("outdated",),
        ("verify",),
    ):
        succeed(settlement(*command))


def test_an_error_of_the_gate_cannot_be_accepted(market):
    market.meter(DAY, town=12_000_000)
    market.table("reference/accepted", "code reason", [("impossible_meter_reading", "Trust me")])
    refused = settlement("calculate", market, DAY, "--accept", "impossible_meter_reading")
    assert refusal(refused) == ["impossible_meter_reading"] and "--accept" not in refused.err


def test_a_day_that_the_gate_refuses_has_no_lines_and_the_next_keeps_its_own(market):
    market.write(OTHER_DAY).meter(DAY, town=12_000_000)
    refused, passed = attempt_each(MarketFiles(str(market)), [Period.parse(DAY), Period.parse(OTHER_DAY)])
    assert refused.settled is None and {each.code for each in refused.errors} == {"impossible_meter_reading"}
    assert passed.settled.result.lines.equals(package.calculate(str(market), OTHER_DAY))


@pytest.mark.parametrize(
    ("resource", "last", "refused"),
    [("TOWN", DAY, False), ("", "", False), ("PLANT", "", True), ("TOWN", "2010-02-09", True)],
)
def test_the_table_accepts_a_problem_for_its_resource_and_days_alone(market, resource, last, refused):
    market.meter(DAY, town=1200)
    rows = [("load_in_another_unit", resource, "A new smelter", last), ("no_gmc_rate", "", "None", "")]
    market.table("reference/accepted", "code resource reason valid_to", rows)

    assert refusal(market.run(DAY, "preliminary")) == ["load_in_another_unit"] * refused


def test_a_whole_market_needs_a_gmc_rate_which_may_be_zero(tmp_path):
    day = "2026-03-10"
    market = current_market(tmp_path, day)
    (market.folder / "reference/accepted.csv").unlink()
    assert refusal(market.run(day, "preliminary")) == ["no_gmc_rate"]

    names = ("market_services", "system_operations", "crr_services", "trade_fee")
    market.parameters({f"gmc.{name}": 0 for name in names})
    succeed(market.run(day, "preliminary"))


def test_under_the_rules_of_2010_it_is_the_month_that_needs_a_gmc_rate(tmp_path):
    market = SmallMarket(tmp_path / "market").write(MONTH)
    (market.folder / "reference/accepted.csv").unlink()

    assert refusal(market.run(MONTH, "final")) == ["no_gmc_rate"]


def test_a_correction_that_is_not_read_is_no_repeat(market):
    succeed(market.run(DAY, "final"))
    unread_table(market)

    assert refusal(market.run(DAY, "rerun")) == ["unread_table"]
    assert "adjustments (1).csv" in settlement("outdated").out


def test_a_note_on_a_file_does_not_hide_a_row_that_it_drops_later(market):
    file = market.folder / f"days/{DAY}/adjustments.csv"
    table = "party,reason,amount,remark\nBUYER,Late fee,5,x\n"
    file.write_text(table)
    assert "unknown_column" in succeed(market.run(DAY, "final")).err
    file.write_text("BUYER,Correction,700,x\n" + table)

    assert refusal(market.run(DAY, "rerun")) == ["row_not_read"]


def test_a_market_with_no_scope_is_refused_with_the_row_to_add(market):
    (market.folder / "reference/parameters.csv").unlink()
    refused = settlement("calculate", market, DAY)
    assert refusal(refused) == ["no_scope"] and "scope,participant" in refused.err


@pytest.mark.parametrize(
    ("rows", "charged"),
    [
        ([], True),
        ([("rules", "2010", "", "")], False),
        ([("rules", "2010", "", "2026-02-28")], True),
        ([("rules", "2010", "2026-04-01", "")], True),
        ([("rules", "2010", "2026-03-01", "2026-03-31")], False),
    ],
)
def test_the_current_rules_settle_a_day_that_no_row_gives_others(tmp_path, rows, charged):
    day = "2026-03-10"
    market = current_market(tmp_path, day)
    market.table(
        "reference/parameters", "name value valid_from valid_to", [("scope", "market", "", ""), *rows]
    )
    market.table("reference/fees", "fee code basis rate", [("own", "9001", "demand", 1)])

    assert ("fee.own" in succeed(settlement("calculate", market, day)).out) == charged


def test_a_day_that_has_not_ended_is_not_run(market, monkeypatch):
    monkeypatch.setattr(clock, "today", lambda: date(2010, 2, 10))
    for period in (DAY, MONTH, f"2010-02-09..{DAY}"):
        assert refusal(market.run(period, "final")) == ["day_not_over"]
    monkeypatch.setattr(clock, "today", lambda: date(2010, 2, 11))
    succeed(market.run(DAY, "final"))


@pytest.mark.parametrize("day", [DAY, OTHER_DAY, "2009-12-01"])
def test_another_markets_day_needs_accepting_wherever_its_folder_lies(market, day):
    succeed(market.run(DAY, "preliminary"))
    market.write(day)
    for file in market.folder.rglob("*.csv"):
        file.write_text(file.read_text().replace("PLANT", "DAM").replace("TOWN", "CITY"))

    assert refusal(market.run(day, "final")) == ["another_market"]
    succeed(market.run(day, "final", "--accept", "another_market"))
    assert "another_market" in listed("runs")[-1]["accepted"]


def test_the_same_market_may_move_and_change_some_resources(market, tmp_path):
    succeed(market.run(DAY, "preliminary"))
    moved = SmallMarket(market.folder.rename(tmp_path / "moved"))
    for file in moved.folder.rglob("*.csv"):
        file.write_text(file.read_text().replace("PLANT", "DAM"))
    succeed(moved.run(DAY, "final"))


def test_a_look_at_doubtful_input_does_not_import_great_expectations(market):
    market.meter(DAY, town=1200)
    program = f"import settlement, sys; settlement.calculate({str(market)!r}, {DAY!r}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "load_in_another_unit" in done.stderr and "great_expectations" not in done.stdout.split()
