"""The pages as one application, with what they all share: the login, the refusals and the headers."""

from collections.abc import Awaitable, Callable

from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import requires_access_dag
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from settlement.billing.runs.records import NotFoundError
from settlement.core.errors import SettlementError, UnavailableError
from settlement.storage.errors import MissingObjectError
from settlement.web import (
    calendar,
    desk,
    disputes,
    documents,
    explanations,
    invoices,
    lines,
    parties,
    runs,
    settling,
)
from settlement.web.rendering import CONTENT_POLICY, page
from settlement.web.visitor import address_of, admit

# Airflow leaves a plugin's routes open to anyone. Ours take the rights of the DAG whose work they show.
_LOGIN = Depends(requires_access_dag("GET", DagAccessEntity.RUN, "settle_day_preliminary"))

# FastAPI's own documentation routes would not ask for the login.
app = FastAPI(dependencies=[_LOGIN, Depends(admit)], openapi_url=None)
for module in (calendar, settling, runs, lines, explanations, invoices, parties, disputes, desk, documents):
    app.include_router(module.router)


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
def _refused(request: Request, error: HTTPException) -> Response:
    needs_login = error.status_code == 401 or (error.status_code == 403 and request.method == "GET")
    return _refusal(request, error.status_code, error.detail, needs_login)


@app.exception_handler(RequestValidationError)
def _misaddressed(request: Request, error: RequestValidationError) -> Response:
    causes = (f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
    return _refusal(request, 400, "\n".join(causes))


@app.exception_handler(SettlementError)
def _failed(request: Request, error: SettlementError) -> Response:
    if isinstance(error, NotFoundError | MissingObjectError):
        status = 404
    else:
        status = 503 if isinstance(error, UnavailableError) else 400
    return _refusal(request, status, str(error))


def _refusal(request: Request, status: int, cause: str, needs_login: bool = False) -> Response:
    come_back_to = address_of(request) if needs_login else None
    return page("refusal", status, cause=cause, come_back_to=come_back_to, acted=request.method != "GET")
