"""Who asks for a page. Whatever serves the pages admits each visitor, by a login of its own."""

from contextvars import ContextVar
from dataclasses import dataclass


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


def set_visitor(asking: Visitor) -> None:
    _visitor.set(asking)
