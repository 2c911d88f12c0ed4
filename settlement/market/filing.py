"""Puts a file where it belongs in a market. It is first tried there, so a refused one leaves nothing."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import count
from pathlib import PurePosixPath
from typing import Any, cast

from settlement.core.errors import Effect, InputError, Problem, SettlementError, UnavailableError
from settlement.core.period import Period, ranges_of
from settlement.core.progress import Progress, quietly
from settlement.market.as_of import version_in_name
from settlement.market.by_day import trading_days
from settlement.market.feeds.feed_folder import FED_TABLES
from settlement.market.feeds.splitting import split_file
from settlement.market.files import FEEDS, INVOICES, PRICE_FILES, STATEMENTS, InputFile, within_limit
from settlement.market.folder import MarketFiles
from settlement.market.price_files.downloads import read_downloads
from settlement.market.price_files.quotes import quotes_of
from settlement.market.recognising import PRICES, table_in
from settlement.market.reference import respelt
from settlement.market.statements.iso_statements import read_statements
from settlement.market.statements.rows import FILED_STATEMENT, ISO_INVOICE, checked_invoice
from settlement.market.table_folder import TableFolder, read_table_file
from settlement.reading import limits
from settlement.reading.layout import Layout
from settlement.storage.location import Location, open_location
from settlement.tables import tables_in
from settlement.tables.problems import past_limit
from settlement.tables.schema import Section, Table

_FOLDERS = {PRICES.name: PRICE_FILES, FILED_STATEMENT.name: STATEMENTS, ISO_INVOICE.name: INVOICES}
_MONTH = re.compile(r"(?<!\d)(20\d\d)[-_]?(0[1-9]|1[0-2])(?!\d)")
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Filed:
    """`key` is where the file is. A refused one has none, and its `problems` say why."""

    name: str
    table: Table | None = None
    key: str | None = None
    days: Sequence[Period] = ()
    problems: Sequence[Problem] = ()
    was_there: bool = False


def file_away(
    url: str, files: Sequence[tuple[str, bytes]], version: str = "", progress: Progress = quietly
) -> list[Filed]:
    """Adds each file, by its name and bytes, that the market can read. It replaces none.

    With `version`, such as T+70B, prices, awards and meter data are revisions that first count in it.
    """
    if version.strip() and not version_in_name(version):
        raise SettlementError(f"{version!r} is not a statement's version, such as T+70B")
    revision = f"{version_in_name(version)}/" if version.strip() else ""
    # Reference tables say how the others are read.
    first = tuple(table.stem for table in tables_in(Section.REFERENCE))
    filed: list[Filed] = []
    for name, data in sorted(files, key=lambda each: not each[0].lower().startswith(first)):
        progress(f"Reading {name}", len(filed), len(files))
        filed.append(_file_away(url, InputFile.of(_plain(name), data), revision))
    return filed


def _file_away(url: str, file: InputFile, revision: str) -> Filed:
    location, filed, data = open_location(url), Filed(file.name), file.read()
    try:
        if len(data) > limits.FILE_BYTES:
            raise past_limit(file.name, "bytes", limits.FILE_BYTES)
        table = table_in(file, _trial(url, {}))
        filed = replace(filed, table=table)
        folder, stem = _place_of(table, file.name, revision)
        if same := _copy_in(location, folder, data):
            return replace(filed, key=same, was_there=True)
        key = _free_key(location, folder, stem, file.name, table)
        days, found = _tried(_trial(url, {key: data}), table, InputFile.of(key, data))
        own = [_about(each, key, file.name) for each in dict.fromkeys(found) if key in str(each)]
        if errors := [each for each in own if each.effect in (Effect.REFUSED, Effect.DROPPED)]:
            raise InputError(errors)
        if not days and _takes_many(table) and table is not ISO_INVOICE:
            raise InputError([*own, Problem("no_rows", "it has no row of any day", file.name)])
        if not location.create(key, data):
            raise UnavailableError(f"another {key} has just come: try again")
        return replace(filed, key=key, days=ranges_of(days), problems=own)
    except InputError as error:
        return replace(filed, problems=error.problems)
    except SettlementError as error:
        return replace(filed, problems=[Problem("not_filed", str(error), file.name, effect=Effect.REFUSED)])


def _plain(name: str) -> str:
    """Without its folders, and without what a file system refuses or a market takes for litter."""
    path = PurePosixPath(re.sub(r"[^\w+(). -]", "_", re.split(r"[/\\]", name)[-1]))
    stem = re.sub(r"(?i)^([._ ]|readme)+", "", path.stem)[:_LONGEST_NAME].strip()
    return (stem or "file") + path.suffix[:10].strip()


def _takes_many(table: Table) -> bool:
    return table.name in _FOLDERS or table.name in FED_TABLES


def _place_of(table: Table, name: str, revision: str) -> tuple[str, str]:
    """The folder and the stem of its key."""
    if _takes_many(table):
        folder = _FOLDERS.get(table.name, f"{FEEDS}{table.stem}/")
        return folder + revision * (folder not in (STATEMENTS, INVOICES)), PurePosixPath(name).stem
    if Section.REFERENCE in table.sections:
        return f"{Section.REFERENCE}/", table.stem
    if month := _MONTH.search(name):
        return f"{Section.MONTH}/{month[1]}-{month[2]}/", table.stem
    cause = f"{table.stem} is a table of one month: put that in its name, as in {table.stem}-2026-03.csv"
    raise InputError([Problem("no_month", cause, name)])


def _copy_in(location: Location, folder: str, data: bytes) -> str | None:
    digest = hashlib.sha256(data).hexdigest()
    return next((k for k in location.list(folder) if within_limit(location.digest, k, k) == digest), None)


def _free_key(location: Location, folder: str, stem: str, name: str, table: Table) -> str:
    if _takes_many(table):
        endings = (f" ({number})" * (number > 1) for number in count(1))
    elif (there := TableFolder(location, folder).read(table)).is_blank:
        # It then stands beside an empty template, which gives way to it.
        endings = ("_" * number for number in count())
    else:
        cause = f"the market has this table already, as {there.file}: change that file, or move it away"
        raise InputError([Problem("table_given_twice", cause, name)])
    keys = (f"{folder}{stem}{ending}{PurePosixPath(name).suffix}" for ending in endings)
    taken = {folder + each.lower().removesuffix("/") for each in location.children(folder)}
    return next(key for key in keys if folder + key.removeprefix(folder).lower() not in taken)


def _tried(market: MarketFiles, table: Table, file: InputFile) -> tuple[set[date], list[Problem]]:
    """The file's days, and the problems that the market has with it in its place, among its others."""
    layout, days = market.layout(table), set[date]()
    if table is PRICES:
        downloads = read_downloads(file.read(), file.name)
        found = [each for one in downloads for each in one.problems]
        found += [reply for one in downloads for reply in one.replies.values()]
        days = set(trading_days(quotes_of(downloads)["start"] // 60).drop_nulls())
    elif table.name in FED_TABLES:
        parts = [*split_file(layout, file)]
        days = {day for part in parts for day in part.days}
        found = [each for part in parts for each in part.notes.problems]
    else:
        parsed = respelt(read_table_file(Layout(table, column_names=layout.column_names), file))
        parsed = checked_invoice(parsed) if table is ISO_INVOICE else parsed
        # A statement's totals are told from its bad rows only as it is read in its place.
        days = set(parsed.every_row["day"].drop_nulls()) if table is FILED_STATEMENT else days
        found = [] if days else [*parsed.problems]
    return days, [*found, *(each for period in ranges_of(days) for each in _met(market, table, period))]


def _met(market: MarketFiles, table: Table, period: Period) -> Iterator[Problem]:
    """An id that the market does not list yet is no fault of a file's, so a feed is only read."""
    for part in period.by_month if table is FILED_STATEMENT else period.each_day:
        try:
            if table is FILED_STATEMENT:
                yield from read_statements(market, part).warnings
            else:
                yield from (
                    market.snapshot(part).warnings if table is PRICES else market.unchecked(part).problems
                )
        except InputError as error:
            yield from error.problems


def _about(problem: Problem, key: str, name: str) -> Problem:
    """With the file's own name, as it may never be at its key."""
    file = problem.file and problem.file.replace(key, name)
    return replace(problem, file=file, cause=problem.cause.replace(key, name))


def _trial(url: str, files: Mapping[str, bytes]) -> MarketFiles:
    return MarketFiles(url, location=cast(Location, _WithFiles(open_location(url), files))).as_participant()


class _WithFiles:
    """A location to read as if it had more files. Even an empty one then counts as a market."""

    def __init__(self, location: Location, files: Mapping[str, bytes]) -> None:
        self._location, self._files = location, {f"{Section.REFERENCE}/_": b"", **files}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._location, name)

    def read(self, key: str, most_bytes: int | None = None) -> bytes:
        return self._files[key] if key in self._files else self._location.read(key, most_bytes)

    def digest(self, key: str, most_bytes: int) -> str:
        if key in self._files:
            return hashlib.sha256(self._files[key]).hexdigest()
        return self._location.digest(key, most_bytes)

    def children(self, folder: str = "") -> Sequence[str]:
        inside = (key.removeprefix(folder).partition("/") for key in self._files if key.startswith(folder))
        return sorted({*self._location.children(folder), *(name + slash for name, slash, _ in inside)})

    def list(self, prefix: str = "") -> Sequence[str]:
        return sorted([*self._location.list(prefix), *(key for key in self._files if key.startswith(prefix))])
