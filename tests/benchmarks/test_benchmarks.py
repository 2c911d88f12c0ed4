"""That the benchmark measures what it says, at a toy size. No test here judges a time."""

import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from benchmarks.processes import BenchmarkError, Command, script
from benchmarks.replicate import replicate
from settlement.billing.runs.markets import open_market
from settlement.core.period import Period
from settlement.engine.periods import calculate_lines
from tests.support.cases import CASES, expected_lines

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_a_day_s_measures_make_a_markdown_table():
    measures = ["startup", "floor", "duckdb", "explain", "scaling"]
    sizes = ["--market=nodal", "--resources=20", "--parties=3", "--repeats=1"]
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks", *measures, *sizes], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    table = done.stdout.splitlines()[2:]
    assert [row.count("|") for row in table] == [8] * 10
    assert "imports none of them" in table[2]
    assert "same lines" in table[5]


def test_each_copy_of_a_replicated_resource_gets_the_original_s_lines(tmp_path):
    replicate(CASES / "phase1b-day/market", tmp_path, resources=39, parties=8)
    lines = calculate_lines(open_market(str(tmp_path)), Period.parse("2005-10-30")).lines
    wanted = (pl.col("charge") == "imbalance.uninstructed_tier2") & (pl.col("amount") != 0)
    original = expected_lines("phase1b-day", "2005-10-30").filter(wanted)
    assert sorted(lines.filter(wanted)["amount"]) == sorted(list(original["amount"]) * 3)
    assert lines.filter(wanted)["party"].n_unique() == 8


def test_the_floor_writes_as_many_lines_as_asked(tmp_path):
    files = (CASES / "nodal-day/market/days/2010-07-15").glob("*.csv")
    script("floor.py", 7001, *files, output=tmp_path / "lines.csv").run()
    assert pl.read_csv(tmp_path / "lines.csv").shape == (7001, 11)


def test_a_cent_s_difference_fails_the_comparison(tmp_path):
    for name, amount in (("ours", "2.50"), ("same", "2.5"), ("other", "2.51")):
        (tmp_path / name).write_text(f"party,quantity,price,amount\nA,1,2.5,{amount}\n")
    Command((ROOT / "benchmarks/same_lines.py", tmp_path / "ours", tmp_path / "same")).run()
    with pytest.raises(BenchmarkError, match=r"in one file only(.|\n)*2\.51"):
        Command((ROOT / "benchmarks/same_lines.py", tmp_path / "ours", tmp_path / "other")).run()
