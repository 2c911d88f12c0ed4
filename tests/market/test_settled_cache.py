"""A look keeps what it settled, and finds it again only while nothing that bears on it has changed."""

import json
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from settlement.core.period import Period, Stage
from settlement.engine import periods
from settlement.engine.options import A_LOOK, Options
from settlement.market.folder import MarketFiles
from settlement.storage.folder import Folder
from tests.market.markets import BEEP, NODAL, RESOURCES, whole

DAY, FOLDER = Period.parse(NODAL), f"days/{NODAL}"
SCHEDULES = "resource,market,hour,mwh / G,DA,1,{0} / L,DA,1,{0}"
FED = f"day,resource,hour,mwh / {NODAL},G,1,7"


@pytest.fixture
def folder(market):
    prices = [
        f"N1,DA,1,,30 / N1,RT,1,{interval},40" if interval == 1 else f"N1,RT,1,{interval},40"
        for interval in range(1, 13)
    ]
    found = market(NODAL).write("parameters", "name,value / scope,participant")
    return found.write("lmps", " / ".join(["node,market,hour,interval,lmp", *prices]))


@pytest.fixture
def worked(monkeypatch):
    """The periods that were worked out, and not found."""
    seen, gated = [], periods.gated
    monkeypatch.setattr(periods, "gated", lambda *given: seen.append(given[0].period) or gated(*given))
    return seen


def look(market, options=A_LOOK, period=DAY, **more):
    market = market if isinstance(market, MarketFiles) else MarketFiles(market.path)
    attempts = periods.attempt_each(market, period.parts, options, **more)
    return [whole(each.settled) if each.settled else each.errors for each in attempts]


def uncached(monkeypatch, *given, **more):
    with monkeypatch.context() as patch:
        patch.setenv("SETTLEMENT_CACHE", "off")
        return look(*given, **more)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("schedules", SCHEDULES.format(20)),
        ("resources", f"{RESOURCES} / G,B,generator,Z,N,N1,100 / L,B,load,Z,N,N1,"),
        ("feeds/meter/a.csv", FED),
        ("price_files/a.csv", "not,prices / 1,2"),
        (f"{FOLDER}/meter (1).csv", FED),
        (f"{FOLDER}/old/meter.csv", FED),
        (f"{FOLDER} (1)/meter.csv", FED),
        ("days/meter.csv", FED),
        ("months/2024-06/meter.csv", FED),
        ("./meter.csv", FED),
        ("feed/meter/a.csv", FED),
    ],
)
def test_a_change_to_any_file_is_seen_even_if_nothing_reads_it(folder, monkeypatch, name, content):
    before = look(folder)
    folder.write(name, content)
    assert look(folder) == uncached(monkeypatch, folder) != before


def test_a_day_is_found_again_after_what_does_not_bear_on_it(folder, worked):
    before = look(folder)
    for name in ("days/2024-06-15/meter.csv", "statements/a.csv", f"{FOLDER}/_READY"):
        folder.write(name, FED)
    assert look(folder) == before and before[0][0]["lines"][1] and worked == [DAY]


@pytest.mark.parametrize("period", [BEEP, NODAL, "2024-06"])
def test_the_fingerprint_covers_all_that_a_snapshot_asks_for(market, period):
    folder, asked = market(period), []

    class Noting(Folder):
        def _path(self, key):
            asked.append(key)
            return super()._path(key)

    for other in ("days/2003-06-15", "days/2003-06-17", "days/2024-06-13"):
        folder.write(f"{other}/schedules.csv", SCHEDULES.format(5))
    for other in ("2003-06", "2024-04", "2024-05", "2024-06"):
        folder.write(f"months/{other}/pir_exports.csv", "resource,export_share")
    folder.write("feeds/meter/a.csv", FED).write("reference/old/parties.csv", "party / A")
    folder.write("feed/meter/a.csv", FED).write("archive/a.csv", FED).write("./all.zip", "")
    MarketFiles(folder.path, location=Noting(folder.path)).fingerprint(Period.parse(period), {})
    covered = {*asked}
    asked.clear()
    MarketFiles(folder.path, location=Noting(folder.path)).snapshot(Period.parse(period))
    # The folder of a period that is not there is known by its section's listing.
    assert asked and not {key for key in asked if (folder.path / key).exists()} - covered


