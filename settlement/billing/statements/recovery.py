"""Statements that the store holds and the books do not know, as after a restore from an older backup."""

import csv
import io
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import sqlalchemy as sa

from settlement.billing.books.environment import Environment
from settlement.billing.books.parties import known_parties
from settlement.billing.documents.delivery import OtherDocumentError
from settlement.billing.documents.folders import party_folder
from settlement.billing.documents.records import Document, add_documents, hashes_of
from settlement.billing.documents.statement_keys import RunName, run_named_by
from settlement.billing.runs.commit import history_around
from settlement.billing.runs.history import rank_of
from settlement.billing.runs.records import Run, find_runs
from settlement.billing.statements.delivery import refuse_taken_keys
from settlement.billing.statements.publication import plan_publication, record_publication
from settlement.billing.statements.publishing import write_statements
from settlement.core import clock
from settlement.core.errors import Problem
from settlement.core.period import Period
from settlement.core.progress import quietly
from settlement.storage.keys import sha256
from settlement.storage.location import Location


def forgotten_statements(environment: Environment, within: Period | None = None) -> list[str]:
    """The keys of statements and published tables whose run the books do not show as published."""
    # The store first: another worker's run is published in the books before its files are there.
    store = environment.store
    folders = [f"parties/{party}statements/" for party in store.children("parties") if party.endswith("/")]
    months = sorted({f"{day.month}/" for day in within.each_day}) if within else [""]
    keys = [
        key for folder in (*folders, "published/") for each in months for key in store.list(folder + each)
    ]
    with environment.books.read() as connection:
        recorded = hashes_of(connection, keys)
        published = {name for name, run in _runs_by_name(connection).items() if run.publication}
    names = {key: run_named_by(key) for key in keys if key not in recorded}
    return [key for key, name in names.items() if name and name not in published]


def recover_statements(environment: Environment) -> tuple[list[str], list[Problem]]:
    """Enters the forgotten statements in the books. Returns their keys, and the warnings.

    A run that the books still hold is published again. The statements of a lost run are recorded alone,
    and the run that settles their period again takes the next version.
    """
    books, store = environment.books, environment.store
    by_run: dict[RunName | None, list[str]] = defaultdict(list)
    for key in forgotten_statements(environment):
        by_run[run_named_by(key)].append(key)
    if not by_run:
        return [], []
    published, warnings = [], []
    with books.transaction() as connection:
        runs = _runs_by_name(connection)
        owners = {party_folder(party): party for party in known_parties(connection)}
        entered = [key for name, keys in by_run.items() if name not in runs for key in keys]
        add_documents(
            connection,
            [Document(k, sha256(store.read(k)), owners.get("/".join(k.split("/")[:2]))) for k in entered],
        )
        # A statement shows the change from the stage before, so that one is published first.
        for run in sorted((run for name, run in runs.items() if name in by_run), key=rank_of):
            keys = by_run[_name_of(run)]
            plan = plan_publication(store, history_around(connection, run.period), [run], _dated(store, keys))
            try:
                refuse_taken_keys(store, plan.new)
            except OtherDocumentError as error:
                warnings.append(Problem("statement_not_recovered", f"{run} has other figures: {error}"))
                continue
            record_publication(connection, plan)
            published.append((run.period, run.stage))
            entered += keys
    return entered, [*warnings, *write_statements(environment, published, quietly).warnings]


def _dated(store: Location, keys: Sequence[str]) -> date:
    """The date that the statements bear. A re-run's is in no calendar."""
    for key in (key for key in keys if key.endswith("-summary.csv")):
        with suppress(ValueError, KeyError, TypeError, csv.Error):
            for row in csv.DictReader(io.StringIO(store.read(key).decode(), newline="")):
                if (row["section"], row["description"]) == ("statement", "date"):
                    return date.fromisoformat(row["detail"])
    return clock.today()


def _name_of(run: Run) -> RunName:
    return RunName(str(run.period), run.stage, run.version)


def _runs_by_name(connection: sa.Connection) -> dict[RunName, Run]:
    return {_name_of(run): run for run in find_runs(connection)}
