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
from settlement.inputs.checks.meter import check_meter, with_lengths
from settlement.inputs.checks.month import check_days, check_month
from settlement.inputs.checks.period_input import Subject
from settlement.inputs.checks.prices import check_day_ahead_prices
from settlement.inputs.checks.references import check_references
from settlement.inputs.checks.standing import check_standing
from settlement.inputs.duplicates import check_keys
from settlement.inputs.files import TableFolder, missing_table, shown
from settlement.inputs.formats.cells import squashed
from settlement.inputs.neighbours import earlier_exports, folder_of, ramp_schedules
from settlement.inputs.overrides import overridden
from settlement.inputs.parsing import Reading
from settlement.inputs.price_files.day import day_lmps
from settlement.inputs.price_files.library import PRICE_FILES, PriceFiles
from settlement.inputs.problems import Findings
from settlement.inputs.reference import in_force, read_reference
from settlement.inputs.schema import Section, Table
from settlement.inputs.snapshot import Snapshot
from settlement.inputs.tables import TABLES, tables_in
from settlement.storage.location import open_location
from settlement.tariff.eras import BEEP, NODAL, era_of

_FOLDERS = (*(f"{section}/" for section in Section), PRICE_FILES, "payments/")


class Market:
    """Reference tables and price files are read once, so make a new Market to see changes to them."""

    def __init__(self, url: str | os.PathLike[str]) -> None:
        self.url = os.fspath(url)
        self.location = open_location(url)
        self._references: dict[str, Reading] = {}
        self._price_files = PriceFiles(self.location)

    def snapshot(self, period: Period, overrides: Mapping[str, str] | None = None) -> Snapshot:
        """Raises InputError with every structural error of the period."""
        era_of(period.first)
        subject = self._read(period, overrides or {})
        check_references(subject)
        check_standing(subject)
        check_days(subject)
        for check in (check_month,) if period.is_month else (check_day, check_meter):
            check(subject)
        tables = {name: reading.frame for name, reading in subject.readings.items()} | self._derived(subject)
        _refuse_errors(subject, tables)
        tables = {
            name: frame for name, frame in tables.items() if frame.height or name.startswith("schedules_")
        }
        return Snapshot(period, tables, tuple(dict.fromkeys(subject.findings.warnings)))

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

    def _reference(self, name: str) -> Reading:
        if name not in self._references:
            self._references[name] = read_reference(self._reference_folder, TABLES[name])
        return self._references[name]

    def _read(self, period: Period, overrides: Mapping[str, str]) -> Subject:
        standing = tables_in(Section.REFERENCE)
        findings = Findings(warnings=[*self._strays(), *self._reference_folder.strays(standing)])
        folder, day = folder_of(self.location, period), None if period.is_month else period.first
        # One table is checked, or fetched, while another is parsed.
        with ThreadPoolExecutor(2) as readers:
            started = readers.map(lambda table: folder.read(table, day), _tables_of(period))
            reference = {table.name: self._reference(table.name) for table in standing}
            readings = {name: in_force(reading, period) for name, reading in reference.items()}
            given = [reading for reading in started if not reading.is_blank]
        if reference["parties"].file is None:
            findings.errors.append(missing_table(TABLES["parties"], self._reference_folder.folder))
            readings["parties"] = replace(readings["parties"], whole=False)
        parameters = readings["parameters"].frame
        try:
            parameters = overridden(parameters, period, overrides)
        except InputError as error:
            findings.errors += error.problems
        readings["parameters"] = replace(readings["parameters"], frame=parameters)
        # While the scope is in doubt, only what is wrong in both scopes is reported.
        doubt = (
            not readings["parameters"].whole or "scope" in readings["parameters"].rejected["name"].to_list()
        )
        whole_market = Snapshot(period, {"parameters": parameters}).parameters.whole_market and not doubt
        for reading in readings.values():
            findings.take(reading)
        readings |= self._usable(period, folder, given, whole_market, findings)
        return Subject(period, whole_market, readings, reference, findings)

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
        given: list[Reading],
        whole_market: bool,
        findings: Findings,
    ) -> dict[str, Reading]:
        """Those of the period's own tables that its era and scope take."""
        era = era_of(period.first)
        findings.warnings += folder.strays(_tables_of(period))
        readings = {}
        for reading in given:
            table = reading.table
            if era not in table.eras:
                eras = " and ".join(map(str, table.eras))
                cause = f"{table.stem} is a table of {eras}, and {period} is in the {era} era"
                findings.errors.append(Problem("wrong era", cause, reading.file))
            elif table.participant_only and whole_market:
                cause = f"{table.stem} is used only when the parameter scope is participant"
                findings.warnings.append(Problem("table not used", cause, reading.file))
            else:
                findings.take(reading)
                readings[table.name] = reading
        if not given and not period.is_month:
            cause = f"{period} has no input: {self._why_empty(period, folder)}"
            findings.errors.append(Problem("missing day", cause, folder.folder))
        return readings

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

    def _derived(self, subject: Subject) -> dict[str, pl.DataFrame]:
        """The tables that are filled in, or that draw on other folders."""
        period, findings = subject.period, subject.findings
        tables = {}
        if subject.rows("allocations").height:
            tables["allocations"] = subject.rows("allocations").with_columns(
                pl.col("day").fill_null(period.first)
            )
            check_keys(TABLES["allocations"], tables["allocations"], findings)
        if period.is_month:
            if subject.era is NODAL:
                resources = subject.reference["resources"]
                tables["earlier_pir_exports"] = earlier_exports(self.location, period, resources, findings)
            return tables
        tables["meter"] = with_lengths(subject.rows("meter"), subject.era)
        if subject.era is BEEP:
            tables |= ramp_schedules(self.location, period.first, subject.reading("resources"), findings)
        if subject.era is NODAL:
            tables["lmps"] = day_lmps(subject, self._price_files)
        return tables


def _tables_of(period: Period) -> Sequence[Table]:
    return tables_in(Section.MONTH if period.is_month else Section.DAY)


def _refuse_errors(subject: Subject, tables: Mapping[str, pl.DataFrame]) -> None:
    findings = subject.findings
    failed_download = any(error.kind == "OASIS error reply" for error in findings.errors)
    # With no LMP at all and another error, a list of every node and hour would only bury that error.
    if findings.errors and "lmps" in tables and (tables["lmps"].height or failed_download):
        check_day_ahead_prices(subject, tables["lmps"])
    if any(error.kind in ("missing table", "missing day") for error in findings.errors):
        # A misnamed file is the likely cause.
        findings.errors += [warning for warning in findings.warnings if warning.kind == "unknown file"]
    findings.raise_errors()