def test_what_is_asked_is_in_the_key(folder, worked):
    folder.write("feeds/meter/T+70B/a.csv", FED)
    market = MarketFiles(folder.path)
    asked = [
        (market, A_LOOK),
        (market, Options(estimate=True)),
        (market, Options(accept=["unread_table"])),
        (market, Options(overrides={"rules": "2010"})),
        (market.as_of("T+9B"), A_LOOK),
        (market.as_of({DAY.first: "T+70B"}), A_LOOK),
        (market.as_of(known_on=date(2024, 6, 20)), A_LOOK),
        (market.with_contracts([DAY.first]), A_LOOK),
    ]
    assert [look(*each) for each in asked] == [look(*each) for each in asked] and len(worked) == len(asked)
    assert look(market, volumes=True) != look(market)


def test_an_accepted_problem_is_refused_again_without_its_flag(folder):
    folder.write(f"{FOLDER}/meter (1).csv", FED)
    accepting = Options(accept=["unread_table"])
    assert look(folder, accepting) == look(folder, accepting)
    assert [problem.code for problem in look(folder)[0]] == ["unread_table"]


def test_the_users_suites_are_in_the_key(folder, monkeypatch, tmp_path):
    (suites := tmp_path / "suites").mkdir()
    monkeypatch.setenv("SETTLEMENT_EXPECTATIONS", str(suites))
    found = []
    for most in (100, 1):
        rule = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "mwh", "max_value": most}}
        (suites / "schedules.json").write_text(json.dumps({"expectations": [rule]}))
        found += periods.attempt_each(MarketFiles(folder.path), [DAY])
    assert [bool(each.errors) for each in found] == [False, True]


def test_only_a_look_at_files_by_our_own_code_is_kept(folder, worked):
    frames = {"parties": pl.DataFrame({"party": ["A", "B"], "name": ["Alder", "Birch"]})}
    for _ in range(2):
        look(folder, replace(Options.of_run(Stage.PRELIMINARY), in_full=False))
        look(MarketFiles(folder.path, frames))
        look(folder, determinants=lambda _: [pl.DataFrame()])
    assert len(worked) == 6


def test_input_that_was_read_before_a_change_is_not_kept_as_the_input_after_it(folder, monkeypatch):
    opened = MarketFiles(folder.path)
    opened.snapshot(DAY)
    folder.write("resources", f"{RESOURCES} / G,B,generator,Z,N,N1,100 / L,B,load,Z,N,N1,")
    assert look(opened) != look(folder) == uncached(monkeypatch, folder)


def test_nor_is_a_file_that_is_saved_and_restored_while_the_day_is_read(folder, monkeypatch):
    class Saving(Folder):
        def read(self, key, most_bytes=None):
            data = super().read(key, most_bytes)
            return data.replace(b",10", b",20") if key.endswith("schedules.csv") else data

    odd = look(MarketFiles(folder.path, location=Saving(folder.path)))
    assert odd != look(folder) == uncached(monkeypatch, folder)


@pytest.mark.slow
def test_a_month_is_settled_again_with_the_day_that_changed(folder, monkeypatch, worked):
    for day in DAY.month.days:
        for name in ("schedules.csv", "lmps.csv"):
            folder.write(f"days/{day}/{name}", (folder.path / FOLDER / name).read_bytes())
    before = look(folder, period=DAY.month)
    worked.clear()
    assert look(folder, period=DAY.month) == before and not worked
    after = look(folder.write("schedules", SCHEDULES.format(20)), period=DAY.month)
    assert worked == [DAY, DAY.month] and after == uncached(monkeypatch, folder, period=DAY.month)
