"""Keeps the frames that a command has parsed and will need later, within a budget of memory."""

import shutil
import tempfile
import weakref
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import polars as pl

from settlement.core.errors import UnavailableError

# Gives the frame back.
Shelved = Callable[[], pl.DataFrame]


class Shelf:
    """Rows beyond the budget wait in temporary files, which go when the shelf does."""

    def __init__(self, rows_in_memory: int) -> None:
        self._budget, self._count = rows_in_memory, 0

    def keep(self, frame: pl.DataFrame) -> Shelved:
        self._count += frame.height
        if self._count <= self._budget:
            return lambda: frame
        try:
            path = self._folder / f"{self._count}.parquet"
            frame.write_parquet(path, compression="lz4", statistics=False)
        except (OSError, pl.exceptions.PolarsError) as error:
            raise UnavailableError(f"cannot keep parsed input in a temporary file: {error}") from None
        return lambda: pl.read_parquet(path, glob=False)

    @cached_property
    def _folder(self) -> Path:
        folder = tempfile.mkdtemp(prefix="settlement-input-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)
