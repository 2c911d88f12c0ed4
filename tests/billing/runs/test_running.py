import shutil

import pytest

from settlement.billing.books.environment import Environment
from settlement.billing.runs import commit, running
from settlement.billing.runs.listing import latest_run
from settlement.billing.runs.requests import login
from settlement.core.period import Period, Stage
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, listed, succeed


def history():
    return [(row["period"], row["stage"], row["version"], row["status"]) for row in listed("runs")]


def nets(period, stage):
    return {(r["party"], r["charge"]): r["amount"] for r in listed("lines", period, "--stage", stage)}


@pytest.fixture
def settled(small_market, monkeypatch):
    """The periods that were really calculated."""
    periods, settle = [], running.result_of
    monkeypatch.setattr(
        running, "result_of", lambda s, *more: periods.append(str(s.period)) or settle(s, *more)
    )
    return periods


def test_a_run_stores_the_lines_that_calculate_gives(backend, small_market):
    small_market.meter(DAY, plant="13.2")
    succeed(small_market.run(DAY, "preliminary", "--reason", "First look"))

    stored = settlement("lines", DAY, "--stage", "preliminary", "--format", "csv")
    assert stored.out == settlement("calculate", small_market, DAY).out
    assert nets(DAY, "preliminary")["BUYER", "neutrality"] == "60.00"
    (run,) = listed("runs")
    assert (run["id"], run["reason"], run["software"]) == ("1", "First look", commit.VERSION)


def test_a_repeat_adds_nothing_even_if_the_files_were_saved_again(backend, small_market, settled):
    succeed(small_market.run(DAY, "preliminary"))
    stored = backend.environment.store.list()
    meter = small_market.folder / "days" / DAY / "meter.csv"
    header, *rows = meter.read_text().splitlines()
    meter.write_text("\n".join([header, *reversed(rows)]).replace(",12", ",12.000"))

    repeat = succeed(small_market.run(DAY, "preliminary"))

    assert (repeat.out, repeat.err) == (f"Already committed as run 1 ({DAY} preliminary, version 1).\n", "")
    assert (backend.environment.store.list(), settled) == (stored, [DAY])


def test_changed_input_supersedes_until_publication_freezes_the_stage(backend, small_market):
    for plant in (12, 18, 12):
        small_market.meter(DAY, plant=plant)
        succeed(small_market.run(DAY, "preliminary"))
    succeed(settlement("publish", DAY, "--stage", "preliminary"))
    succeed(small_market.run(DAY, "preliminary"))
    small_market.meter(DAY, plant=24)

    refused = small_market.run(DAY, "preliminary")

    assert refused.code == 1 and "--stage final" in refused.err
    assert [row[2:] for row in history()] == [("1", "superseded"), ("2", "superseded"), ("3", "published")]


def test_new_software_makes_a_new_version_but_repeats_a_frozen_stage(small_market, monkeypatch):
    succeed(small_market.run(DAY, "final"))
    monkeypatch.setattr(commit, "VERSION", "98.0")
    succeed(small_market.run(DAY, "final"))
    succeed(settlement("publish", DAY, "--stage", "final"))
    monkeypatch.setattr(commit, "VERSION", "99.0")
    succeed(small_market.run(DAY, "final"))

    assert [row["software"] for row in listed("runs")][1:] == ["98.0"]


def test_a_published_estimate_may_be_replaced(small_market):
    for plant in (12, 18):
        small_market.meter(DAY, plant=plant)
        succeed(small_market.run(DAY, "estimate"))
        succeed(settlement("publish", DAY, "--stage", "estimate"))

    assert [row[2:] for row in history()] == [("1", "published"), ("2", "published")]


