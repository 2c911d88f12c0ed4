"""The desk that a page looks at. What it has worked out is kept until a file of the market changes."""

import threading
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Annotated, Any, TypeVar, cast

from fastapi import Depends, Request

from settlement.core import clock
from settlement.core.errors import SettlementError, UnavailableError
from settlement.core.variables import desk_market
from settlement.desk.desk import Desk
from settlement.desk.pnl.energy import energy_of
from settlement.engine.options import Options
from settlement.market.folder import MarketFiles
from settlement.storage.location import open_location
from settlement.tables.selection import Filter
from settlement.web.background import progress
from settlement.web.forms import typed_day

_Made = TypeVar("_Made")
# Of a desk's answers, each of which may hold a month's days.
_MOST_KEPT = 24


@dataclass(frozen=True)
class View:
    """What every link between the pages carries on, as it was typed."""

    known_on: str = ""
    whose: str = ""
    accept: tuple[str, ...] = ()

    @property
    def query(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value}


def view_of(request: Request) -> View:
    given = request.query_params
    return View(
        given.get("known_on", "").strip(), given.get("whose", "").strip(), (*given.getlist("accept"),)
    )


Viewed = Annotated[View, Depends(view_of)]


class OpenDesk:
    """A desk serves one thread at a time, so a page uses it only through `ask`."""

    def __init__(self, url: str, view: View, today: date, files: Hashable) -> None:
        self.today = typed_day(view.known_on) if view.known_on else today
        self._new: Callable[[], Desk] = lambda: Desk(
            MarketFiles(url),
            Options(estimate=True, accept=view.accept, progress=progress),
            known_on=self.today if view.known_on else None,
            only=Filter([view.whose] if view.whose else []),
            determinants=energy_of,
        )
        self._desk, self._lock = self._new(), threading.Lock()
        self._kept: dict[Hashable, object] = {}

    def ask(self, work: Callable[..., _Made], *arguments: Any, keep: bool = True) -> _Made:
        """What `work` makes of the desk and the arguments."""
        if isinstance(found := self.attempt(work, *arguments, keep=keep), SettlementError):
            raise found
        return found

    def attempt(
        self, work: Callable[..., _Made], *arguments: Any, keep: bool = True
    ) -> _Made | SettlementError:
        """Returns a refusal too, for a page that can do without this part."""
        key = (work, *arguments) if keep else None
        if key not in (kept := self._kept):
            with self._lock:
                if keep and len(self._kept) >= _MOST_KEPT:
                    self._desk, self._kept = self._new(), {}
                kept = self._kept if keep else {}
                try:
                    kept[key] = kept[key] if key in kept else work(self._desk, *arguments)
                except UnavailableError:
                    raise
                except SettlementError as error:
                    kept[key] = error
        return cast(_Made | SettlementError, kept[key])


_opened = lru_cache(maxsize=2)(OpenDesk)


def open_desk(view: View) -> OpenDesk:
    location = open_location(url := desk_market())
    return _opened(url, view, clock.today(), (*location.list(), location.changed_at("")))


def warnings_of(*parts: object) -> Iterable[object]:
    return list(dict.fromkeys(warning for part in parts for warning in getattr(part, "warnings", ())))
