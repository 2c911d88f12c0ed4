"""Committed runs, their totals and their publication."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from datetime import date, datetime
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from settlement.billing.books import tables
from settlement.billing.books.database import LARGEST_NUMBER, insert
from settlement.billing.books.seals import insert_sealed
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.tariff.rules import Rules, rules_of
from settlement.tariff.timelines import timeline_of

# Cents by party and charge.
Totals = Mapping[tuple[str, str], int]
# Inside a class that has a field named `date`.
_Date = date


class NotFoundError(SettlementError):
    """The books hold no such run or invoice."""


@dataclass(frozen=True)
class Identity:
    """Two runs of one period and stage with the same identity are the same run."""

    input_digest: str
    # Every parameter's value, built in or not, as JSON.
    parameters: str
    software: str


@dataclass(frozen=True)
class Publication:
    previous_run_id: int | None
    date: _Date
    dispute_deadline: _Date | None
    published_at: datetime


@dataclass(frozen=True)
class Run:
    id: int
    period: Period
    stage: Stage
    version: int
    input_digest: str
    parameters: str
    software: str
    market: str
    run_by: str
    reason: str | None
    approver: str | None
    committed_at: datetime
    # The store's key for each file that the run keeps.
    objects: Mapping[str, str]
    # For a month, the ids of the days' runs that it rolled up, lowest first.
    day_runs: tuple[int, ...] = ()
    publication: Publication | None = None

    @property
    def identity(self) -> Identity:
        return Identity(self.input_digest, self.parameters, self.software)

    def parameter(self, name: str) -> str | None:
        value: str | None = json.loads(self.parameters).get(name)
        return value

    @cached_property
    def rules(self) -> Rules:
        """The rules that it was settled by."""
        return rules_of(self.period.first, self.parameter("rules"))

    @property
    def is_coordinators(self) -> bool:
        return self.parameter("scope") == "coordinator"

    @property
    def is_weekly(self) -> bool:
        """Whether its rules bill it on an invoice day, and not with its month."""
        return timeline_of(self.rules, self.period.last).is_weekly

    def __str__(self) -> str:
        return f"run {self.id} ({self.period} {self.stage}, version {self.version})"


# Part of the stored format: a column that a later release adds must stay out of the seal.
_SEALED = (
    *("id", "period", "stage", "version", "input_digest", "parameters", "software"),
    *("market", "run_by", "reason", "approver", "committed_at"),
)


def add_run(connection: sa.Connection, run: Run, totals: Totals) -> None:
    row = {name: getattr(run, name) for name in _SEALED}
    insert(connection, tables.runs, [row | {"period": str(run.period), "seal": _seal_of(run)}])
    own = {"run_id": run.id}
    insert(connection, tables.run_objects, [own | {"name": n, "key": k} for n, k in run.objects.items()])
    insert(connection, tables.run_days, [own | {"day_run_id": day} for day in run.day_runs])
    nets = [own | {"party": party, "charge": charge, "cents": net} for (party, charge), net in totals.items()]
    insert(connection, tables.totals, nets)


def add_publication(connection: sa.Connection, run: Run, publication: Publication) -> None:
    insert_sealed(connection, tables.publications, [{"run_id": run.id, **asdict(publication)}])


def get_run(connection: sa.Connection, run_id: int) -> Run:
    found = get_runs(connection, [run_id]) if 0 < run_id <= LARGEST_NUMBER else []
    if not found:
        raise NotFoundError(f"there is no run {run_id}: `settlement runs` lists them")
    return found[0]


def get_runs(connection: sa.Connection, run_ids: Iterable[int]) -> list[Run]:
    return _runs_where(connection, tables.runs.c.id.in_(list(run_ids)))


def find_runs(
    connection: sa.Connection, within: Period | None = None, stage: Stage | None = None
) -> list[Run]:
    """In the order of their commits. A month takes in its days."""
    conditions = [tables.runs.c.stage == stage] if stage else []
    if within:
        conditions.append(tables.runs.c.period.in_([str(within), *map(str, within.days)]))
    return _runs_where(connection, *conditions)


def runs_of_months(connection: sa.Connection, months: Iterable[Period]) -> list[Run]:
    """The runs of these months and of their days, in the order of their commits."""
    return _runs_where(connection, sa.func.substr(tables.runs.c.period, 1, 7).in_(sorted(map(str, months))))


def history_of(connection: sa.Connection, period: Period) -> list[Run]:
    """The period's own runs at every stage, in the order of their commits."""
    return _runs_where(connection, tables.runs.c.period == str(period))


