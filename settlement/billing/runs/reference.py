"""The reference data that documents need, from the input that runs kept."""

from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from settlement.billing.runs.archive import is_input, load_snapshot
from settlement.billing.runs.records import Run
from settlement.core.period import Stage
from settlement.render.customer import ISO, Customer, Issuer
from settlement.storage.location import Location
from settlement.tables.calendar import CALENDAR_TABLES, calendar_of
from settlement.tariff.catalogue import ChargeType
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules

CATALOGUE_TABLES = ("parameters", "charge_codes", "fees", "statement")
_TABLES = {"parties", "issuer", "bank_accounts", *CATALOGUE_TABLES, *CALENDAR_TABLES}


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


def issuer_of(store: Location, run: Run | None) -> Issuer:
    """In whose name a run is billed. For that of the books as a whole, give their last run."""
    rows = latest_rows(store, run, "issuer", "name") if run and run.is_coordinators else {}
    return next(map(Issuer.of_row, rows.values()), ISO)


def statement_name(store: Location, run: Run) -> str | None:
    """The ISO's name for a run's statement, such as T+70B. The rules of 2010 give none."""
    if run.rules is Rules.OF_2010:
        return None
    if run.is_coordinators and run.stage is Stage.RERUN:
        return load_snapshot(store, run, ["statement"]).version
    dated = run.publication.date if run.publication else None
    return calendar_of_run(store, run).statement_name(run.period, run.stage, dated)


def catalogue_of(store: Location, run: Run) -> Mapping[str, ChargeType]:
    """The charges of the run's rules, with its market's own codes and fees."""
    return load_snapshot(store, run, CATALOGUE_TABLES).catalogue


def calendar_of_run(store: Location, run: Run) -> PaymentsCalendar:
    return calendar_of(load_snapshot(store, run, CALENDAR_TABLES).table)


def latest_rows(store: Location, run: Run, table: str, key: str) -> dict[str, dict[str, Any]]:
    """Where a row changed inside a month, its last version."""
    frame = load_snapshot(store, run, [table]).table(table).sort(pl.col("valid_from"))
    return {row[key]: row for row in frame.iter_rows(named=True)}
