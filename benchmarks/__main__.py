"""Prints the measures as a Markdown table, a row as soon as it is measured."""

import argparse
import compileall
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import billing, days, desk, feeds, files, months, pages, release, scheduler, weeks
from benchmarks.markets import DAYS, Setting
from benchmarks.processes import BenchmarkError, progress
from benchmarks.table import HEADER

_IN_ORDER = (
    days.startup,
    days.floor,
    days.gate,
    days.duckdb,
    days.explain,
    days.scaling,
    days.workbook,
    days.sheets,
    release.calculate,
    release.small,
    release.publish,
    release.week,
    billing.outdated,
    billing.coordinator,
    months.ten,
    months.month,
    months.year,
    weeks.weeks,
    pages.pages,
    feeds.feeds,
    files.cached,
    files.first,
    files.zipped,
    desk.desk,
    desk.journal,
    desk.desk_pages,
    desk.demo,
    scheduler.dag,
    scheduler.workers,
)
MEASURES = {measure.__name__: measure for measure in _IN_ORDER}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description="Measures whole processes side by side, with their peak memory.",
        epilog="measures:\n" + "\n".join(f"  {name:8} {each.__doc__}" for name, each in MEASURES.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("measures", nargs="*", metavar="MEASURE", help="by default all of them")
    add("--market", action="append", choices=DAYS, help="may be repeated; dense is a test case, replicated")
    add("--resources", type=int, default=2000, help="default: %(default)s")
    add("--parties", type=int, default=150, help="default: %(default)s")
    add("--repeats", type=int, default=3, help="of a day's measures, whose best counts; default: %(default)s")
    add("--months", type=int, choices=range(1, 13), default=12, metavar="1..12", help="of `weeks`")
    add("--keep", type=Path, metavar="FOLDER", help="make the markets here, and use them again next time")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.measures if name not in MEASURES]:
        parser.error(f"{unknown[0]!r} is no measure; use one of {', '.join(MEASURES)}")
    if arguments.resources < 20 or min(arguments.parties, arguments.repeats) < 1:
        parser.error("it takes at least 20 resources, one party and one repeat")
    return arguments


def _conditions(setting: Setting) -> str:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return (
        f"{setting.resources:,} resources and {setting.parties} parties; best of {setting.repeats}. "
        f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores, {memory / 1e9:.0f} GB; "
        f"Python {platform.python_version()}, polars {version('polars')}, DuckDB {version('duckdb')}."
    )


def main() -> None:
    arguments = _arguments()
    # As an installed package is, even where Python is told to write no bytecode.
    compileall.compile_dir(Path(__file__).parents[1] / "settlement", quiet=1)
    with TemporaryDirectory(prefix="benchmark-") as temporary:
        folder = (arguments.keep or Path(temporary)).absolute()
        markets = arguments.market or list(DAYS)
        sizes = (arguments.resources, arguments.parties, arguments.repeats, arguments.months)
        setting = Setting(folder, markets, *sizes, is_kept=bool(arguments.keep))
        print(f"{_conditions(setting)}\n\n{HEADER}", flush=True)
        try:
            for name in arguments.measures or MEASURES:
                progress(f"Measuring {name}")
                for row in MEASURES[name](setting):
                    print(row, flush=True)
        except BenchmarkError as error:
            sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
