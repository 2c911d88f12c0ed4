"""The pages as one application, with what they all share: the login, the refusals and the headers."""

from collections.abc import Awaitable, Callable

from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity
from airflow.api_fastapi.core_api.security import requires_access_dag
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from settlement.core.errors import SettlementError, UnavailableError
from settlement.runs.records import NotFoundError
from settlement.storage.errors import MissingObjectError
from settlement_pages import accounts, calendar, documents, lines, runs
from settlement_pages.rendering import CONTENT_POLICY, page

# Airflow leaves a plugin's routes open to anyone. Ours take the rights of the DAG whose work they show.
_LOGIN = Depends(requires_access_dag("GET", DagAccessEntity.RUN, "settle_day_preliminary"))

# FastAPI's own documentation routes would not ask for the login.
app = FastAPI(dependencies=[_LOGIN], openapi_url=None)
for module in (calendar, runs, lines, accounts, documents):
    app.include_router(module.router)


@app.middleware("http")
async def _add_headers(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
    response = await call_next(request)
    response.headers.setdefault("Content-Security-Policy", CONTENT_POLICY)
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cache-Control"] = "no-store"
    return response


@app.exception_handler(HTTPException)
def _refused(request: Request, error: HTTPException) -> Response:
    come_back_to = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    needs_login = error.status_code in (401, 403)
    return page("refusal", error.status_code, cause=error.detail, come_back_to=needs_login and come_back_to)


@app.exception_handler(RequestValidationError)
def _misaddressed(_: Request, error: RequestValidationError) -> Response:
    causes = (f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
    return page("refusal", 400, cause="\n".join(causes), come_back_to=None)


@app.exception_handler(SettlementError)
def _failed(_: Request, error: SettlementError) -> Response:
    if isinstance(error, NotFoundError | MissingObjectError):
        status = 404
    else:
        status = 503 if isinstance(error, UnavailableError) else 400
    return page("refusal", status, cause=str(error), come_back_to=None)
