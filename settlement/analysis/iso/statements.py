"""Reads the statements of a period: those under a market's statements/, or one that the user names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from settlement.analysis.iso.overlaps import without_overlaps
from settlement.analysis.iso.rows import FILED_STATEMENT, STATEMENT, in_period, rows_of, with_hours
from settlement.analysis.iso.versions import StatementVersion, market_calendar, version_named, versions_in
from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.inputs.files import SUFFIXES, is_litter, read_object, shown
from settlement.inputs.market import MarketFiles
from settlement.inputs.parsing import ParsedTable
from settlement.inputs.problems import Findings
from settlement.inputs.standalone import read_file
from settlement.runs.markets import MarketInput
from settlement.tariff.payments_calendar import PaymentsCalendar

FOLDER = "statements/"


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


def read_statements(market: MarketInput, period: Period, statement: Any = None) -> IsoStatements:
    """`statement` is a file's address or a frame. Without one, it reads the market's own."""
    findings = Findings()
    if statement is None:
        files = [ParsedTable.absent(FILED_STATEMENT), *_filed(market, findings)]
        rows = pl.concat(rows_of(parsed, findings) for parsed in files)
        rows = rows.filter(pl.col("day").is_between(period.first, period.last))
    else:
        rows = in_period(rows_of(read_file(STATEMENT, statement), findings), period, findings)
    rows = with_hours(rows, findings)
    findings.raise_errors()
    calendar = market_calendar(market, period)
    rows, versions = versions_in(rows, calendar, findings)
    findings.raise_errors()
    rows = without_overlaps(rows, findings)
    findings.raise_errors()
    return IsoStatements(rows, versions, calendar, findings.warnings)


def _filed(market: MarketInput, findings: Findings) -> Iterator[ParsedTable]:
    if not isinstance(market, MarketFiles):
        return
    for key in market.location.list(FOLDER):
        if any(map(is_litter, key.split("/"))):
            continue
        if key.lower().endswith(SUFFIXES):
            yield read_object(FILED_STATEMENT, market.location, key, shown(key))
        else:
            cause = "it is not read: a statement is a CSV, Excel or Parquet file"
            findings.warnings.append(Problem("unknown file", cause, shown(key)))
