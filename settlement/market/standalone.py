"""Reads tables that are no part of a market, such as statements and receipts, as a market's are read."""

import os
from collections.abc import Iterable
from datetime import date

import polars as pl

from settlement.core.errors import Problem
from settlement.core.words import shown
from settlement.market.checks.ids import check_ids
from settlement.market.files import TableFolder, missing_table, read_object
from settlement.reading.layout import ColumnNames
from settlement.reading.parsing import ParsedTable, read_frame, read_table
from settlement.storage.location import open_location
from settlement.tables.problems import Findings, unreadable
from settlement.tables.schema import Table

__all__ = ["ParsedTable", "read_file", "read_folder", "read_frame", "read_table"]


def read_file(
    table: Table,
    url: str | os.PathLike[str],
    *,
    day: date | None = None,
    column_names: ColumnNames | None = None,
) -> ParsedTable:
    """From a path or an s3:// object."""
    file = os.fspath(url)
    folder, slash, name = file.rpartition("/")
    if name in ("", ".", ".."):
        return ParsedTable.failed(table, file, unreadable(file, "it is a folder, not a file").problems)
    return read_object(table, open_location(folder + slash or "."), name, shown(file), day, column_names)


def read_folder(
    tables: Iterable[Table],
    url: str | os.PathLike[str],
    *,
    needed: Iterable[str] = (),
    read_apart: Iterable[Table] = (),
    day: date | None = None,
) -> tuple[dict[str, pl.DataFrame], tuple[Problem, ...]]:
    """Each table's rows by its name, and the warnings. Raises InputError with every error."""
    tables = list(tables)
    folder = TableFolder(open_location(url), "", os.fspath(url).removesuffix("/") + "/")
    parsed_tables = {table.name: folder.read(table, day) for table in tables}
    findings = Findings(warnings=folder.strays([*tables, *read_apart]))
    for name in needed:
        if parsed_tables[name].file is None:
            findings.errors.append(missing_table(parsed_tables[name].table, folder.shown_as))
    for parsed in parsed_tables.values():
        findings.take(parsed)
        for column in parsed.table.columns:
            if column.refers in parsed_tables and not parsed_tables[column.refers].is_blank:
                check_ids(parsed, column.name, parsed_tables[column.refers], findings)
    findings.raise_errors()
    return {name: parsed.frame for name, parsed in parsed_tables.items()}, tuple(findings.warnings)
