"""The cache spares work, and can never change a result."""

import os
import random
import shutil
import subprocess
import sys
from datetime import date

import pytest

from settlement.core.errors import InputError, UnavailableError
from settlement.core.period import Period
from settlement.core.progress import shown_progress
from settlement.engine.periods import settle_each
from settlement.market import cache
from settlement.market.folder import MarketFiles
from settlement.market.statements.iso_statements import read_statements
from tests.market.downloads import oasis_csv, zipped
from tests.market.markets import NODAL, lines, texts, whole

DAYS = Period.parse_range(f"{NODAL}..2024-06-15")
METER, DATED = "feeds/meter/a.csv", "day,resource,hour,mwh"


@pytest.fixture
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_CACHE", str(tmp_path / "cache"))
    return lambda: sorted((tmp_path / "cache").glob("*/*"))


@pytest.fixture
def parsed():
    """The files that were parsed, as their progress names them."""
    names = []
    before = shown_progress.set(lambda what, done, steps: names.append(what.removeprefix("Reading ")))
    yield names
    shown_progress.reset(before)


def scatter(folder, chance, under, header, rows):
    """Deals the rows into files and zips."""
    chance.shuffle(rows)
    count = chance.randint(1, 3)
    files = {f"{n}.csv": lines(" / ".join([header, *rows[n::count]])) for n in range(count)}
    for name, content in ({"all.zip": zipped(files)} if chance.random() < 0.5 else files).items():
        folder.write(under + name, content)


def random_market(folder, chance):
    def written(day):
        return format(day, chance.choice(["%Y-%m-%d", "%m/%d/%Y", "%d-%b-%Y"]))

    def number():
        return f"{chance.uniform(1, 50):.3f}"

    folder.write("parameters", "name,value / scope,participant")
    shutil.rmtree(folder.path / "days")
    hours = [(day, hour) for day in DAYS.days for hour in (1, 2)]
    for under, extra, value in (
        ("meter/", "", ""),
        ("meter/T+70B/", "", ""),
        ("schedules/", ",market", ",DA"),
    ):
        rows = [f"{written(day)},G,{hour},{number()}{value}" for day, hour in hours]
        scatter(folder, chance, f"feeds/{under}", DATED + extra, rows)
    for run, minutes in (("DAM", 60), ("RTPD", 15), ("RTM", 5)):
        starts = (f"{day}T{hour + 6:02}:{at:02}" for day, hour in hours for at in range(0, 60, minutes))
        header, *rows = oasis_csv(run, *((start, "N1", "LMP", number()) for start in starts)).decode().split()
        scatter(folder, chance, f"price_files/{run}/", header, rows)
    rows = [f"{written(day)},6011,{hour},{number()[:-1]}" for day, hour in hours]
    scatter(folder, chance, "statements/T+9B/", "day,code,hour,amount", rows)


def outcome(market):
    found = [whole(settled) for settled in settle_each(market, DAYS.each_day)]
    cited = [market.snapshot(day).table("meter").rows() for day in DAYS.each_day]
    return found, cited, read_statements(market, DAYS).rows.rows()


def damage(paths, chance):
    contents = [path.read_bytes() for path in paths]
    for path, data in zip(paths, contents, strict=True):
        at = chance.randrange(len(data))
        flipped = data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]
        zeroed = data[:at] + bytes(64) + data[at + 64 :]
        path.write_bytes(chance.choice([flipped, flipped, zeroed, data[:at], chance.choice(contents)]))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_a_cold_cache_a_warm_one_a_damaged_one_and_none_give_the_same(
    market, monkeypatch, entries, parsed, seed
):
    folder, chance = market(NODAL), random.Random(seed)
    random_market(folder, chance)
    cold, files = outcome(MarketFiles(folder.path)), len(parsed)
    assert cold[0] and len(entries()) - len(DAYS.days) == len(set(parsed)) == files
    assert outcome(MarketFiles(folder.path)) == cold and len(parsed) == files
    damage(entries(), chance)
    assert outcome(MarketFiles(folder.path)) == cold
    chance.choice(sorted(path for path in folder.path.glob("feeds/meter/T+70B/*"))).unlink()
    changed = outcome(MarketFiles(folder.path))
    monkeypatch.setenv("SETTLEMENT_CACHE", "off")
    parsed.clear()
    assert outcome(MarketFiles(folder.path)) == changed != cold and len(parsed) == files - 1


