"""Remembers what was computed, for threads that settle charges side by side."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

_Key = TypeVar("_Key", bound=Hashable)
_Value = TypeVar("_Value")


class Memo(Generic[_Key, _Value]):
    """Makes each value once. A thread waits for one that another is making, and no term rests on itself."""

    def __init__(self) -> None:
        self.made: dict[_Key, _Value] = {}
        self._locks: dict[_Key, Lock] = {}

    def get(self, key: _Key, make: Callable[[], _Value]) -> _Value:
        if key not in self.made:
            with self._locks.setdefault(key, Lock()):
                if key not in self.made:
                    self.made[key] = make()
        return self.made[key]
