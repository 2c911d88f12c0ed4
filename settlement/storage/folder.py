"""A location on disk."""

from __future__ import annotations

import builtins
import hashlib
import os
import re
import secrets
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from io import BufferedReader
from pathlib import Path

from settlement.core.errors import SettlementError, UnavailableError
from settlement.storage.errors import FileTooLargeError, MissingObjectError
from settlement.storage.keys import checked

# A write that was killed leaves a file with this prefix, which no listing shows.
_UNFINISHED = ".unfinished-"
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d)(\..*)?", re.IGNORECASE)
_REMEDY = "Keys cannot change, so keep the store on S3 or on a file system of Linux"


class Folder:
    def __init__(self, root: Path, *, private: bool = False) -> None:
        """With `private`, a root that has to be made is open to its owner alone."""
        self.root = root.absolute()
        self._private = private

    def read(self, key: str, most_bytes: int | None = None) -> bytes:
        with self._opened(key, most_bytes) as file:
            return file.read()

    def digest(self, key: str, most_bytes: int) -> str:
        with self._opened(key, most_bytes) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    @contextmanager
    def _opened(self, key: str, most_bytes: int | None) -> Iterator[BufferedReader]:
        path = self._path(key)
        with _failing("read", path):
            # Also keeps out pipes and devices, which could be read for ever.
            if not path.is_file():
                raise MissingObjectError(str(path))
            if most_bytes is not None and path.stat().st_size > most_bytes:
                raise FileTooLargeError(f"{path} is larger than {most_bytes:,} bytes")
            with path.open("rb") as file:
                yield file

    def write(self, key: str, data: bytes) -> None:
        path = self._path(key)
        with _failing("write", path), self._staged(path, data) as staged:
            staged.replace(path)

    def create(self, key: str, data: bytes) -> bool:
        path = self._path(key)
        with _failing("write", path):
            if path.is_file():
                return False
            with self._staged(path, data) as staged:
                try:
                    # Unlike a rename, a link fails if another process came first.
                    os.link(staged, path)
                except FileExistsError:
                    if not path.is_file():
                        raise
                    return False
        return True

    def check_keys(self, keys: Iterable[str]) -> None:
        """macOS and Windows take `MESA` and `mesa` for one name, and Windows takes `AUX` for a device."""
        names_in: dict[str, set[str]] = {}
        for key in keys:
            parts = checked(key).split("/")
            for depth, name in enumerate(parts):
                names_in.setdefault("/".join(parts[:depth]), set()).add(name)
        for folder, names in names_in.items():
            spellings: dict[str, set[str]] = {}
            for name in (*names, *self.children(folder)):
                spellings.setdefault(name.removesuffix("/").lower(), set()).add(name.removesuffix("/"))
            for name in sorted(names):
                self._check_name(self.root / folder, name, spellings[name.lower()] - {name})

    def _check_name(self, folder: Path, name: str, twins: set[str]) -> None:
        if sys.platform == "win32" and _WINDOWS_DEVICE.fullmatch(name):
            raise SettlementError(f"{folder} cannot hold {name}, which Windows takes for a device. {_REMEDY}")
        if twins and _ignores_case(folder):
            apart = f"{name} apart from {min(twins)}"
            raise SettlementError(f"{folder} cannot hold {apart}, as its file system ignores case. {_REMEDY}")

    def try_write(self, folders: Iterable[str] = ()) -> None:
        with _failing("write", self.root):
            nearest = {_nearest(path) for path in (self.root, *map(self._path, folders))}
        for folder in sorted(nearest):
            with _trial_file(folder):
                pass

    def exists(self, key: str) -> bool:
        path = self._path(key)
        with _failing("read", path):
            return path.is_file()

    def list(self, prefix: str = "") -> builtins.list[str]:
        folder = prefix[: prefix.rfind("/") + 1]
        keys = []
        for name in self.children(folder):
            key = folder + name
            if key.startswith(prefix):
                keys += self.list(key) if name.endswith("/") else [key]
        return keys

    def children(self, folder: str = "") -> builtins.list[str]:
        path = self._path(folder.removesuffix("/")) if folder else self.root
        with _failing("list", path):
            if not path.is_dir():
                return []
            with os.scandir(path) as entries:
                names = [entry.name + "/" * entry.is_dir() for entry in entries]
        return sorted(name for name in names if not name.startswith(_UNFINISHED))

    def changed_at(self, folder: str) -> datetime | None:
        """By each file's change time, since a copy may keep the time at which its original was modified."""
        times = []
        for path in (self.root / key for key in self.list(folder)):
            with _failing("read", path):
                # A file that went just now, or a link to nowhere, leaves the time of its folder.
                status = (path if path.exists() else path.parent).stat()
            times.append(max(status.st_ctime, status.st_mtime) if os.name == "nt" else status.st_ctime)
        return datetime.fromtimestamp(max(times), UTC) if times else None

    def uri(self, key: str = "") -> str:
        return (self.root / key).as_uri()

    @contextmanager
    def _staged(self, path: Path, data: bytes) -> Iterator[Path]:
        """The data, safe on disk beside `path`, for the caller to put in place."""
        make_folder(self.root, private=self._private)
        make_folder(path.parent)
        staged = path.with_name(_UNFINISHED + secrets.token_hex(8))
        try:
            with staged.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            yield staged
        finally:
            staged.unlink(missing_ok=True)
        _sync(path.parent)

    def _path(self, key: str) -> Path:
        return self.root / checked(key)


def _ignores_case(folder: Path) -> bool:
    with _trial_file(_nearest(folder)) as trial:
        return trial.with_name(trial.name.upper()).exists()


def _nearest(path: Path) -> Path:
    """The path, or else the nearest of its parents that exists."""
    return next(each for each in (path, *path.parents) if each.exists())


@contextmanager
def _trial_file(folder: Path) -> Iterator[Path]:
    trial = folder / (_UNFINISHED + secrets.token_hex(8))
    with _failing("write", folder):
        try:
            # An empty file would fit on a full disk.
            trial.write_bytes(bytes(4096))
            yield trial
        finally:
            with suppress(OSError):
                trial.unlink()


@contextmanager
def _failing(action: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnavailableError(f"cannot {action} {path}: {error.strerror or error}") from error


def make_folder(folder: Path, *, private: bool = False) -> None:
    """Makes it and its missing parents. A folder that exists keeps its permissions."""
    if not folder.is_dir():
        make_folder(folder.parent, private=private)
        folder.mkdir(0o700 if private else 0o777, exist_ok=True)
        _sync(folder.parent)


def _sync(folder: Path) -> None:
    """A new name survives a power cut only once its folder is flushed. Windows cannot open a folder."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
