"""The measures of one day."""

import csv
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from benchmarks.markets import CURRENT, EDAM, Day, Setting
from benchmarks.processes import Command, script, settlement, side_by_side
from benchmarks.table import Row, memory_row

_HEAVY = ("polars", "airflow", "great_expectations")
# A repeat must settle the day again, and not find it settled.
_NO_CACHE = Path("off")
_KEY = ("charge", "party", "resource", "location", "hour", "interval")


def floor(setting: Setting) -> Iterator[Row]:
    """`calculate` against a bare polars script, and its peak memory."""
    for market in setting.markets:
        day, lines = setting.day(market), setting.scratch("lines.csv")
        calculate = _calculate(day, lines)
        calculate.run()
        count = _count(lines)
        bare = script("floor.py", count, *day.files, output=setting.scratch("floor.csv"))
        ours, least = side_by_side([calculate, bare], setting.repeats)
        ratio, name = ours.seconds / least.seconds, f"{market}, {count:,} lines"
        target, gigabytes = "at most 2.5x; the aim is 2x", 1 if market in (CURRENT, EDAM) else 2
        yield Row("`calculate` against the floor", name, ours, least, f"{ratio:.1f}x", target, ratio <= 2.5)
        yield memory_row("Peak memory of `calculate`", market, ours, most_gigabytes=gigabytes)


def gate(setting: Setting) -> Iterator[Row]:
    """`calculate` against the same with every suite switched off. The dense market draws warnings."""
    (empty := setting.scratch("no-suites")).mkdir()
    for suite in (Path(__file__).parents[1] / "expectations").glob("*.json"):
        (empty / suite.name).write_text('{"expectations": []}')
    for market in setting.markets:
        calculate = _calculate(setting.day(market), setting.scratch("lines.csv"))
        ours, without = side_by_side([calculate, replace(calculate, suites=empty)], setting.repeats)
        ratio = ours.seconds / without.seconds
        yield Row(
            "`calculate` against no gate",
            market,
            ours,
            without,
            f"{ratio:.2f}x",
            "at most 1.1x",
            ratio <= 1.1,
        )


def duckdb(setting: Setting) -> Iterator[Row]:
    """The nodal energy charges against exact SQL, which must give the same lines."""
    day, lines, sql_lines = setting.energy_day(), setting.scratch("lines.csv"), setting.scratch("sql.csv")
    # Participant scope leaves out neutrality, the one other charge that these tables draw.
    calculate = _calculate(day, lines, "--set", "scope=participant")
    sql = script("energy_in_duckdb.py", day.folder, day.day, sql_lines)
    ours, theirs = side_by_side([calculate, sql], setting.repeats)
    Command((Path(__file__).with_name("same_lines.py"), lines, sql_lines)).run()
    ratio, name = ours.seconds / theirs.seconds, f"nodal, {_count(lines):,} lines"
    yield Row(
        "Energy against DuckDB", name, ours, theirs, f"{ratio:.2f}x, same lines", "at most 0.9x", ratio <= 0.9
    )


def workbook(setting: Setting) -> Iterator[Row]:
    """A day's workbooks by splicing XML, against each library of these that is installed."""
    lines = setting.scratch("lines.csv")
    _calculate(setting.day("nodal"), lines).run()
    libraries = [name for name in ("xlsxwriter", "xlsxturbo", "rustpy_xlsxwriter") if find_spec(name)]
    ways = [script("workbooks.py", way, lines) for way in ("splicing", *libraries)]
    ours, *costs = side_by_side(ways, setting.repeats)
    for name, cost in zip(libraries, costs, strict=True):
        result, market = f"{cost.seconds / ours.seconds:.1f}x faster", f"nodal, {_count(lines):,} lines"
        yield Row(f"Workbooks by splicing, against {name}", market, ours, cost, result)


def sheets(setting: Setting) -> Iterator[Row]:
    """Our survey of a workbook that is read, against openpyxl."""
    file = setting.scratch("meter.xlsx")
    script("sheets.py", "write", file, setting.resources).run()
    ours, other = side_by_side(
        [script("sheets.py", way, file) for way in ("survey", "openpyxl")], setting.repeats
    )
    result = f"{other.seconds / ours.seconds:.1f}x faster"
    yield Row(
        "Surveying a workbook, against openpyxl",
        f"{setting.resources * 288:,} meter rows",
        ours,
        other,
        result,
    )


def scaling(setting: Setting) -> Iterator[Row]:
    """`calculate` on a tenth of the resources, and on ten times as many."""
    sizes = (setting.resources // 10, setting.resources, setting.resources * 10)
    for market in setting.markets:
        commands = [_calculate(setting.day(market, size), setting.scratch("lines.csv")) for size in sizes]
        costs = side_by_side(commands, setting.repeats)
        for (few, small), (many, large) in pairwise(zip(sizes, costs, strict=True)):
            time, memory = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
            result = f"{time:.1f}x the time, {memory:.1f}x the memory"
            measure = f"{many:,} resources against {few:,}"
            yield Row(measure, market, large, small, result, "at most 12x", max(time, memory) <= 12)


def explain(setting: Setting) -> Iterator[Row]:
    """`explain` against `calculate`: for a resource's line, and for neutrality, which rests on all lines."""
    for market in setting.markets:
        day, lines = setting.day(market), setting.scratch("lines.csv")
        calculate = _calculate(day, lines)
        calculate.run()
        chosen = [
            _first_line(lines, ("energy.uninstructed", "imbalance.instructed")),
            _first_line(lines, ("neutrality",)),
        ]
        commands = [
            settlement(
                "explain", day.folder, day.day, *(f"--{name}={line[name]}" for name in _KEY if line[name])
            )
            for line in chosen
        ]
        whole, *costs = side_by_side(
            [calculate, *(replace(each, cache=_NO_CACHE) for each in commands)], setting.repeats
        )
        for line, cost in zip(chosen, costs, strict=True):
            ratio, measure = (
                cost.seconds / whole.seconds,
                f"`explain` of `{line['charge']}` against `calculate`",
            )
            yield Row(measure, market, cost, whole, f"{ratio:.1f}x", "at most 2x", ratio <= 2)


def startup(setting: Setting) -> Iterator[Row]:
    """`settlement --help` against Python's own start, and what it imports."""
    ours, python = side_by_side([settlement("--help"), Command(("-c", "pass"))], setting.repeats)
    modules = setting.scratch("modules.txt")
    listing = "import atexit, runpy, sys; atexit.register(lambda: print(*sys.modules, sep='\\n'))"
    Command(
        ("-c", f"{listing}; runpy.run_module('settlement', run_name='__main__')", "--help"), modules
    ).run()
    heavy = [name for name in _HEAVY if name in modules.read_text().splitlines()]
    result = f"imports {', '.join(heavy) or 'none of them'}"
    target = "no polars, Airflow or Great Expectations"
    yield Row("`settlement --help` against bare Python", "", ours, python, result, target, not heavy)


def _calculate(day: Day, output: Path, *options: str) -> Command:
    return replace(settlement("calculate", day.folder, day.day, *options, output=output), cache=_NO_CACHE)


def _count(lines: Path) -> int:
    with lines.open("rb") as file:
        return sum(1 for _ in file) - 1


def _first_line(lines: Path, charges: tuple[str, ...]) -> dict[str, str]:
    with lines.open(newline="") as file:
        return next(line for line in csv.DictReader(file) if line["charge"] in charges)
