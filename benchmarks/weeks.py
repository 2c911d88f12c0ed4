"""A year of the current rules, run and published by the month and invoiced by the week."""

import csv
import shutil
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.markets import CURRENT, Setting
from benchmarks.processes import BenchmarkError, Cost, best_of, in_all, progress, settlement
from benchmarks.table import Row, memory_row

YEAR = 2025
_STAGE = ("--stage", "preliminary")
_AIM_SECONDS_A_MONTH = 100
_WEEKS_COMPARED = 4
# The year is settled at the preliminary stage alone, so its invoices lack the finals that fall due.
_NO_FINALS = ("--accept", "statements_missing")
# Bytes for each resource and day: its input, its statements, and what stays in the store.
_INPUT, _STATEMENTS, _STORED = 15_000, 45_000, 7_000


@dataclass(frozen=True)
class Year:
    """Where `weeks` leaves its work. Only the last month's statements keep their lines."""

    market: Path
    home: Path


def kept_year(setting: Setting) -> Year:
    folder = setting.folder / f"year-{setting.resources}-{setting.parties}"
    return Year(folder / "market", folder / "home")


def weeks(setting: Setting) -> Iterator[Row]:
    """A year of the current rules, run, published and invoiced by the week. It runs once."""
    year, months = kept_year(setting), [f"{YEAR}-{number:02}" for number in range(1, setting.months + 1)]
    shutil.rmtree(year.home.parent, ignore_errors=True)
    _check_disk(setting)
    billed = _days_by_invoice_day(setting, months)
    # The last week reaches into the next month, and its invoice would lack those days.
    beyond = [day for days in billed.values() for day in days if day[:7] > months[-1]]
    runs, publications, invoices = [], [], dict[str, Cost]()
    for month in months:
        is_last = month == months[-1]
        for period in [f"{beyond[0]}..{beyond[-1]}", month] if is_last and beyond else [month]:
            setting.sample(year.market, period, None, "--rules", CURRENT)
            runs.append(settlement("run", year.market, period, *_STAGE, home=year.home).run())
            publications.append(settlement("publish", period, *_STAGE, home=year.home).run())
        for day in billed:
            if day not in invoices and (is_last or day[:7] <= month):
                invoices[day] = _invoice(setting, year, day)
        progress(f"{month}: run {runs[-1]}; publish {publications[-1]}; {len(invoices)} weeks invoiced")
        if not is_last:
            _empty_statements(year, month)
        if not setting.is_kept:
            shutil.rmtree(year.market / "days")
    steps = {"run": in_all(runs), "publish": in_all(publications), "invoice": in_all(invoices.values())}
    whole, aim = in_all(steps.values()), _AIM_SECONDS_A_MONTH * len(months)
    parts = ", ".join(f"{step} {cost.seconds / 60:.1f}" for step, cost in steps.items())
    name = f"{CURRENT}, {sum(map(len, billed.values()))} days, {len(invoices)} weeks"
    result, target = f"{whole.seconds / 60:.1f} minutes: {parts}", f"the aim is {aim / 60:.0f} minutes"
    measure = "A year run, published and invoiced by the week"
    yield Row(measure, name, whole, "", result, target, whole.seconds <= aim)
    yield memory_row("Peak memory of that year", name, whole)
    yield _last_against_first([invoices[day] for day, days in billed.items() if _is_plain_week(days)], name)


def _check_disk(setting: Setting) -> None:
    days, at_once = 31 * setting.months + 7, 31 + 7
    each = _STORED * days + _STATEMENTS * at_once + _INPUT * (days if setting.is_kept else at_once)
    setting.folder.mkdir(parents=True, exist_ok=True)
    needed, free = each * setting.resources, shutil.disk_usage(setting.folder).free
    said = f"This needs about {needed / 1e9:.1f} GB in {setting.folder}, where {free / 1e9:.1f} GB are free"
    if needed > free:
        raise BenchmarkError(said)
    progress(said)


def _days_by_invoice_day(setting: Setting, months: list[str]) -> dict[str, list[str]]:
    """The invoice days that bill the months, each with all the trading days that it bills, in order."""
    calendar, days = setting.scratch("calendar.csv"), defaultdict(list)
    for year in (YEAR, YEAR + 1):
        settlement("calendar", year, "--rules", CURRENT, "--format", "csv", output=calendar).run()
        for row in csv.DictReader(calendar.read_text().splitlines()):
            days[row["preliminary_invoice"]].append(row["trading_day"])
    return {invoice_day: own for invoice_day, own in days.items() if own[0][:7] in months}


def _invoice(setting: Setting, year: Year, day: str) -> Cost:
    listing = setting.scratch("invoices.csv")
    command = ("invoice", "--date", day, "--format", "csv", *_NO_FINALS)
    cost = settlement(*command, output=listing, home=year.home).run()
    if len(listing.read_text().splitlines()) < 2:
        raise BenchmarkError(f"no invoice was issued on {day}")
    return cost


def _empty_statements(year: Year, month: str) -> None:
    """A year's lines would fill 30 GB. The names stay, or the next `invoice` would write them again."""
    for file in year.home.glob(f"store/parties/*/statements/{month}/*"):
        if file.suffix in (".csv", ".xlsx") and not file.stem.endswith("-summary"):
            file.write_bytes(b"")


def _is_plain_week(days: list[str]) -> bool:
    """Seven days, none so late in its month that the month's own statement may go with it."""
    return len(days) == 7 and all(day[-2:] < "28" for day in days)


def _last_against_first(plain: list[Cost], name: str) -> Row:
    count = max(1, min(_WEEKS_COMPARED, len(plain) // 2))
    first, last = best_of(plain[:count]), best_of(plain[-count:])
    ratio = last.seconds / first.seconds
    measure = f"`invoice --date`: best of the last {count} full weeks against the first {count}"
    return Row(measure, name, last, first, f"{ratio:.2f}x", "at most 1.5x", ratio <= 1.5)
