"""Reads the statements of a period: those under a market's statements/, or one that the user names."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from settlement.core.errors import Effect, Problem, SettlementError
from settlement.core.period import Period
from settlement.core.words import shown
from settlement.market.as_of import AsOf
from settlement.market.folder import MarketFiles
from settlement.market.source import MarketInput
from settlement.market.standalone import read_file
from settlement.market.statements.overlaps import without_overlaps
from settlement.market.statements.rows import (
    FILED_STATEMENT,
    STATEMENT,
    checked_statement,
    in_period,
    rows_of,
    with_hours,
)
from settlement.market.statements.versions import (
    StatementVersion,
    version_named,
    versions_in,
)
from settlement.reading.layout import Layout
from settlement.reading.parsing import ParsedTable, read_frame
from settlement.tables.calendar import calendar_of
from settlement.tables.problems import raise_errors
from settlement.tariff.payments_calendar import PaymentsCalendar


@dataclass(frozen=True)
class IsoStatements:
    """A period's statements.

    `rows` are ROWS of every version. A statement that the user names need not give any version.
    """

    rows: pl.DataFrame
    # Each day's, the earliest first.
    versions: Mapping[date, Sequence[StatementVersion]]
    calendar: PaymentsCalendar
    warnings: Sequence[Problem]

    def chosen(self, name: str | None = None) -> dict[date, StatementVersion]:
        """Each day's latest version, or the one of this name on the days that have it."""
        if name is None:
            return {day: versions[-1] for day, versions in self.versions.items()}
        found = {day: self.named(day, name) for day in self.versions}
        if self.versions and not any(found.values()):
            there = dict.fromkeys(version.name for versions in self.versions.values() for version in versions)
            raise SettlementError(f"no statement of these days is {shown(name)}: there is {', '.join(there)}")
        return {day: version for day, version in found.items() if version}

    def named(self, day: date, name: str) -> StatementVersion | None:
        """The day's version of this name. `rerun` also stands for the latest recalculation."""
        try:
            wanted = version_named(name, day, self.calendar)
        except ValueError:
            return None
        versions = self.versions.get(day, ())
        same = [version for version in versions if version.order == wanted.order]
        return next(reversed(same or [each for each in versions if each.stage == wanted.name]), None)

    def before(self, day: date, version: StatementVersion) -> StatementVersion | None:
        return next(
            (each for each in reversed(self.versions.get(day, ())) if each.order < version.order), None
        )

    def rows_of(self, versions: Mapping[date, StatementVersion]) -> pl.DataFrame:
        return self._rows_of(versions.items())

    def known_on(self, day: date) -> "IsoStatements":
        """The same statements, without the versions whose statement date is later."""
        knows = AsOf(known_on=day).knows
        versions = {of: known for of, each in self.versions.items() if (known := [*filter(knows, each)])}
        rows = self._rows_of((of, version) for of, each in versions.items() for version in each)
        undated = [
            Problem("undated_statement", f"{version.name} of {of} has no date, so it is known on none")
            for of, each in self.versions.items()
            for version in each
            if not (version.issued or knows(version))
        ]
        return replace(self, rows=rows, versions=versions, warnings=[*self.warnings, *undated])

    def _rows_of(self, versions: Iterable[tuple[date, StatementVersion]]) -> pl.DataFrame:
        wanted = [(day, version.name) for day, version in versions]
        key = pl.DataFrame(wanted, {"day": pl.Date, "version": pl.String}, orient="row")
        return self.rows.join(key, on=key.columns, how="semi", maintain_order="left")


def read_statements(market: MarketInput, period: Period, statement: object = None) -> IsoStatements:
    """Reads the market's statements, or else the `statement` at a file's address or in a frame."""
    parsed = _filed(market, period) if statement is None else checked_statement(_named(market, statement))
    rows, outside = (rows_of(parsed), []) if statement is None else in_period(rows_of(parsed), period)
    rows, bad_hours = with_hours(rows)
    raise_errors(problems := [*parsed.problems, *outside, *bad_hours])
    calendar = iso_calendar(market, period)
    named, versions, unknown = versions_in(rows, calendar)
    if statement is not None and not versions and rows["version"].n_unique() == 1:
        # A file that the user names needs no version, so one that is not the ISO's does no harm.
        unknown = [replace(each, effect=Effect.NOTE) for each in unknown[:1]]
    raise_errors(unknown)
    found = IsoStatements(named, versions, calendar, [*problems, *unknown])
    if isinstance(market, MarketFiles) and market.known_on and versions:
        found = found.known_on(market.known_on)
    return replace(found, rows=without_overlaps(found.rows))


def iso_calendar(market: MarketInput, period: Period) -> PaymentsCalendar:
    tables = market.reference if isinstance(market, MarketFiles) else market.snapshot(period.parts[-1]).table
    return calendar_of(tables).of_the_iso()


def statement_days(market: MarketInput) -> list[date]:
    """Every day that has a statement under statements/, of any version, in order."""
    return market.statement_files.days if isinstance(market, MarketFiles) else []


def _named(market: MarketInput, statement: object) -> ParsedTable:
    names = market.column_names(FILED_STATEMENT.name) if isinstance(market, MarketFiles) else None
    if isinstance(statement, str | os.PathLike):
        return read_file(STATEMENT, statement, column_names=names)
    return read_frame(Layout(STATEMENT, column_names=names), statement, STATEMENT.name)


def _filed(market: MarketInput, period: Period) -> ParsedTable:
    if isinstance(market, MarketFiles):
        return market.statement_files.of_period(period)
    return ParsedTable.absent(FILED_STATEMENT)
