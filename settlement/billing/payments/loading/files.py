"""Finds and reads the payment tables: `receipts.csv`, `receipts-june.xlsx`, or any file under `receipts/`."""

import re
from collections import defaultdict
from collections.abc import Mapping

import polars as pl

from settlement.billing.payments.tables import PAYMENT_TABLES
from settlement.core.errors import InputError, Problem, SettlementError
from settlement.market.files import SUFFIXES, InputFile, keys_under
from settlement.market.joining import why_not_read
from settlement.market.standalone import file_at
from settlement.market.table_folder import read_table_file
from settlement.reading.layout import Layout
from settlement.reading.parsing import ParsedTable
from settlement.storage.location import open_location

_NAMES = ", ".join(PAYMENT_TABLES)


def read_payment_files(url: str, table: str | None) -> tuple[Mapping[str, pl.DataFrame], tuple[Problem, ...]]:
    """The rows by table, and the warnings. `table` is that of every file, whatever its name."""
    if table is not None and table not in PAYMENT_TABLES:
        raise SettlementError(f"{table!r} is not a table of payments: choose from {_NAMES}")
    if url.lower().endswith((*SUFFIXES, ".zip")):
        # Its own name or its folder's may say its table.
        above, files = re.sub(r"[^/\\]*[/\\]?[^/\\]*$", "", url), [file_at(url)]
    else:
        above, folder = url.rstrip("/") + "/", open_location(url)
        files = [InputFile.at(folder, key, above + key) for key in keys_under(folder, "")]
    parsed_tables: dict[str, list[ParsedTable]] = defaultdict(list)
    warnings = []
    for file in (member for each in files for member in each.unzipped()):
        name, is_given = table or _table_of(file.name.removeprefix(above)), file.name == url
        if name and (is_given or file.is_readable()):
            parsed_tables[name].append(read_table_file(Layout(PAYMENT_TABLES[name]), file))
        elif is_given:
            raise SettlementError(f"the name of {url} does not start with one of {_NAMES}: give --table")
        else:
            cause = why_not_read(file.name) if name else f"it is not loaded, as it is no table of {_NAMES}"
            warnings.append(file.unread(cause))
    every = [parsed for own in parsed_tables.values() for parsed in own]
    if errors := [error for parsed in every for error in parsed.errors]:
        raise InputError(errors)
    frames = {name: pl.concat(parsed.frame for parsed in own) for name, own in parsed_tables.items()}
    return frames, (*warnings, *(warning for parsed in every for warning in parsed.warnings))


def _table_of(key: str) -> str | None:
    """The table that a file holds, by its own name or else by the nearest folder's."""
    parts = reversed(re.split(r"[/\\]", re.sub(r"[ -]", "_", key.lower())))
    return next((name for part in parts for name in PAYMENT_TABLES if part.startswith(name)), None)
