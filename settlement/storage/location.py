"""A place that holds objects by key: a folder or an S3 prefix."""

from __future__ import annotations

import builtins
import os
import re
import sys
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote

from settlement.core.errors import SettlementError
from settlement.storage.folder import Folder


class Location(Protocol):
    """Keys are relative and use `/`. A failing server or disk raises UnavailableError."""

    def read(self, key: str, most_bytes: int | None = None) -> bytes:
        """Raises MissingObjectError, or FileTooLargeError for an object above `most_bytes`."""

    def write(self, key: str, data: bytes) -> None:
        """Atomic and durable: a reader sees the old object or the new one."""

    def create(self, key: str, data: bytes) -> bool:
        """Writes only if the key is free, and says whether it was."""

    def check_keys(self, keys: Iterable[str]) -> None:
        """Refuses keys that it could not create safely, each apart from all others. It stores none."""

    def try_write(self, folders: Iterable[str] = ()) -> None:
        """Refuses a location that takes no write now, at its root or in these folders. It leaves no key."""

    def exists(self, key: str) -> bool: ...

    def list(self, prefix: str = "") -> builtins.list[str]:
        """Every key that starts with `prefix`, at any depth, sorted."""

    def children(self, folder: str = "") -> builtins.list[str]:
        """The names directly inside `folder`, sorted. A folder's name ends in `/`."""

    def changed_at(self, folder: str) -> datetime | None:
        """When an object under `folder` was last written. None if it holds none."""

    def digest(self, key: str, most_bytes: int) -> str:
        """The SHA-256 of the object's content. It raises what `read` does."""

    def uri(self, key: str = "") -> str: ...


def open_location(url: str | os.PathLike[str], *, private: bool = False) -> Location:
    """From a path, a file:// URL or s3://bucket/prefix. Nothing is touched yet."""
    text = os.fspath(url)
    match = re.match(r"([A-Za-z][A-Za-z0-9+.-]+)://(.*)", text, re.DOTALL)
    if match is None:
        # Path's own expanduser raises for an unknown user.
        return Folder(Path(os.path.expanduser(text)), private=private)  # noqa: PTH111
    scheme, rest = match[1].lower(), match[2]
    if scheme == "s3":
        from settlement.storage.s3 import S3Prefix

        bucket, _, prefix = rest.partition("/")
        return S3Prefix(bucket, prefix)
    if scheme == "file":
        return Folder(Path(path_of_file_url(rest, sys.platform)), private=private)
    raise SettlementError(f"{scheme}:// is not supported: give a folder or s3://bucket/prefix")


def path_of_file_url(rest: str, platform: str) -> str:
    """From what follows `file://`. On Windows that is a drive, as in `/C:/books`, or a server's share."""
    path = unquote(re.sub("^localhost/", "/", rest))
    if platform != "win32":
        return path
    if re.match("/?[A-Za-z]:", path):
        return path.removeprefix("/")
    return path if path.startswith("/") else f"//{path}"
