"""The reference data that documents need, from the input that runs kept."""

from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from settlement.billing.runs.archive import is_input, load_snapshot
from settlement.billing.runs.records import Run
from settlement.render.customer import Customer
from settlement.storage.location import Location
from settlement.tables.calendar import CALENDAR_TABLES, calendar_of
from settlement.tariff.catalogue import ChargeType
from settlement.tariff.payments_calendar import PaymentsCalendar

_CATALOGUE_TABLES = ("parameters", "charge_codes", "fees")
_TABLES = {"parties", "bank_accounts", *_CATALOGUE_TABLES, *CALENDAR_TABLES}


def is_read_by_documents(name: str) -> bool:
    """Whether statements or invoices are made from this file of a run: its result, or its reference data."""
    return PurePosixPath(name).stem in _TABLES if is_input(name) else name.startswith("result/")


def customers_of(store: Location, runs: Iterable[Run], parties: Iterable[str]) -> dict[str, Customer]:
    """Each party as the first of the runs that knows it has it, since a party may have left the market."""
    customers = {party: Customer(party, party) for party in parties}
    unknown = set(customers)
    for run in runs:
        if not unknown:
            break
        for party, row in latest_rows(store, run, "parties", "party").items():
            if party in unknown:
                unknown.remove(party)
                customers[party] = Customer(party, row["name"], row["customer_number"], row["address"])
    return customers


def catalogue_of(store: Location, run: Run) -> Mapping[str, ChargeType]:
    """The charges of the run's rules, with its market's own codes and fees."""
    return load_snapshot(store, run, _CATALOGUE_TABLES).catalogue


def calendar_of_run(store: Location, run: Run) -> PaymentsCalendar:
    return calendar_of(load_snapshot(store, run, CALENDAR_TABLES).table)


def latest_rows(store: Location, run: Run, table: str, key: str) -> dict[str, dict[str, Any]]:
    """Where a row changed inside a month, its last version."""
    frame = load_snapshot(store, run, [table]).table(table).sort(pl.col("valid_from"))
    return {row[key]: row for row in frame.iter_rows(named=True)}