def test_where_approval_is_required_nobody_approves_their_own_rerun(small_market, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_REQUIRE_APPROVAL", "true")

    own = settlement("run", small_market, DAY, "--stage", "rerun", "--reason", "x", "--approver", login())

    assert (own.code, "someone else must approve" in own.err) == (1, True)


def test_a_rerun_needs_a_final_a_reason_and_an_approver_and_may_repeat(small_market):
    assert "needs a final run" in small_market.run(DAY, "rerun").err
    succeed(small_market.run(DAY, "final"))
    unapproved = settlement("run", small_market, DAY, "--stage", "rerun", "--reason", "x", "--approver", " ")
    assert unapproved.code == 1 and "give --approver" in unapproved.err

    for plant in (18, 24):
        small_market.meter(DAY, plant=plant)
        succeed(small_market.run(DAY, "rerun"))
        succeed(settlement("publish", DAY, "--stage", "rerun"))

    assert [row[1:3] for row in history()] == [("final", "1"), ("rerun", "1"), ("rerun", "2")]
    assert listed("runs")[-1]["approver"] == "Controller"


def test_a_final_run_refuses_estimated_meter_data_unless_allowed(small_market):
    small_market.meter(DAY, town=None)
    assert "estimated" in succeed(small_market.run(DAY, "preliminary")).err

    refused = small_market.run(DAY, "final")

    assert refused.code == 1
    assert "--allow-estimates" in refused.err and "--accept estimated_meter_data" in refused.err
    succeed(small_market.run(DAY, "final", "--allow-estimates"))
    assert [row[1] for row in history()] == ["preliminary", "final"]


@pytest.mark.slow
def test_a_month_settles_again_only_the_day_that_changed(small_market, settled):
    small_market.parameters({"ferc.annual_charge": "0.50"})
    succeed(small_market.run(MONTH, "preliminary"))
    small_market.meter(DAY, town=24)
    settled.clear()

    succeed(small_market.run(MONTH, "preliminary"))
    succeed(small_market.run(MONTH, "preliminary"))

    assert settled == [DAY, MONTH]
    # 27 days of 12 MWh and one of 24, at $0.50.
    assert nets(MONTH, "preliminary") == {("BUYER", "ferc.annual_charge"): "174.00"}
    stored = settlement("lines", MONTH, "--stage", "preliminary", "--format", "csv")
    assert stored.out == settlement("calculate", small_market, MONTH).out


def test_a_final_takes_the_preliminarys_result_unless_its_files_or_its_store_have_changed(
    small_market, settled, home
):
    days = [DAY, "2010-02-11", "2010-02-12"]
    small_market.meter(days[2], town=13)
    succeed(small_market.run(f"{DAY}..{days[2]}", "preliminary"))
    small_market.meter(days[1], town=24)
    environment = Environment.from_variables()
    damaged = latest_run(environment, Period.parse(days[2]), Stage.PRELIMINARY)
    (home / "store" / damaged.objects["result/lines.parquet"]).unlink()
    settled.clear()

    succeed(small_market.run(f"{DAY}..{days[2]}", "final"))

    assert settled == days[1:]
    first, final = (
        latest_run(environment, Period.parse(DAY), Stage(stage)) for stage in ("preliminary", "final")
    )
    assert final.objects == first.objects
    succeed(settlement("verify"))


def test_a_month_takes_a_published_day_as_it_stands_and_warns(small_market):
    small_market.parameters({"ferc.annual_charge": "0.50"})
    for day in (DAY, "2010-02-11"):
        succeed(small_market.run(day, "preliminary"))
        succeed(settlement("publish", day, "--stage", "preliminary"))
    small_market.meter(DAY, town=24)
    shutil.rmtree(small_market.folder / "days/2010-02-11")

    warnings = succeed(small_market.run(MONTH, "preliminary")).err

    assert "out_of_date (2)" in warnings and DAY in warnings and "2010-02-11" in warnings
    assert nets(MONTH, "preliminary") == {("BUYER", "ferc.annual_charge"): "168.00"}


@pytest.mark.slow
def test_a_month_with_bad_days_names_them_all_and_stores_nothing(small_market, home):
    shutil.rmtree(small_market.folder / "days/2010-02-20")
    small_market.meter("2010-02-27", town="lots")
    small_market.table("days/2010-02-28/lmps", "market node hour lmp", [("DA", "N2", 1, 30)])

    refused = small_market.run(MONTH, "preliminary")

    assert refused.code == 1
    assert all(text in refused.err for text in ("2010-02-20", "2010-02-27/meter.csv, row 3", "N1"))
    assert not home.exists()


def test_a_run_keeps_its_input_when_the_market_is_gone(small_market):
    small_market.meter(DAY, plant=18)
    succeed(small_market.run(MONTH, "preliminary"))
    expected = settlement("calculate", small_market, DAY).out
    shutil.rmtree(small_market.folder)

    assert [succeed(settlement("calculate", run, DAY)).out for run in ("run:10", "run:29")] == [expected] * 2
    assert "holds no input for 2010-02-11" in settlement("calculate", "run:10", "2010-02-11").err
    for run, cause in {"run:30": "no run 30", "run:x": "not a run's id", f"run:{10**17}": "no run"}.items():
        assert cause in settlement("calculate", run, DAY).err


def test_listings_of_no_books_are_empty_and_create_nothing(home):
    header = "number,party,kind,month,stage,date,payment_date,total,uri\n"
    assert settlement("invoices", "--format", "csv").out == header
    assert listed("runs") == listed("outdated") == []
    for command in ("lines", "publish", "invoice"):
        refused = settlement(command, MONTH, "--stage", "final")
        assert refused.code == 1 and f"{MONTH} has no final run" in refused.err
    assert not home.exists()
