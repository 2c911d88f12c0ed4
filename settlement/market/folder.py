"""A market's folder, and the snapshot of each of its days and months."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from copy import copy
from dataclasses import replace
from datetime import date
from typing import Self

import polars as pl

from settlement.core.clock import hours_in
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.market.as_of import AsOf, Rank, VersionChoice
from settlement.market.checks.day import check_day
from settlement.market.checks.gmc_rates import check_gmc_rates
from settlement.market.checks.meter import check_meter
from settlement.market.checks.month import check_days, check_month
from settlement.market.checks.period_input import PeriodInput
from settlement.market.checks.prices import check_day_ahead_prices
from settlement.market.checks.reference_rows import check_reference_rows
from settlement.market.checks.references import check_references
from settlement.market.checks.rules import check_rules, used_by_rules
from settlement.market.files import FEEDS, UNKNOWN_FILE, UNREAD_TABLE
from settlement.market.market_tables import MarketTables
from settlement.market.neighbours import earlier_exports, ramp_schedules
from settlement.market.price_files.day import day_prices
from settlement.market.price_files.quotes import ERROR_REPLY, NO_PRICES, SKIPPED
from settlement.market.reference import in_force
from settlement.market.table_folder import missing_table
from settlement.reading.duplicates import check_keys
from settlement.reading.layout import ColumnNames
from settlement.reading.meter import as_settled
from settlement.reading.parsing import ParsedTable
from settlement.tables import TABLES, tables_in
from settlement.tables.headings import Headings, with_users_columns
from settlement.tables.overrides import overridden
from settlement.tables.problems import Findings
from settlement.tables.reference import COLUMN_NAMES
from settlement.tables.schema import Section, Table
from settlement.tables.snapshot import Snapshot
from settlement.tariff.eras import BEEP, NODAL, era_of
from settlement.tariff.rules import Rules

# What may be the cause of a missing table or day.
_MISSED = (UNKNOWN_FILE, UNREAD_TABLE, "day_and_month_swapped", "no_data_reply")
_SCHEDULED = {"schedules", "awards"}


class MarketFiles:
    """Reference tables, feeds and price files are read once, so make a new one to see changes to them.

    Each of `tables` is a polars or pandas frame in place of all the files of that table. A day table's
    rows are placed as a feed's are, and a month table's by a column `month`. With frames, `url` may be None.
    """

    def __init__(
        self, url: str | os.PathLike[str] | None, tables: Mapping[str, object] | None = None
    ) -> None:
        self._tables, self._as_of = MarketTables(url, tables or {}), AsOf()
        self.url, self.location = self._tables.url, self._tables.location
        self.price_files, self.statement_files = self._tables.price_files, self._tables.statement_files

    def snapshot(
        self, period: Period, overrides: Mapping[str, str] | None = None, *, contracts: bool = False
    ) -> Snapshot:
        """Raises InputError with every structural error of the period.

        With `contracts` it also holds the tables that are no part of the ISO's bill, and their prices.
        """
        era_of(period.first)
        period_input = self._read(period, overrides or {}, contracts)
        check_rules(period_input)
        check_gmc_rates(period_input)
        check_references(period_input)
        check_reference_rows(period_input)
        check_days(period_input)
        for check in (check_month,) if period.is_month else (check_day, check_meter):
            check(period_input)
        tables = {name: parsed.frame for name, parsed in period_input.parsed_tables.items()} | self._derived(
            period_input
        )
        headings = {
            file: of_file
            for parsed in period_input.parsed_tables.values()
            for file, of_file in parsed.headings.items()
        }
        _refuse_errors(period_input, tables, headings)
        tables = {
            name: frame for name, frame in tables.items() if frame.height or name.startswith("schedules_")
        }
        warnings = with_users_columns(period_input.findings.warnings, headings)
        return Snapshot(period, tables, tuple(dict.fromkeys(warnings)), headings)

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
        return self._read(period, {}, contracts)

    def prices(self, day_input: PeriodInput, *, every_service: bool = False) -> dict[str, pl.DataFrame]:
        """A nodal day's lmps and as_prices, with those of the price files."""
        return day_prices(day_input, self.price_files, self._ranks(day_input.period.first), every_service)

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

    def _ranks(self, day: date) -> Rank:
        return self._tables.ranks(day, self._as_of)

    def _read(self, period: Period, overrides: Mapping[str, str], contracts: bool) -> PeriodInput:
        def wanted(section: Section) -> list[Table]:
            return [table for table in tables_in(section) if table.in_bill or contracts]

        market, names = self._tables, self._tables.reference(COLUMN_NAMES.name)
        folder = market.folder_of(period)
        findings = Findings(warnings=market.strays(period, folder))
        # It changes how files are read, not what they say, so it is no part of a snapshot.
        findings.take(names)
        # The period's own tables are fetched and parsed while the reference tables are.
        with ThreadPoolExecutor(1) as reader:
            if period.is_month:
                started = reader.submit(market.of_month, period, wanted(Section.MONTH), folder)
            else:
                started = reader.submit(
                    copy_context().run, market.of_day, period.first, wanted(Section.DAY), folder, self._as_of
                )
            reference_tables = [table for table in wanted(Section.REFERENCE) if table is not COLUMN_NAMES]
            reference = {table.name: market.reference(table.name) for table in reference_tables}
            parsed_tables = {name: in_force(parsed, period) for name, parsed in reference.items()}
            own = started.result()
        given = [parsed for parsed in own if not parsed.is_blank]
        # A template's header is not worth a warning, but what a file with no rows says is.
        findings.warnings += [
            w for each in own if each.is_blank for w in each.warnings if w.code != "unknown_column"
        ]
        if reference["parties"].file is None:
            findings.errors.append(missing_table(TABLES["parties"], f"{Section.REFERENCE}/"))
            parsed_tables["parties"] = replace(parsed_tables["parties"], whole=False)
        parameters = parsed_tables["parameters"].frame
        try:
            parameters = overridden(parameters, period, overrides)
        except InputError as error:
            findings.errors += error.problems
        parsed_tables["parameters"] = replace(parsed_tables["parameters"], frame=parameters)
        # While the scope is in doubt, only what is wrong in both scopes is reported.
        doubt = not parsed_tables["parameters"].whole or "scope" not in parameters["name"].to_list()
        values = Snapshot(period, {"parameters": parameters}).parameters
        whole_market = values.whole_market and not doubt
        parsed_tables = {
            name: parsed
            for name, parsed in parsed_tables.items()
            if used_by_rules(parsed, values.rules, findings)
        }
        for parsed in parsed_tables.values():
            findings.take(parsed)
        parsed_tables |= self._usable(period, given, whole_market, values.rules, findings)
        if not given and not period.is_month and not self._holds_only_crrs(parsed_tables):
            cause = f"{period} has no input: {market.why_empty(period.first, folder)}"
            findings.errors.append(Problem("missing_day", cause, folder.folder))
        return PeriodInput(period, whole_market, parsed_tables, reference, findings)

    def _holds_only_crrs(self, parsed_tables: Mapping[str, ParsedTable]) -> bool:
        """A holder of CRRs and nothing else needs only price files, so its days have no tables."""
        has_crrs = "crrs" in parsed_tables and not parsed_tables["crrs"].is_blank
        if not (has_crrs and parsed_tables["resources"].is_blank):
            return False
        return not (self.location.children(f"{Section.DAY}/") or self._tables.feeds.tables)

    def _usable(
        self,
        period: Period,
        given: list[ParsedTable],
        whole_market: bool,
        rules: Rules,
        findings: Findings,
    ) -> dict[str, ParsedTable]:
        """Those of the period's own tables that its era, scope and rules take."""
        era = era_of(period.first)
        parsed_tables = {}
        for parsed in given:
            table = parsed.table
            if era not in table.eras:
                eras = " and ".join(map(str, table.eras))
                cause = f"{table.stem} is a table of {eras}, and {period} is in the {era} era"
                findings.errors.append(Problem("wrong_era", cause, parsed.file))
            elif table.participant_only and whole_market:
                cause = f"{table.stem} is used only when the parameter scope is participant"
                findings.warnings.append(Problem("table_not_used", cause, parsed.file))
            elif used_by_rules(parsed, rules, findings):
                findings.take(parsed)
                parsed_tables[table.name] = parsed
        return parsed_tables

    def _derived(self, period_input: PeriodInput) -> dict[str, pl.DataFrame]:
        """The tables that are filled in, or that draw on other folders."""
        period, findings = period_input.period, period_input.findings
        tables = {}
        if period_input.rows("allocations").height:
            tables["allocations"] = period_input.rows("allocations").with_columns(
                pl.col("day").fill_null(period.first)
            )
            check_keys(TABLES["allocations"], tables["allocations"], findings)
        if period.is_month:
            if period_input.era is NODAL:
                resources = period_input.reference["resources"]
                tables["earlier_pir_exports"] = earlier_exports(self._tables, period, resources, findings)
            return tables
        tables["meter"] = as_settled(
            period_input.rows("meter"), period_input.rows("resources"), period_input.era
        )
        if period_input.era is BEEP:
            tables |= ramp_schedules(
                self._tables, period.first, period_input.parsed("resources"), self._as_of, findings
            )
        if period_input.era is NODAL:
            tables |= self.prices(period_input)
        return tables


def _refuse_errors(period_input: PeriodInput, tables: Mapping[str, pl.DataFrame], headings: Headings) -> None:
    findings = period_input.findings
    failed_download = any(error.code in (ERROR_REPLY, SKIPPED, NO_PRICES) for error in findings.errors)
    # With no LMP at all and another error, a list of every node and hour would only bury that error.
    if findings.errors and "lmps" in tables and (tables["lmps"].height or failed_download):
        check_day_ahead_prices(period_input, tables["lmps"])
    if any(error.code in ("missing_table", "missing_day") for error in findings.errors):
        # A misnamed file is the likely cause.
        findings.errors += [warning for warning in findings.warnings if warning.code in _MISSED]
    # A column that was not read may be what tells two rows apart.
    clashing = {error.file for error in findings.errors if error.code in ("duplicate_key", "files_disagree")}
    findings.errors += [w for w in findings.warnings if w.code == "unknown_column" and w.file in clashing]
    findings.errors = with_users_columns(findings.errors, headings)
    findings.raise_errors()
