"""The measures of a participant's files: many that are cached, a year that is not, and a zip of some."""

import shutil
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from benchmarks.markets import CURRENT, DAYS, Setting
from benchmarks.processes import Command, Cost, best_of, settlement, side_by_side
from benchmarks.table import Row, memory_row

_DAY = DAYS[CURRENT]
_MOST_RATIO = 1.5
_MEMBERS, _MOST_MILLISECONDS = 300, 5


def cached(setting: Setting) -> Iterator[Row]:
    """`reconcile` of a day among ten months of price files and statements, against one, once cached."""
    commands = [settlement("reconcile", _market(setting, 10, months), _DAY) for months in (10, 1)]
    side_by_side(commands, 1)
    ten, one = side_by_side(commands, setting.repeats)
    ratios = ten.seconds / one.seconds, ten.peak_bytes / one.peak_bytes
    yield Row(
        "`reconcile` of a day among ten months of files, against one, once cached",
        "current, 10 resources",
        ten,
        one,
        "{:.2f}x the time, {:.2f}x the memory".format(*ratios),
        f"at most {_MOST_RATIO}x",
        max(ratios) <= _MOST_RATIO,
    )


def first(setting: Setting) -> Iterator[Row]:
    """The first `reconcile` in a year of meter data, price files and statements of 100 resources."""
    resources = min(setting.resources, 100)
    cost = _uncached(setting, settlement("reconcile", _market(setting, resources, setting.months), _DAY))
    measure = f"The first command on {setting.months} months of files"
    yield memory_row(measure, f"current, {resources} resources", cost)


def zipped(setting: Setting) -> Iterator[Row]:
    """What a zip of 300 small files adds to the first `calculate`, in a feed and among the price files."""
    plain = _market(setting, 10, 1)
    floor = best_of(
        [_uncached(setting, settlement("calculate", plain, _DAY)) for _ in range(setting.repeats)]
    )
    for folder, text_of in (("feeds/meter", _meter_file), ("price_files", _price_file)):
        market = shutil.copytree(plain, setting.scratch("zipped"))
        with zipfile.ZipFile(market / folder / "small.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for number in range(_MEMBERS):
                archive.writestr(f"{number}.csv", text_of(date(2025, 1, 1) + timedelta(number)))
        command = settlement("calculate", market, _DAY)
        cost = best_of([_uncached(setting, command) for _ in range(setting.repeats)])
        each = (cost.seconds - floor.seconds) * 1000 / _MEMBERS
        measure, target = (
            f"A zip of {_MEMBERS} small files in {folder}/",
            f"under {_MOST_MILLISECONDS} ms each",
        )
        yield Row(measure, "current", cost, floor, f"{each:.1f} ms each", target, each < _MOST_MILLISECONDS)


def _meter_file(day: date) -> str:
    rows = (f"UNIT,GEN,{day}T{hour:02}:00:00.000+00:00,1.5,M,60,A\n" for hour in range(24))
    return "RES_ID,MSMT_TYPE,INTERVAL_END_TIME,VALUE,UOM,INTERVAL_LENGTH,MSMT_QUALITY\n" + "".join(rows)


def _price_file(day: date) -> str:
    rows = (f"{day}T{hour:02}:00Z,{day}T{hour + 1:02}:00Z,NODE,DAM,LMP,30.5\n" for hour in range(23))
    return "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,MW\n" + "".join(rows)


def _uncached(setting: Setting, command: Command) -> Cost:
    return replace(command, cache=setting.scratch("cache")).run()


def _market(setting: Setting, resources: int, months: int) -> Path:
    """A participant's day, whose meter data, prices and statement are repeated for some months."""
    market = setting.folder / f"files-{resources}-{months}"
    if not market.exists():
        partial, lines = setting.scratch("partial"), setting.scratch("lines.csv")
        settlement("sample", partial, _DAY, "--resources", resources, "--parties", 1).run()
        parameters = partial / "reference/parameters.csv"
        parameters.write_text(parameters.read_text().replace("scope,market", "scope,participant"))
        settlement("calculate", partial, _DAY, output=lines).run()
        Command(("-m", "benchmarks.files_writer", partial, lines, months)).run()
        partial.rename(market)
    return market
