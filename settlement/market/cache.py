"""The user's cache: a private folder of entries, which is bounded in size and safe to delete.

Nothing here fails a command. A cache that cannot be used keeps nothing.
"""

import hashlib
import io
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from tempfile import mkstemp

import polars as pl

from settlement.core.variables import CACHE
from settlement.core.version import VERSION
from settlement.reading import limits

MOST_BYTES = 2**31


class Cache:
    def __init__(self) -> None:
        self._folder = _private_folder()

    @property
    def is_on(self) -> bool:
        return self._folder is not None

    def find(self, key: str) -> Path | None:
        """The entry's file, which now counts as used last."""
        if self._folder:
            with suppress(OSError):
                os.utime(self._folder / key)
                return self._folder / key
        return None

    def keep(self, key: str, data: bytes) -> Path | None:
        """Writes an entry whole or not at all. Call `trim` after the last."""
        if not self._folder or len(data) > MOST_BYTES:
            return None
        with suppress(OSError):
            descriptor, unfinished = mkstemp(dir=self._folder)
            try:
                with os.fdopen(descriptor, "wb") as file:
                    file.write(data)
                return Path(unfinished).replace(self._folder / key)
            finally:
                Path(unfinished).unlink(missing_ok=True)
        return None

    def trim(self) -> None:
        """Deletes the entries that were used longest ago, until the rest are within the bound."""
        entries = []
        with suppress(OSError):
            for path in self._folder.iterdir() if self._folder else ():
                # Another command may be trimming too.
                with suppress(OSError):
                    entries.append(((status := path.stat()).st_mtime, status.st_size, path))
        room = MOST_BYTES
        for _, size, path in sorted(entries, reverse=True):
            if (room := room - size) < 0:
                with suppress(OSError):
                    path.unlink()


def key_of(*what: object) -> str:
    """The name of the entry that this release makes of these things."""
    sizes = {name: value for name, value in vars(limits).items() if name.isupper()}
    return hashlib.sha256(ascii((_release(), sizes, *what)).encode()).hexdigest()


def frame_as_bytes(rows: pl.DataFrame) -> bytes:
    file = io.BytesIO()
    rows.write_ipc_stream(file, compression="zstd")
    return file.getvalue()


def frame_from_bytes(data: bytes) -> pl.DataFrame:
    return pl.read_ipc_stream(data)


@cache
def _release() -> str:
    """A digest of our code and data and of the libraries' versions, which may change within one release."""
    package, libraries = Path(__file__).parents[1], Path(pl.__file__).parents[1]
    installed = sorted(path.name for path in libraries.glob("*.dist-info"))
    digest = hashlib.sha256(ascii((VERSION, sys.version, pl.__version__, installed)).encode())
    for folder, inside, names in os.walk(package):
        inside[:] = sorted(name for name in inside if name != "__pycache__")
        for name in sorted(name for name in names if name.endswith((".py", ".csv", ".toml"))):
            digest.update(Path(folder, name).read_bytes())
    return digest.hexdigest()


def _private_folder() -> Path | None:
    """None if the cache is off, or its folder cannot be made or is another user's."""
    chosen = CACHE()
    if chosen.lower() == "off":
        return None
    from platformdirs import user_cache_path

    try:
        # Always a folder of our own, since `trim` deletes what is in it.
        home = Path(chosen).expanduser() if chosen else user_cache_path("settlement", appauthor=False)
        folder = home.absolute() / "parsed-input"
        folder.mkdir(0o700, parents=True, exist_ok=True)
        if os.name == "posix":
            if folder.lstat().st_uid != os.getuid() or folder.is_symlink():
                return None
            folder.chmod(0o700)
    except (OSError, RuntimeError):
        return None
    return folder
