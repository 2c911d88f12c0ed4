"""Work that may take longer than a page should. It goes on in a thread, and the page shows its progress."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, Generic, ParamSpec, TypeVar

from fastapi import Response

from settlement.core.progress import shown_progress
from settlement.web.rendering import page
from settlement.web.visitor import visitor

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")

# With the page itself, an answer then takes under a second.
PAGE_SECONDS = 0.6


@dataclass
class Task(Generic[Made]):
    future: Future[Made] = field(init=False)
    what: str = "Working"
    done: int = 0
    steps: int = 0
    ended: float | None = None

    def is_done_within(self, seconds: float) -> bool:
        return bool(wait([self.future], seconds).done)


_running: ContextVar[Task[Any]] = ContextVar("running")
# A process ends only when its threads have, so once this is set each task gives up at its next step.
stopping = threading.Event()


def progress(what: str, done: int, steps: int) -> None:
    """Reports for the task that this thread works on, if any."""
    if stopping.is_set():
        raise CancelledError
    if task := _running.get(None):
        task.what, task.done, task.steps = what, done, steps


class Tasks(Generic[Made]):
    """Tasks by key, each kept for a time after its end. Few run at once, which bounds the server's memory."""

    def __init__(self, at_once: int, kept_seconds: int) -> None:
        self._pool = ThreadPoolExecutor(at_once)
        self._kept_seconds = kept_seconds
        self._tasks: dict[Hashable, Task[Made]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Task[Made] | None:
        return self._tasks.get(key)

    def start(self, key: Hashable, work: Callable[[], Made]) -> Task[Made]:
        """Returns the key's task, and starts it unless it is under way or still kept."""
        with self._lock:
            oldest = time.monotonic() - self._kept_seconds
            self._tasks = {k: t for k, t in self._tasks.items() if t.ended is None or t.ended > oldest}
            if key not in self._tasks:
                task = self._tasks[key] = Task[Made]()
                task.future = self._pool.submit(copy_context().run, _carry_out, task, work)
            return self._tasks[key]

    def forget(self, key: Hashable) -> None:
        """Drops a task that has ended."""
        with self._lock:
            if (task := self._tasks.get(key)) and task.future.done():
                del self._tasks[key]


def _carry_out(task: Task[Made], work: Callable[[], Made]) -> Made:
    _running.set(task)
    shown_progress.set(progress)
    try:
        return work()
    finally:
        task.ended = time.monotonic()


# A page that nobody came back for is soon out of date.
_pages: Tasks[Response] = Tasks(at_once=4, kept_seconds=10)


def in_background(route: Callable[Arguments, Response]) -> Callable[Arguments, Response]:
    """Makes a slow page show its progress to a browser, which asks again until the page is there."""

    @wraps(route)
    def answer(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Response:
        asking = visitor()
        if not asking.is_browser:
            return route(*args, **kwargs)
        key = (asking.name, asking.address)
        task = _pages.start(key, lambda: route(*args, **kwargs))
        if not task.is_done_within(PAGE_SECONDS):
            return progress_page(task)
        _pages.forget(key)
        return task.future.result()

    return answer


def progress_page(task: Task[Any]) -> Response:
    return page("working", 202, task=task)
