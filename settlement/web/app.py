"""The pages as Airflow mounts them, behind its login."""

import time
from contextlib import suppress
from functools import partial
from math import inf
from urllib.parse import urlsplit

from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import requires_access_dag
from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool

from settlement.billing.books.environment import Environment
from settlement.billing.runs.records import Run, last_run
from settlement.billing.runs.reference import issuer_of
from settlement.core.errors import SettlementError
from settlement.core.variables import DESK_MARKET
from settlement.operations.links import PAGES, airflow_url
from settlement.render.customer import ISO, Issuer
from settlement.web import (
    activity,
    calendar,
    disputes,
    documents,
    dry_runs,
    explanations,
    invoices,
    lines,
    parties,
    runs,
    settling,
)
from settlement.web.desk import files, month, morning
from settlement.web.login import admit, audit, may_trigger
from settlement.web.rendering import mount, path_under
from settlement.web.serving import application
from settlement.web.visitor import ForbiddenError

# Airflow leaves a plugin's routes open to anyone. Ours take the rights of the DAG whose work they show.
_LOGIN = Depends(requires_access_dag("GET", DagAccessEntity.RUN, "settle_day_preliminary"))


class _BooksIssuer:
    """Whose books these are. In an outage it is the last that was known, since the page must say why."""

    def __init__(self) -> None:
        self._run: Run | None = None
        self._issuer, self._asked_at = ISO, -inf

    def __call__(self) -> Issuer:
        # A page asks many times.
        if time.monotonic() - self._asked_at > 1:
            with suppress(SettlementError):
                environment = Environment.from_variables()
                with environment.books.read() as connection:
                    run = last_run(connection)
                if run != self._run:
                    self._issuer, self._run = issuer_of(environment.store, run), run
            self._asked_at = time.monotonic()
        return self._issuer


def _why_desk_is_fixed() -> str | None:
    """The desk shows the operator's market if it has no other, and must never add to that one."""
    if not DESK_MARKET():
        return "the desk has no market of its own"
    return None if may_trigger("shadow_settlement") else "that takes the right to trigger shadow_settlement"


async def _admit_to_the_desk(request: Request) -> None:
    if why := await run_in_threadpool(_why_desk_is_fixed):
        raise ForbiddenError(why)
    given = [(name, getattr(each, "filename", each)) for name, each in (await request.form()).multi_items()]
    fields = [*request.query_params.multi_items(), *(each for each in given if each[0] != "form_key")]
    await run_in_threadpool(audit, "settlement_desk", fields=fields)


_MODULES = (
    *(calendar, settling, activity, runs, lines, explanations, invoices, dry_runs, parties, disputes),
    *(morning, month, files, documents),
)
app = application((module.router for module in _MODULES), [_LOGIN, Depends(admit)])
for actions in (morning.actions, files.actions):
    app.include_router(actions, dependencies=[Depends(_admit_to_the_desk)])
_NAMES = ("Settle", "Activity", "Invoices", "Parties", "Disputes", "Balances", "Desk")
_AIRFLOW = urlsplit(airflow_url()).path
mount(
    f"{_AIRFLOW}/{PAGES}",
    airflow=partial(path_under, _AIRFLOW),
    query_of=dry_runs.query_of,
    sections=[("Calendar", ""), *((name, name.lower()) for name in _NAMES)],
    why_desk_is_fixed=_why_desk_is_fixed,
    issuer=_BooksIssuer(),
)
