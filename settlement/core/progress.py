"""How long work reports where it stands."""

from collections.abc import Callable
from contextvars import ContextVar

# Called with what is being done, the steps finished and the steps in all.
Progress = Callable[[str, int, int], None]


def quietly(what: str, done: int, steps: int) -> None:
    """Reports nothing."""


# Where work reports that its caller cannot foresee, as a first read of many files. A front sets it.
shown_progress: ContextVar[Progress] = ContextVar("shown_progress", default=quietly)
