"""A market's folder, and the snapshot of each of its days and months.

`MarketFiles.snapshot` is the whole way from files to a snapshot: read, check, derive, and refuse or return.
"""

import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import date, timedelta
from typing import Self

import polars as pl

from settlement.core.clock import hours_in
from settlement.core.errors import Effect, InputError, Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.market.as_of import AsOf, Rank, VersionChoice, version_of_folder
from settlement.market.checks.day import check_day
from settlement.market.checks.gmc_rates import check_gmc_rates
from settlement.market.checks.meter import check_meter
from settlement.market.checks.month import check_days, check_month
from settlement.market.checks.period_input import Derived, PeriodInput
from settlement.market.checks.prices import check_day_ahead_prices
from settlement.market.checks.reference_rows import check_reference_rows
from settlement.market.checks.references import check_references
from settlement.market.checks.rules import check_rules
from settlement.market.coordinator import PassedOn, check_coordinator, passed_on, without_own_charges
from settlement.market.files import FEEDS, UNKNOWN_FILE, UNREAD_TABLE
from settlement.market.market_tables import MarketTables
from settlement.market.meter_rows import as_settled
from settlement.market.neighbours import earlier_exports, ramp_schedules
from settlement.market.period_tables import read_period
from settlement.market.price_files.day import day_prices
from settlement.market.price_files.quotes import ERROR_REPLY, NO_PRICES, SKIPPED
from settlement.market.reference import in_force
from settlement.market.source import MarketInput
from settlement.reading.duplicates import repeated_keys
from settlement.reading.layout import ColumnNames, Layout
from settlement.storage.location import Location
from settlement.tables import TABLES, tables_in
from settlement.tables.headings import with_users_columns
from settlement.tables.reference import COLUMN_NAMES
from settlement.tables.schema import Section, Table
from settlement.tables.snapshot import Snapshot
from settlement.tariff.eras import BEEP, NODAL, era_of

_CHECKS = (
    check_rules,
    check_coordinator,
    check_gmc_rates,
    check_references,
    check_reference_rows,
    check_days,
)
_DAY_CHECKS, _MONTH_CHECKS = (check_day, check_meter), (check_month,)
# What may be the cause of a missing table or day.
_MISSED = (UNKNOWN_FILE, UNREAD_TABLE, "day_and_month_swapped", "no_data_reply")
_SCHEDULED = {"schedules", "awards"}


