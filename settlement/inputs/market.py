"""A market's folder, and the snapshot of each of its days and months."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from functools import cached_property

import polars as pl

from settlement.core.errors import InputError, Problem, SettlementError
from settlement.core.period import Period
from settlement.core.words import nearest
from settlement.inputs.checks.day import check_day
from settlement.inputs.checks.gmc_rates import check_gmc_rates
from settlement.inputs.checks.meter import check_meter, with_lengths
from settlement.inputs.checks.month import check_days, check_month
from settlement.inputs.checks.period_input import PeriodInput
from settlement.inputs.checks.prices import check_day_ahead_prices
from settlement.inputs.checks.reference_rows import check_reference_rows
from settlement.inputs.checks.references import check_references
from settlement.inputs.checks.rules import check_rules, used_by_rules
from settlement.inputs.duplicates import check_keys
from settlement.inputs.files import TableFolder, missing_table, shown
from settlement.inputs.formats.cells import squashed
from settlement.inputs.neighbours import earlier_exports, folder_of, ramp_schedules
from settlement.inputs.overrides import overridden
from settlement.inputs.parsing import ParsedTable
from settlement.inputs.price_files.day import day_prices
from settlement.inputs.price_files.library import PRICE_FILES, PriceFiles
from settlement.inputs.price_files.quotes import ERROR_REPLY, NO_PRICES, SKIPPED
from settlement.inputs.problems import Findings
from settlement.inputs.reference import in_force, read_reference
from settlement.inputs.schema import Section, Table
from settlement.inputs.snapshot import Snapshot
from settlement.inputs.tables import TABLES, tables_in
from settlement.storage.location import open_location
from settlement.tariff.eras import BEEP, NODAL, era_of
from settlement.tariff.rules import Rules

_FOLDERS = (*(f"{section}/" for section in Section), PRICE_FILES, "payments/")


class MarketFiles:
    """Reference tables and price files are read once, so make a new Market to see changes to them."""

    def __init__(self, url: str | os.PathLike[str]) -> None:
        self.url = os.fspath(url)
        self.location = open_location(url)
        self._references: dict[str, ParsedTable] = {}
        self._price_files = PriceFiles(self.location)

    def snapshot(self, period: Period, overrides: Mapping[str, str] | None = None) -> Snapshot:
        """Raises InputError with every structural error of the period."""
        era_of(period.first)
        period_input = self._read(period, overrides or {})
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
        _refuse_errors(period_input, tables)
        tables = {
            name: frame for name, frame in tables.items() if frame.height or name.startswith("schedules_")
        }
        return Snapshot(period, tables, tuple(dict.fromkeys(period_input.findings.warnings)))

    def unchecked(self, period: Period) -> PeriodInput:
        """The period's tables as far as they can be read, for a look at input that may not be whole."""
        return self._read(period, {})

    def prices(self, day_input: PeriodInput) -> dict[str, pl.DataFrame]:
        """A nodal day's lmps and as_prices, with those of the price files."""
        return day_prices(day_input, self._price_files)

    def reference(self, name: str) -> pl.DataFrame:
        """One reference table for all dates, with the checks that need no other table."""
        return self._reference(name).checked()

    def has_marker(self, day: date, marker: str) -> bool:
        return self.location.exists(f"{Section.DAY}/{day}/{marker}")

    @cached_property
    def _root(self) -> TableFolder:
        root = TableFolder(self.location, "")
        if not root.names:
            raise SettlementError(f"there is no market at {self.url}: `settlement init` makes one")
        if not set(root.names) & set(_FOLDERS):
            inside = f"; did you mean {self.url.rstrip('/')}/market?" if "market/" in root.names else ""
            raise SettlementError(f"{self.url} is not a market: it has no reference/ or days/ folder{inside}")
        return root

    @cached_property
    def _reference_folder(self) -> TableFolder:
        return TableFolder(self._root.location, f"{Section.REFERENCE}/")

    def _reference(self, name: str) -> ParsedTable:
        if name not in self._references:
            self._references[name] = read_reference(self._reference_folder, TABLES[name])
        return self._references[name]

    def _read(self, period: Period, overrides: Mapping[str, str]) -> PeriodInput:
        reference_tables = tables_in(Section.REFERENCE)
        findings = Findings(warnings=[*self._strays(), *self._reference_folder.strays(reference_tables)])
        folder, day = folder_of(self.location, period), None if period.is_month else period.first
        # One table is checked, or fetched, while another is parsed.
        with ThreadPoolExecutor(2) as readers:
            started = readers.map(lambda table: folder.read(table, day), _tables_of(period))
            reference = {table.name: self._reference(table.name) for table in reference_tables}
            parsed_tables = {name: in_force(parsed, period) for name, parsed in reference.items()}
            given = [parsed for parsed in started if not parsed.is_blank]
        if reference["parties"].file is None:
            findings.errors.append(missing_table(TABLES["parties"], self._reference_folder.folder))
            parsed_tables["parties"] = replace(parsed_tables["parties"], whole=False)
        parameters = parsed_tables["parameters"].frame
        try:
            parameters = overridden(parameters, period, overrides)
        except InputError as error:
            findings.errors += error.problems
        parsed_tables["parameters"] = replace(parsed_tables["parameters"], frame=parameters)
        # While the scope is in doubt, only what is wrong in both scopes is reported.
        doubt = (
            not parsed_tables["parameters"].whole
            or "scope" in parsed_tables["parameters"].rejected["name"].to_list()
        )
        values = Snapshot(period, {"parameters": parameters}).parameters
        whole_market = values.whole_market and not doubt
        parsed_tables = {
            name: parsed
            for name, parsed in parsed_tables.items()
            if used_by_rules(parsed, values.rules, findings)
        }
        for parsed in parsed_tables.values():
            findings.take(parsed)
        parsed_tables |= self._usable(period, folder, given, whole_market, values.rules, findings)
        return PeriodInput(period, whole_market, parsed_tables, reference, findings)

    def _strays(self) -> list[Problem]:
        """Tables at the top of the market, and folders whose names nearly are a market's."""
        found = []
        for stray in self._root.strays([]):
            name = str(stray.file)
            if name.endswith("/") and name not in _FOLDERS and (close := nearest(name, _FOLDERS, 0.75)):
                found.append(replace(stray, cause=f"it is not read; did you mean {close}?"))
            elif name.lower().endswith((".csv", ".parquet", ".xlsx", ".xml", ".zip")):
                found.append(stray)
        return found

    def _usable(
        self,
        period: Period,
        folder: TableFolder,
        given: list[ParsedTable],
        whole_market: bool,
        rules: Rules,
        findings: Findings,
    ) -> dict[str, ParsedTable]:
        """Those of the period's own tables that its era, scope and rules take."""
        era = era_of(period.first)
        findings.warnings += folder.strays(_tables_of(period))
        parsed_tables = {}
        for parsed in given:
            table = parsed.table
            if era not in table.eras:
                eras = " and ".join(map(str, table.eras))
                cause = f"{table.stem} is a table of {eras}, and {period} is in the {era} era"
                findings.errors.append(Problem("wrong era", cause, parsed.file))
            elif table.participant_only and whole_market:
                cause = f"{table.stem} is used only when the parameter scope is participant"
                findings.warnings.append(Problem("table not used", cause, parsed.file))
            elif used_by_rules(parsed, rules, findings):
                findings.take(parsed)
                parsed_tables[table.name] = parsed
        if not given and not period.is_month:
            cause = f"{period} has no input: {self._why_empty(period, folder)}"
            findings.errors.append(Problem("missing day", cause, folder.folder))
        return parsed_tables

    def _why_empty(self, day: Period, folder: TableFolder) -> str:
        if folder.names:
            return "no table in its folder has a row"
        names = [shown(name) for name in self.location.children(f"{Section.DAY}/")]
        first = day.first
        spellings = {f"{first:%Y%m%d}", f"{first.year}{first.month}{first.day}", f"{first:%m%d%Y}"}
        for name in names:
            if squashed(name) in spellings and name != f"{day}/":
                return f"the folder {name} must be named {day}"
        return "its folder is missing or empty"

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
                tables["earlier_pir_exports"] = earlier_exports(self.location, period, resources, findings)
            return tables
        tables["meter"] = with_lengths(period_input.rows("meter"), period_input.era)
        if period_input.era is BEEP:
            tables |= ramp_schedules(self.location, period.first, period_input.parsed("resources"), findings)
        if period_input.era is NODAL:
            tables |= self.prices(period_input)
        return tables


def _tables_of(period: Period) -> Sequence[Table]:
    return tables_in(Section.MONTH if period.is_month else Section.DAY)


def _refuse_errors(period_input: PeriodInput, tables: Mapping[str, pl.DataFrame]) -> None:
    findings = period_input.findings
    failed_download = any(error.kind in (ERROR_REPLY, SKIPPED, NO_PRICES) for error in findings.errors)
    # With no LMP at all and another error, a list of every node and hour would only bury that error.
    if findings.errors and "lmps" in tables and (tables["lmps"].height or failed_download):
        check_day_ahead_prices(period_input, tables["lmps"])
    if any(error.kind in ("missing table", "missing day") for error in findings.errors):
        # A misnamed file is the likely cause.
        findings.errors += [warning for warning in findings.warnings if warning.kind == "unknown file"]
    findings.raise_errors()
