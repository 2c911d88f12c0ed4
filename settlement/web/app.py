"""The pages as one application, with what they all share: the login, the refusals and the headers."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from urllib.parse import urlencode, urlsplit

from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import requires_access_dag
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from settlement.billing.books.environment import Environment
from settlement.billing.runs.records import NotFoundError, last_run
from settlement.billing.runs.reference import issuer_of
from settlement.core.errors import SettlementError, UnavailableError
from settlement.operations.links import PAGES, airflow_url
from settlement.render.customer import ISO, Issuer
from settlement.storage.errors import MissingObjectError
from settlement.web import (
    activity,
    calendar,
    desk,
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
from settlement.web.login import ForbiddenError, admit
from settlement.web.rendering import CONTENT_POLICY, explained, mount, page, path_under

# Airflow leaves a plugin's routes open to anyone. Ours take the rights of the DAG whose work they show.
_LOGIN = Depends(requires_access_dag("GET", DagAccessEntity.RUN, "settle_day_preliminary"))

# These say that a form may act, and not what was typed in it.
_NOT_TYPED = ("form_key", "nonce", "action")


def _issuer() -> Issuer:
    """Whose books these are. The page that says why they cannot be read must still be shown."""
    with suppress(SettlementError):
        environment = Environment.from_variables()
        with environment.books.read() as connection:
            return issuer_of(environment.store, last_run(connection))
    return ISO


# FastAPI's own documentation routes would not ask for the login.
app = FastAPI(dependencies=[_LOGIN, Depends(admit)], openapi_url=None)
for module in (
    *(calendar, settling, activity, runs, lines, explanations),
    *(invoices, dry_runs, parties, disputes, desk, documents),
):
    app.include_router(module.router)
_AIRFLOW = urlsplit(airflow_url()).path
mount(
    f"{_AIRFLOW}/{PAGES}", airflow=partial(path_under, _AIRFLOW), query_of=dry_runs.query_of, issuer=_issuer
)


@app.middleware("http")
async def _add_headers(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
    response = await call_next(request)
    response.headers.setdefault("Content-Security-Policy", CONTENT_POLICY)
    # Inside another site's frame, a button could be clicked unawares.
    response.headers["X-Frame-Options"] = "SAMEORIGIN"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-store"
    return response


@app.exception_handler(HTTPException)
async def _refused(request: Request, error: HTTPException) -> Response:
    needs_login = error.status_code in (401, 403) and not isinstance(error, ForbiddenError)
    cause = (
        f"your login has ended, or does not reach this page ({error.detail})" if needs_login else error.detail
    )
    return await _refusal(request, error.status_code, cause, needs_login)


@app.exception_handler(RequestValidationError)
async def _misaddressed(request: Request, error: RequestValidationError) -> Response:
    causes = (f"the field {problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
    return await _refusal(request, 400, "\n".join(causes))


@app.exception_handler(SettlementError)
async def _failed(request: Request, error: SettlementError) -> Response:
    if isinstance(error, NotFoundError | MissingObjectError):
        status = 404
    else:
        status = 503 if isinstance(error, UnavailableError) else 400
    return await _refusal(request, status, explained(error))


async def _refusal(request: Request, status: int, cause: str, needs_login: bool = False) -> Response:
    """Leads back to the form with what was typed. Each form's page takes its fields in the query too."""
    acted = request.method != "GET"
    fields = await request.form() if acted else request.query_params
    typed = [(name, str(value)) for name, value in fields.multi_items() if name not in _NOT_TYPED]
    again = request.url.path + (f"?{urlencode(typed)}" if typed else "")
    return page(
        "refusal", status, cause=cause, needs_login=needs_login, acted=acted, typed=typed, again=again
    )