def nearest_day_run(connection: sa.Connection, day: date) -> Run | None:
    """The latest run of the day that lies nearest to this one."""
    period = tables.runs.c.period
    days = sa.select(tables.runs.c.id, period).where(sa.func.length(period) == len(str(day)))
    sides = (
        days.where(period <= str(day)).order_by(period.desc()),
        days.where(period > str(day)).order_by(period),
    )
    found = [
        row for side in sides for row in connection.execute(side.order_by(tables.runs.c.id.desc()).limit(1))
    ]
    nearest = min(found, key=lambda row: abs(date.fromisoformat(row.period) - day), default=None)
    return get_run(connection, nearest.id) if nearest else None


def totals_by(
    connection: sa.Connection, run_ids: Iterable[int], *columns: str, party: str | None = None
) -> dict[tuple[Any, ...], int]:
    """The runs' billed cents by any of `run_id`, `party` and `charge`: of one party, or of all."""
    totals = tables.totals.c
    chosen = [totals.run_id.in_(list(run_ids)), *([] if party is None else [totals.party == party])]
    query = sa.select(sa.cast(sa.func.sum(totals.cents), sa.BigInteger), *totals[columns])
    rows = connection.execute(query.where(*chosen).group_by(*totals[columns]))
    return {tuple(key): cents for cents, *key in rows}


def totals_of(connection: sa.Connection, run_ids: Iterable[int]) -> Totals:
    """Added up over the runs."""
    return totals_by(connection, run_ids, "party", "charge")


def altered_runs(connection: sa.Connection, runs: Iterable[Run]) -> list[Run]:
    """Those whose rows no longer match the seal that their commit gave them."""
    seals = {row.id: row.seal for row in connection.execute(sa.select(tables.runs.c.id, tables.runs.c.seal))}
    return [run for run in runs if _seal_of(run) != seals[run.id]]


def _seal_of(run: Run) -> str:
    sealed = [[getattr(run, name) for name in _SEALED], sorted(run.objects.items()), run.day_runs]
    return hashlib.sha256(json.dumps(sealed, default=str).encode()).hexdigest()


def _runs_where(connection: sa.Connection, *conditions: sa.ColumnElement[bool]) -> list[Run]:
    def rows_by_run(table: sa.Table) -> dict[int, list[Any]]:
        chosen = table.c.run_id.in_(sa.select(tables.runs.c.id).where(*conditions))
        rows = defaultdict(list)
        for row in connection.execute(table.select().where(chosen)):
            rows[row.run_id].append(row)
        return rows

    objects, days, published = map(rows_by_run, (tables.run_objects, tables.run_days, tables.publications))
    return [
        _run_from(row, objects[row.id], days[row.id], published[row.id])
        for row in connection.execute(tables.runs.select().where(*conditions).order_by(tables.runs.c.id))
    ]


def _run_from(row: Any, objects: list[Any], days: list[Any], published: list[Any]) -> Run:
    values = {name: getattr(row, name) for name in _SEALED}
    try:
        values |= {"period": Period.parse(row.period), "stage": Stage(row.stage)}
    except (SettlementError, ValueError) as error:
        raise SettlementError(f"run {row.id} was altered in the books: {error}") from None
    publications = (
        Publication(*(getattr(found, field.name) for field in fields(Publication))) for found in published
    )
    return Run(
        **values,
        objects={found.name: found.key for found in objects},
        day_runs=tuple(sorted(found.day_run_id for found in days)),
        publication=next(publications, None),
    )


def last_run(connection: sa.Connection) -> Run | None:
    number = connection.scalar(sa.select(sa.func.max(tables.runs.c.id)))
    return get_run(connection, number) if number else None