def test_no_damage_to_any_byte_of_an_entry_changes_a_row(market, entries):
    folder = market(NODAL).write("price_files/a.csv", oasis_csv("DAM", (f"{NODAL}T07:00", "N1", "LMP", "30")))
    day, chance = date.fromisoformat(NODAL), random.Random(0)
    expected, (entry,) = MarketFiles(folder.path).quotes(day), entries()
    sound = entry.read_bytes()
    for at in chance.sample(range(len(sound)), 25):
        entry.write_bytes(sound[:at] + bytes([sound[at] ^ 255]) + sound[at + 1 :])
        assert MarketFiles(folder.path).quotes(day).equals(expected)


def test_a_file_is_known_by_its_content_and_not_by_its_size_or_time(market, entries):
    folder = market(NODAL).write(METER, f"{DATED} / {NODAL},G,1,10")
    before = (folder.path / METER).stat()
    assert folder.rows("meter", "mwh") == ["10"]
    folder.write(METER, f"{DATED} / {NODAL},G,1,20")
    os.utime(folder.path / METER, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert folder.rows("meter", "mwh") == ["20"]


def test_what_else_bears_on_a_parse_is_in_the_key(market, monkeypatch, entries, parsed):
    folder = market(NODAL).write(METER, f"interval_start,minutes,resource,A,B / {NODAL} 00:00,60,G,1,2")
    folder.write("column_names", "table,name,column / meter,A,mwh")
    with pytest.raises(InputError):
        folder.snapshot()
    folder.write("parameters", "name,value / scope,market / local_timestamps,true")
    assert folder.rows("meter", "mwh") == ["1"]
    assert folder.write("column_names", "table,name,column / meter,B,mwh").rows("meter", "mwh") == ["2"]
    monkeypatch.setattr(cache, "_release", lambda: "another")
    assert folder.rows("meter", "mwh") == ["2"] and parsed == [METER] * 4


@pytest.mark.slow
def test_another_process_finds_the_entries(market, entries, parsed):
    folder = market(NODAL)
    random_market(folder, random.Random(0))
    subprocess.run(
        [sys.executable, "-m", "settlement", "status", folder.path, NODAL], capture_output=True, check=False
    )
    assert outcome(MarketFiles(folder.path))[0] and parsed == []


def test_the_cache_may_be_deleted_during_a_command(market, entries):
    folder = market(NODAL).write(METER, f"{DATED} / {NODAL},G,1,10 / 2024-06-15,G,1,20")
    first, second = (MarketFiles(folder.path) for _ in range(2))
    for opened in (first, second):
        opened.snapshot(DAYS.each_day[0])
    shutil.rmtree(entries()[0].parent)
    assert texts(first.snapshot(DAYS.each_day[1]).table("meter"), "mwh") == ["20"]
    folder.write(METER, f"{DATED} / 2024-06-15,G,1,30")
    with pytest.raises(UnavailableError, match="changed while it was being read"):
        second.snapshot(DAYS.each_day[1])


def test_the_cache_is_private_and_bounded(market, monkeypatch, entries):
    folder = market(NODAL).write(METER, f"{DATED} / {NODAL},G,1,10")
    folder.snapshot()
    (entry,) = entries()
    assert (entry.parent.stat().st_mode & 0o777, entry.stat().st_mode & 0o777) == (0o700, 0o600)
    monkeypatch.setattr(cache, "MOST_BYTES", entry.stat().st_size * 2.5)
    for hour in range(2, 6):
        folder.write(f"feeds/meter/{hour}.csv", f"{DATED} / {NODAL},G,{hour},10")
    assert folder.rows("meter", "mwh") == ["10"] * 5 and len(entries()) == 2


def test_a_cache_that_cannot_be_made_stops_nothing(market, monkeypatch):
    folder = market(NODAL).write(METER, f"{DATED} / {NODAL},G,1,10")
    monkeypatch.setenv("SETTLEMENT_CACHE", str(folder.path / METER))
    assert folder.rows("meter", "mwh") == ["10"]
