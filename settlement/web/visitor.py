"""Who asks for a page. Whatever serves the pages admits each visitor, by a login of its own."""

import hmac
from contextvars import ContextVar
from dataclasses import dataclass

from fastapi import HTTPException, Request


@dataclass(frozen=True)
class Visitor:
    name: str
    # The path and query that were asked for.
    address: str
    is_browser: bool
    # What each of the visitor's forms carries. Another site can neither read it nor work it out.
    form_key: str


_visitor: ContextVar[Visitor] = ContextVar("visitor")


def visitor() -> Visitor:
    return _visitor.get()


class ForbiddenError(HTTPException):
    """The visitor is logged in, and may not do this."""

    def __init__(self, cause: str) -> None:
        super().__init__(403, cause)


async def admit_as(name: str, form_key: str, request: Request) -> None:
    """Notes who is asking, and refuses any request but a GET that does not come from one of our forms."""
    address = request.url.path + (f"?{request.url.query}" if request.url.query else "")
    _visitor.set(Visitor(name, address, "text/html" in request.headers.get("accept", ""), form_key))
    if request.method == "GET":
        return
    given = str((await request.form()).get("form_key", ""))
    is_ours = request.headers.get("sec-fetch-site", "same-origin") == "same-origin"
    if not (is_ours and hmac.compare_digest(given.encode(), form_key.encode())):
        raise ForbiddenError("the form did not come from these pages: open it again")
