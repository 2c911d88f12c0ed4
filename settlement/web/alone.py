"""The desk's pages with no Airflow, for whoever started them on this computer.

They lie under a path that is new for each launch. A cookie would go to every other port of the computer too.
"""

import hmac
import os
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn
from fastapi import Depends, Request
from fastapi.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from settlement.core.errors import SettlementError
from settlement.core.variables import DESK_MARKET, desk_market
from settlement.market.adding import reference_table
from settlement.render.customer import ISO, Issuer
from settlement.storage.location import open_location
from settlement.web.background import stopping
from settlement.web.desk import files, month, morning
from settlement.web.rendering import mount
from settlement.web.serving import application
from settlement.web.visitor import admit_as

HOST = "127.0.0.1"


class Launch:
    """Answers only a request that names this computer and has the token."""

    def __init__(self, port: int) -> None:
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")]
        self._root, form_key = f"/{secrets.token_urlsafe(24)}", secrets.token_urlsafe(24)
        # Other users can read a browser's command line, so it gets an address that works only once.
        self._once = [f"/{secrets.token_urlsafe(24)}"]
        self.address = f"http://{self._hosts[0]}{self._root}/desk"
        self.for_the_browser = f"http://{self._hosts[0]}{self._once[0]}"

        async def admit(request: Request) -> None:
            await admit_as("you", form_key, request)

        routers = (morning.router, morning.actions, month.router, files.router, files.actions)
        self._pages = application(routers, [Depends(admit)])
        mount(self._root, issuer=_issuer, why_desk_is_fixed=lambda: None)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"]
        answer: ASGIApp = PlainTextResponse("Open the address that `settlement desk` printed.", 403)
        if Request(scope).headers.get("host") not in self._hosts:
            pass
        elif path in self._once or _is_same(path.rstrip("/"), self._root):
            self._once, answer = [], RedirectResponse(f"{self._root}/desk", 303)
        elif _is_same(path[: len(self._root) + 1], f"{self._root}/"):
            scope, answer = {**scope, "root_path": self._root}, self._pages
        await answer(scope, receive, send)


def _issuer() -> Issuer:
    """A coordinator's desk bears its name. The page that says why it cannot be read must still be shown."""
    with suppress(SettlementError):
        for row in reference_table(open_location(desk_market()), "issuer").frame.tail(1).to_dicts():
            return Issuer.of_row(row)
    return ISO


def _is_same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(), secret.encode())


def serve(market: str, port: int, ready: Callable[[Launch], None]) -> None:
    """Serves until it is interrupted. With port 0, it takes a free one."""
    os.environ[DESK_MARKET.name] = market
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise SettlementError(f"port {port} cannot be used: {error.strerror}. Choose another") from None
    with listener:
        ready(launch := Launch(listener.getsockname()[1]))
        config = uvicorn.Config(launch, lifespan="off", ws="none", log_level="warning", proxy_headers=False)
        try:
            uvicorn.Server(config).run([listener])
        finally:
            stopping.set()
