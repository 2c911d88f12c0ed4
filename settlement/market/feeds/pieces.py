"""Cuts a very large CSV file into pieces, since parsing takes several times a file's size in memory."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.reading.formats import read_cells
from settlement.reading.formats.archive import is_archive
from settlement.reading.formats.cells import Cells, Wanted, check_size
from settlement.reading.formats.delimited import layout_of
from settlement.reading.formats.encoding import as_utf8
from settlement.reading.formats.xml import is_xml
from settlement.tables.problems import Findings
from settlement.tables.schema import ROW

LARGE_BYTES = 192 * 2**20
PIECE_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Piece:
    """A file's title and header, then some of its rows. `skipped` counts the lines left out between them."""

    data: bytes
    header_row: int = 0
    skipped: int = 0

    def cells(self, file: str, wanted: Wanted, sheet: str) -> Cells:
        """With the row numbers of the whole file."""
        try:
            cells = read_cells(self.data, file, wanted, sheet)
        except InputError as error:
            raise InputError(map(self._renumbered, error.problems)) from None
        found = (
            list(map(self._renumbered, each)) for each in (cells.findings.errors, cells.findings.warnings)
        )
        return replace(
            cells, frame=cells.frame.with_columns(pl.col(ROW) + self.skipped), findings=Findings(*found)
        )

    def _renumbered(self, problem: Problem) -> Problem:
        is_below = problem.row is not None and problem.row > self.header_row
        return replace(problem, row=(problem.row or 0) + self.skipped) if is_below else problem


def pieces_of(data: bytes, file: str, wanted: Wanted) -> Iterator[Piece]:
    """Any other file is one piece. Raises InputError for a file past the limits on rows and cells."""
    if len(data) <= LARGE_BYTES or data.startswith(b"PAR1") or is_archive(data) or is_xml(data):
        yield Piece(data)
        return
    if b"\0" in data[:4] or b"\n" not in data[: 2**16]:
        data = as_utf8(data, file)
    _, header, _ = layout_of(data, file, wanted)
    check_size(data.count(b"\n") - 1, len(header.names), file)
    header_row, start, skipped = header.row or 0, 0, 0
    for _ in range(header_row):
        start = _line_end(data, start)
    head = data[:start]
    while start < len(data):
        end = _line_end(data, start + PIECE_BYTES)
        # Not inside a quoted cell.
        if data.count(b'"', start, end) % 2:
            end = _line_end(data, max(end, data.find(b'"', end)))
        yield Piece(head + memoryview(data)[start:end], header_row, skipped)
        skipped += data.count(b"\n", start, end)
        start = end


def _line_end(data: bytes, at: int) -> int:
    return data.find(b"\n", at) + 1 or len(data)
