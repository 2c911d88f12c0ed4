"""Reads the statements of a period: those under a market's statements/, or one that the user names."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.core.words import shown
from settlement.market.as_of import AsOf
from settlement.market.files import SUFFIXES, is_litter, read_object
from settlement.market.folder import MarketFiles
from settlement.market.source import MarketInput
from settlement.market.standalone import read_file, read_frame
from settlement.market.statements.overlaps import without_overlaps
from settlement.market.statements.rows import FILED_STATEMENT, STATEMENT, in_period, rows_of, with_hours
from settlement.market.statements.versions import (
    StatementVersion,
    version_named,
    versions_in,
)
from settlement.reading.parsing import ParsedTable
from settlement.tables.calendar import calendar_of
from settlement.tables.problems import Findings
from settlement.tariff.payments_calendar import PaymentsCalendar

FOLDER = "statements/"


class MarketWithStatements(MarketFiles):
    """Among its frames, `statements` takes the place of the files under statements/."""

    def __init__(self, url: str | None, tables: Mapping[str, object]) -> None:
        others = dict(tables)
        self.statements = others.pop(FILED_STATEMENT.name, None)
        super().__init__(url, others)


@dataclass(frozen=True)
class IsoStatements:
    """`rows` are ROWS of every version. A statement that the user names need not give any version."""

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
        wanted = [(day, version.name) for day, version in versions.items()]
        key = pl.DataFrame(wanted, {"day": pl.Date, "version": pl.String}, orient="row")
        return self.rows.join(key, on=key.columns, how="semi", maintain_order="left")


def read_statements(market: MarketInput, period: Period, statement: object = None) -> IsoStatements:
    """`statement` is a file's address or a frame. Without one, it reads the market's own."""
    findings = Findings()
    if statement is None:
        files = [ParsedTable.absent(FILED_STATEMENT), *_filed(market, findings)]
        rows = pl.concat(rows_of(parsed, findings) for parsed in files)
        rows = rows.filter(pl.col("day").is_between(period.first, period.last))
    else:
        rows = in_period(rows_of(_named(market, statement), findings), period, findings)
    rows = with_hours(rows, findings)
    findings.raise_errors()
    calendar = calendar_of(
        market.reference if isinstance(market, MarketFiles) else market.snapshot(period.parts[-1]).table
    )
    named, versions = versions_in(rows, calendar, findings)
    if statement is not None and findings.errors and not versions and rows["version"].n_unique() == 1:
        # A file that the user names needs no version, so one that is not the ISO's does no harm.
        findings = Findings(warnings=[*findings.warnings, findings.errors[0]])
    findings.raise_errors()
    rows = without_overlaps(named, findings)
    findings.raise_errors()
    if isinstance(market, MarketFiles) and market.known_on and versions:
        knows = AsOf(known_on=market.known_on).knows
        versions = {day: known for day, each in versions.items() if (known := [*filter(knows, each)])}
        names = [(day, version.name) for day, each in versions.items() for version in each]
        key = pl.DataFrame(names, {"day": pl.Date, "version": pl.String}, orient="row")
        rows = rows.join(key, on=key.columns, how="semi", maintain_order="left")
    return IsoStatements(rows, versions, calendar, findings.warnings)


def statement_days(market: MarketInput) -> list[date]:
    """Every day that has a statement under statements/, of any version, in order."""
    return sorted({day for parsed in _filed(market, Findings()) for day in parsed.frame["day"]})


def _named(market: MarketInput, statement: object) -> ParsedTable:
    names = market.column_names(FILED_STATEMENT.name) if isinstance(market, MarketFiles) else None
    if isinstance(statement, str | os.PathLike):
        return read_file(STATEMENT, statement, column_names=names)
    return read_frame(STATEMENT, statement, STATEMENT.name, column_names=names)


def _filed(market: MarketInput, findings: Findings) -> Iterator[ParsedTable]:
    if not isinstance(market, MarketFiles):
        return
    names = market.column_names(FILED_STATEMENT.name)
    if isinstance(market, MarketWithStatements) and market.statements is not None:
        yield read_frame(FILED_STATEMENT, market.statements, FILED_STATEMENT.name, column_names=names)
        return
    for key in market.location.list(FOLDER):
        if any(map(is_litter, key.split("/"))):
            continue
        if key.lower().endswith(SUFFIXES):
            yield read_object(FILED_STATEMENT, market.location, key, shown(key), column_names=names)
        else:
            cause = "it is not read: a statement is a CSV, Excel or Parquet file"
            findings.warnings.append(Problem("unknown_file", cause, shown(key)))