class MarketFiles:
    """Reference tables, feeds and price files are read once, so make a new one to see changes to them.

    Each of `tables` is a polars or pandas frame in place of all the files of that table. A day table's
    rows are placed as a feed's are, and a month table's by a column `month`. With frames, `url` may be None.
    A `location` is read in place of the one at `url`.
    """

    def __init__(
        self,
        url: str | os.PathLike[str] | None,
        tables: Mapping[str, object] | None = None,
        *,
        location: Location | None = None,
    ) -> None:
        self._tables, self._as_of = MarketTables(url, tables or {}, location), AsOf()
        self._stage: Stage | None = None
        self._is_participant = False
        self._contract_days: Collection[date] = ()
        self.url, self.location = self._tables.url, self._tables.unwatched
        self.price_files, self.statement_files = self._tables.price_files, self._tables.statement_files

    def snapshot(
        self, period: Period, overrides: Mapping[str, str] | None = None, *, contracts: bool = False
    ) -> Snapshot:
        """Raises InputError with every structural error of the period.

        With `contracts` it also holds the tables that are no part of the ISO's bill, and their prices.
        """
        era_of(period.first)
        overrides, contracts = overrides or {}, contracts or period.first in self._contract_days
        if not self.is_coordinator(period, overrides):
            return self._snapshot(period, overrides, contracts)
        if self._is_participant or contracts:
            found = self._snapshot(period, {**overrides, "scope": "participant"}, contracts)
            return without_own_charges(self._tables, found)
        if period.is_month or self._stage is Stage.ESTIMATE:
            return self._snapshot(period, overrides)
        statement = passed_on(self._tables, period.first, self._as_of, self._stage)
        view = self.as_of({period.first: statement.version}) if statement.version else self
        return view._snapshot(period, overrides, statement=statement)

    def fingerprint(self, period: Period, overrides: Mapping[str, str]) -> object:
        """Equal whenever `snapshot` would give the same for these overrides. None if that is not known."""
        era_of(period.first)
        files = self._tables.fingerprint(period, statements=self.is_coordinator(period, overrides))
        version = self._as_of.version
        if isinstance(version, Mapping):
            version = repr([version.get(period.first + timedelta(days=step)) for step in (-1, 0, 1)])
        view = self._stage, self._is_participant, period.first in self._contract_days
        return files and (files, version, self.known_on, view)

    @property
    def has_changed(self) -> bool:
        """Whether a file or folder was seen to change since the market was opened."""
        return self._tables.watched.has_changed

    def at_stage(self, stage: Stage | None) -> Self:
        """The same market, whose days hold the statement that a coordinator's run at this stage passes on."""
        view = copy(self)
        view._stage = stage
        return view

    def as_participant(self) -> Self:
        """The same market as the ISO bills it: a coordinator's has no `billed`, and no own charges."""
        view = copy(self)
        view._is_participant = True
        return view

    def with_contracts(self, days: Collection[date]) -> Self:
        """The same market, whose snapshots of these days always hold the contracts."""
        view = copy(self)
        view._contract_days = days
        return view

    def has_versions(self, day: date) -> bool:
        """Whether any of the day's input is in a version's folder. If not, every version has the same."""
        versions = []

        def leave_out(file: str, depth: int) -> None:
            versions.append(version_of_folder(file, depth))

        self._tables.feeds.of_day(day, [table.name for table in tables_in(Section.DAY)], leave_out)
        self.price_files.of_day(day, leave_out)
        return any(versions)

    def lacks_statement(self, day: date, stage: Stage) -> bool:
        """Whether a coordinator's run must still wait for the ISO's statement."""
        if stage is Stage.ESTIMATE or not self.is_coordinator(Period.of_day(day)):
            return False
        return passed_on(self._tables, day, self._as_of, stage).version is None

    def is_coordinator(self, period: Period, overrides: Mapping[str, str] | None = None) -> bool:
        given = dict(in_force(self._tables.reference("parameters"), period).frame["name", "value"].rows())
        return str({**given, **(overrides or {})}.get("scope")).strip().lower() == "coordinator"

    def _snapshot(
        self,
        period: Period,
        overrides: Mapping[str, str],
        contracts: bool = False,
        statement: PassedOn | None = None,
    ) -> Snapshot:
        given = read_period(self._tables, period, overrides, self._as_of, contracts)
        checks = (*_CHECKS, *(_MONTH_CHECKS if period.is_month else _DAY_CHECKS))
        problems = [*given.problems, *(problem for check in checks for problem in check(given))]
        tables = {name: parsed.frame for name, parsed in given.parsed_tables.items()}
        for derived, found in (*self._derived(given), *([statement.table(given)] if statement else [])):
            tables, problems = tables | derived, problems + found
        headings = {
            file: each for parsed in given.parsed_tables.values() for file, each in parsed.headings.items()
        }
        if errors := _errors_among(problems, given, tables.get("lmps")):
            raise InputError(dict.fromkeys(with_users_columns(errors, headings)))
        # For schedules alone, a table with no rows differs from no table.
        tables = {name: rows for name, rows in tables.items() if rows.height or name.startswith("schedules_")}
        return Snapshot(
            period, tables, tuple(dict.fromkeys(with_users_columns(problems, headings))), headings
        )

    def as_of(self, version: VersionChoice | None = None, known_on: date | None = None) -> Self:
        """The same market, with only the input of `version` and earlier ones, as it was known on a date."""
        view, before = copy(self), self._as_of
        view._as_of = AsOf(before.version if version is None else version, known_on or before.known_on)
        return view

    @property
    def known_on(self) -> date | None:
        return self._as_of.known_on

    def unchecked(self, period: Period, *, contracts: bool = False) -> PeriodInput:
        """The period's tables as far as they can be read, for a look at input that may not be whole."""
        return read_period(self._tables, period, {}, self._as_of, contracts)

    def prices(self, day_input: PeriodInput, *, every_service: bool = False) -> dict[str, pl.DataFrame]:
        """A nodal day's lmps and as_prices, with those of the price files."""
        return day_prices(day_input, self.price_files, self._ranks(day_input.period.first), every_service)[0]

    def quotes(self, day: date) -> pl.DataFrame:
        """Every price that the price files give for the day, before they are merged."""
        return self.price_files.of_day(day, self._ranks(day))[0]

    def reference(self, name: str) -> pl.DataFrame:
        """One reference table for all dates, with the checks that need no other table."""
        return self._tables.reference(name).checked()

    def has_marker(self, day: date, marker: str) -> bool:
        return self.location.exists(f"{Section.DAY}/{day}/{marker}")

    def has_arrived(self, day: date, marker: str, *, metered: bool = True) -> bool:
        """Whether the day's folder has the marker or, if the day has no folder, the feeds hold the day.

        They do once the feeds of schedules have a row of it and, if `metered`, those of meter data run to its
        last hour. A bad row counts as arrived, so that the run can report it.
        """
        if self.has_marker(day, marker):
            return True
        if not self.location.children(FEEDS) or self._tables.folder_of(Period.of_day(day)).names:
            return False
        billed = [table.name for table in tables_in(Section.DAY) if table.in_bill]
        feeds, ranks = self._tables.feeds, self._tables.feeds.of_day(day, billed, self._ranks(day))
        parts = [part for of_table in ranks.values() for of_rank in of_table for part in of_rank]
        if any(part.errors for part in parts):
            return True
        given = {part.table.name for part in parts if part.frame.height}
        last_hour = any(hours_in(day) in part.frame["hour"] for part in parts if part.table.name == "meter")
        lacks_meter = metered and "meter" in feeds.tables and not last_hour
        return bool(given) and not lacks_meter and ("schedules" in given or not feeds.tables & _SCHEDULED)

    def column_names(self, table: str) -> ColumnNames:
        """The user's own headers for a table, such as `statements`, each with its column."""
        self.reference(COLUMN_NAMES.name)
        return self._tables.column_names(table)

    def layout(self, table: Table) -> Layout:
        return self._tables.layout(table)

    @property
    def days_with_input(self) -> list[date]:
        """Those that have a folder, or awards, schedules or meter data in the feeds."""
        days = self._tables.feeds.days_of("meter", *_SCHEDULED)
        for name in self.location.children(f"{Section.DAY}/"):
            with suppress(ValueError):
                days.add(date.fromisoformat(name.removesuffix("/")))
        return sorted(days)

    def _ranks(self, day: date) -> Rank:
        return self._tables.ranks(day, self._as_of)

    def _derived(self, given: PeriodInput) -> Iterator[Derived]:
        """The tables that are filled in, or that draw on other folders."""
        period, resources = given.period, given.parsed("resources")
        if given.rows("allocations").height:
            dated = given.rows("allocations").with_columns(pl.col("day").fill_null(period.first))
            yield {"allocations": dated}, list(repeated_keys(TABLES["allocations"], dated))
        if period.is_month:
            if given.era is NODAL:
                yield earlier_exports(self._tables, period, given.reference["resources"])
            return
        yield {"meter": as_settled(given.rows("meter"), resources.frame, given.era)}, []
        if given.era is BEEP:
            yield ramp_schedules(self._tables, period.first, resources, self._as_of)
        if given.era is NODAL:
            yield day_prices(given, self.price_files, self._ranks(period.first), every_service=False)


