"""Reads tables that are no part of a market, such as an invoice or receipts, as a market's are read."""

import os
from collections.abc import Iterable
from datetime import date

import polars as pl

from settlement.core.errors import Problem
from settlement.market.checks.ids import check_ids
from settlement.market.files import InputFile
from settlement.market.table_folder import TableFolder, missing_table, read_table_file
from settlement.reading.layout import ColumnNames, Layout
from settlement.reading.parsing import ParsedTable
from settlement.storage.location import open_location
from settlement.tables.problems import raise_errors, unreadable
from settlement.tables.schema import Table


def file_at(url: str | os.PathLike[str]) -> InputFile:
    """The file at a path or an s3:// address."""
    file = os.fspath(url)
    folder, slash, name = file.rpartition("/")

    def refuse() -> bytes:
        raise unreadable(file, "it is a folder, not a file")

    if name in ("", ".", ".."):
        return InputFile(file, refuse)
    return InputFile.at(open_location(folder + slash or "."), name, file)


def read_file(
    table: Table, url: str | os.PathLike[str] | InputFile, *, column_names: ColumnNames | None = None
) -> ParsedTable:
    """The table in a file or a zip, at a path or an s3:// address."""
    file = url if isinstance(url, InputFile) else file_at(url)
    return read_table_file(Layout(table, column_names=column_names), file)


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
    problems = folder.strays([*tables, *read_apart])
    for name in needed:
        if parsed_tables[name].file is None:
            problems.append(missing_table(parsed_tables[name].table, folder.shown_as))
    for parsed in parsed_tables.values():
        problems += parsed.problems
        for column in parsed.table.columns:
            if column.refers in parsed_tables and not parsed_tables[column.refers].is_blank:
                problems += check_ids(parsed, column.name, parsed_tables[column.refers])
    raise_errors(problems)
    return {name: parsed.frame for name, parsed in parsed_tables.items()}, tuple(problems)
