"""Pages as one application, with what they all share: the refusals and the headers."""

from collections.abc import Awaitable, Callable, Iterable, Sequence
from urllib.parse import urlencode

from fastapi import APIRouter, FastAPI, Request, Response, params
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from settlement.billing.runs.records import NotFoundError
from settlement.core.errors import SettlementError, UnavailableError
from settlement.storage.errors import MissingObjectError
from settlement.web.desk.opening import view_of
from settlement.web.rendering import CONTENT_POLICY, own_path, page
from settlement.web.visitor import ForbiddenError

# These say that a form may act, and not what was typed in it.
_NOT_TYPED = ("form_key", "nonce", "action", "files")


def application(routers: Iterable[APIRouter], admitting: Sequence[params.Depends]) -> FastAPI:
    # FastAPI's own documentation routes would not ask for the login.
    app = FastAPI(dependencies=admitting, openapi_url=None)
    for router in routers:
        app.include_router(router)
    app.middleware("http")(_add_headers)
    app.exception_handler(HTTPException)(_refused)
    app.exception_handler(RequestValidationError)(_misaddressed)
    app.exception_handler(SettlementError)(_failed)
    return app


async def _add_headers(request: Request, call_next: Callable[[Request], Awaitable[Response]]) -> Response:
    response = await call_next(request)
    response.headers.setdefault("Content-Security-Policy", CONTENT_POLICY)
    # Inside another site's frame, a button could be clicked unawares.
    response.headers["X-Frame-Options"] = "SAMEORIGIN"
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Referrer-Policy"] = "same-origin"
    response.headers["Cache-Control"] = "no-store"
    return response


async def _refused(request: Request, error: HTTPException) -> Response:
    needs_login = error.status_code in (401, 403) and not isinstance(error, ForbiddenError)
    cause = (
        f"your login has ended, or does not reach this page ({error.detail})" if needs_login else error.detail
    )
    return await _refusal(request, error.status_code, cause, needs_login)


async def _misaddressed(request: Request, error: RequestValidationError) -> Response:
    causes = (f"the field {problem['loc'][-1]}: {problem['msg']}" for problem in error.errors())
    return await _refusal(request, 400, "\n".join(causes))


async def _failed(request: Request, error: SettlementError) -> Response:
    if isinstance(error, NotFoundError | MissingObjectError):
        status = 404
    else:
        status = 503 if isinstance(error, UnavailableError) else 400
    return await _refusal(request, status, error)


async def _refusal(
    request: Request, status: int, cause: str | SettlementError, needs_login: bool = False
) -> Response:
    """Leads back to the form with what was typed. Each form's page takes its fields in the query too."""
    acted = request.method != "GET"
    fields = await request.form() if acted else request.query_params
    typed = [(name, str(value)) for name, value in fields.multi_items() if name not in _NOT_TYPED]
    # The form's own address may say what it is about.
    asked = [*request.query_params.multi_items(), *typed] if acted else typed
    # The page asks the books for the issuer's name, which in an outage must not hold up the whole server.
    return await run_in_threadpool(
        page,
        "refusal",
        status,
        cause=cause,
        needs_login=needs_login,
        acted=acted,
        typed=typed,
        again=request.url.path + (f"?{urlencode(asked)}" if asked else ""),
        view=view_of(request) if request.url.path.startswith(own_path("desk")) else None,
    )