def at_stage(source: MarketInput, stage: Stage | None) -> MarketInput:
    """See `MarketFiles.at_stage`. The input that a run kept has its statement already."""
    return source.at_stage(stage) if isinstance(source, MarketFiles) else source


def as_participant(source: MarketInput) -> MarketInput:
    return source.as_participant() if isinstance(source, MarketFiles) else source


def at_version(source: MarketInput, version: str | None) -> MarketInput:
    """The source with only the input of a statement's version. With None, it is the source itself."""
    if version is None:
        return source
    if not isinstance(source, MarketFiles):
        raise SettlementError("the input that a run kept has no versions: give the market's folder")
    return source.as_of(version)


def _errors_among(
    problems: Sequence[Problem], given: PeriodInput, lmps: pl.DataFrame | None
) -> list[Problem]:
    """The errors. If there are any, also the prices that are sure to be missing, and the likely causes."""
    errors = [problem for problem in problems if problem.effect is Effect.REFUSED]
    codes = {error.code for error in errors}
    # With no LMP at all and another error, a list of every node and hour would only bury that error.
    if errors and lmps is not None and (lmps.height or codes & {ERROR_REPLY, SKIPPED, NO_PRICES}):
        errors += check_day_ahead_prices(given, lmps)
    if codes & {"missing_table", "missing_day"}:
        errors += [problem for problem in problems if problem.code in _MISSED]
    # A column that was not read may be what tells two rows apart.
    clashing = {error.file for error in errors if error.code in ("duplicate_key", "files_disagree")}
    return errors + [each for each in problems if each.code == "unknown_column" and each.file in clashing]
