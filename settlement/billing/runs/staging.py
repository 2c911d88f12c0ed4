"""Holds a run's files on disk until all of a month is known to be good, so that a refusal stores nothing."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from tempfile import TemporaryFile, gettempdir
from threading import Lock
from typing import IO

from settlement.billing.runs.archive import key_of, put_object
from settlement.core.errors import UnavailableError
from settlement.core.progress import Progress
from settlement.storage.location import Location

_UPLOADS_AT_ONCE = 8


class Staging:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._places: dict[str, tuple[int, int]] = {}
        self._lock = Lock()

    def add(self, files: Mapping[str, bytes]) -> dict[str, str]:
        """Returns each file's key."""
        keys = {name: key_of(name, data) for name, data in files.items()}
        try:
            for name, data in files.items():
                if keys[name] not in self._places:
                    self._places[keys[name]] = (self._file.tell(), len(data))
                    rest = memoryview(data)
                    while rest:
                        rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise UnavailableError(f"cannot write in {gettempdir()}: {error.strerror}") from None
        return keys

    def empty_into(self, store: Location, progress: Progress) -> None:
        with ThreadPoolExecutor(_UPLOADS_AT_ONCE) as pool:
            stored = pool.map(lambda key: put_object(store, key, self._read(key)), self._places)
            for done, _ in enumerate(stored, 1):
                progress("Storing", done, len(self._places))

    def _read(self, key: str) -> bytes:
        start, size = self._places[key]
        with self._lock:
            self._file.seek(start)
            return self._file.read(size)


@contextmanager
def open_staging() -> Iterator[Staging]:
    """The file has no name, so a killed process leaves nothing. Unbuffered, so a full disk shows at once."""
    with TemporaryFile(buffering=0) as file:
        yield Staging(file)
