"""Finds and reads the payment tables: `receipts.csv`, `receipts-june.xlsx`, or any file under `receipts/`."""

import re
from collections import defaultdict
from collections.abc import Mapping

import polars as pl

from settlement.billing.payments.tables import PAYMENT_TABLES
from settlement.core.errors import InputError, Problem, SettlementError
from settlement.market.standalone import ParsedTable, read_file
from settlement.storage.location import open_location

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")
_NAMES = ", ".join(PAYMENT_TABLES)
# What editors and file managers leave behind, and notes.
_IGNORED = re.compile(r"(^|/)([._]|~\$|readme)", re.IGNORECASE)


def read_payment_files(url: str, table: str | None) -> tuple[Mapping[str, pl.DataFrame], tuple[Problem, ...]]:
    """The rows by table, and the warnings. `table` is that of every file, whatever its name."""
    if table is not None and table not in PAYMENT_TABLES:
        raise SettlementError(f"{table!r} is not a table of payments: choose from {_NAMES}")
    parsed_tables: dict[str, list[ParsedTable]] = defaultdict(list)
    warnings = []
    if url.lower().endswith(_SUFFIXES):
        name = table or _table_of("/".join(re.split(r"[/\\]", url)[-2:]))
        if name is None:
            raise SettlementError(f"the name of {url} does not start with one of {_NAMES}: give --table")
        parsed_tables[name].append(read_file(PAYMENT_TABLES[name], url))
    else:
        folder = open_location(url)
        for key in (key for key in folder.list() if not _IGNORED.search(key)):
            name = table or _table_of(key)
            if name and key.lower().endswith(_SUFFIXES):
                parsed_tables[name].append(read_file(PAYMENT_TABLES[name], f"{url.rstrip('/')}/{key}"))
            else:
                warnings.append(Problem("unknown_file", f"not loaded, as it is no table of {_NAMES}", key))
    every = [parsed for own in parsed_tables.values() for parsed in own]
    if errors := [error for parsed in every for error in parsed.errors]:
        raise InputError(errors)
    frames = {name: pl.concat(parsed.frame for parsed in own) for name, own in parsed_tables.items()}
    return frames, (*warnings, *(warning for parsed in every for warning in parsed.warnings))


def _table_of(key: str) -> str | None:
    """The table that a file holds, by its own name or else by the nearest folder's."""
    parts = reversed(re.sub(r"[ -]", "_", key.lower()).split("/"))
    return next((name for part in parts for name in PAYMENT_TABLES if part.startswith(name)), None)
