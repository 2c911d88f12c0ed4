"""The measures of feeds: a month of them against day folders, and one day out of a year of them."""

import filecmp
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.markets import Setting
from benchmarks.processes import BenchmarkError, Command, Cost, settlement, side_by_side
from benchmarks.table import Row, memory_row

_MONTH, _DAY = "2010-07", "2010-07-15"
_RESOURCES, _PARTIES = 200, 15


def feeds(setting: Setting) -> Iterator[Row]:
    """A month of 200 resources from month-long feeds, and one day out of a year of them, once cached."""
    resources = min(setting.resources, _RESOURCES)
    folders, month, year = _markets(setting, resources)
    market = f"nodal, {resources} resources"
    ours, other = _compared(setting, f"{_MONTH}-01..{_MONTH}-31", month, folders)
    yield _ratio_row("A month from feeds, against day folders", market, ours, other, 1.5)
    yield memory_row("Peak memory of a month from feeds", market, ours)
    ours, other = _compared(setting, _DAY, year, month)
    yield _ratio_row("A day out of a year of feeds, against a month of them", market, ours, other, 2)
    yield memory_row("Peak memory of a day out of a year of feeds", market, ours)


def _markets(setting: Setting, resources: int) -> tuple[Path, Path, Path]:
    """The month in day folders, the month in feeds, and that with the feeds of the rest of its year."""
    home = setting.folder / f"feeds-{resources}"
    folders, month, year = (home / name for name in ("folders", "month", "year"))
    if not year.exists():
        shutil.rmtree(home, ignore_errors=True)
        sizes = ("--resources", resources, "--parties", min(setting.parties, _PARTIES))
        settlement("sample", folders, _MONTH, *sizes).run()
        Command(("-m", "benchmarks.feeds_writer", folders, month, home / "partial")).run()
        (home / "partial").rename(year)
    return folders, month, year


def _compared(setting: Setting, period: str, *markets: Path) -> list[Cost]:
    outputs = [setting.scratch(f"{market.name}.csv") for market in markets]
    commands = [
        settlement("calculate", market, period, output=file)
        for market, file in zip(markets, outputs, strict=True)
    ]
    # The first fills the cache.
    costs = [side_by_side(commands, repeats) for repeats in (1, setting.repeats)][1]
    if not filecmp.cmp(outputs[0], outputs[1], shallow=False):
        raise BenchmarkError(f"{markets[0]} and {markets[1]} give different lines for {period}")
    return costs


def _ratio_row(measure: str, market: str, ours: Cost, other: Cost, most: float) -> Row:
    ratio = ours.seconds / other.seconds
    return Row(measure, market, ours, other, f"{ratio:.2f}x", f"at most {most}x", ratio <= most)
