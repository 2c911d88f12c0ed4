"""CSV, with commas, semicolons, tabs or bars.

There are three ways to read the rows, and each is tried only if the quicker one before it gives up:
polars with the columns' types, polars as text, and Python's own reader, which can say what is wrong.
"""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import polars as pl

from settlement.core.errors import Problem
from settlement.reading import limits
from settlement.reading.formats.cells import (
    TITLE_ROWS,
    Cells,
    Header,
    Record,
    Wanted,
    check_size,
    data_above,
    find_header,
)
from settlement.reading.formats.encoding import as_utf8
from settlement.tables.problems import MOST_LISTED, Findings, past_limit, unreadable
from settlement.tables.schema import ROW

CUT_SHORT = "incomplete_file"

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 2**16
_BATCH_ROWS = 50_000


def read_delimited(data: bytes, file: str, wanted: Wanted) -> Cells:
    data = as_utf8(data, file)
    separator, header, above = layout_of(data, file, wanted)
    header.check(file)
    _check_lines(data, file)
    if len(data) > limits.ROWS or len(data) * len(header.names) > limits.CELLS:
        check_size(data.count(b"\n") - 1, len(header.names), file)
    # polars overlooks a cell too many at the very end of a file.
    if data.endswith(separator.encode()):
        data += b"\n"
    findings = Findings(warnings=data_above(header, above, file))
    findings.warnings += _cut_short(data, separator, file)
    frame = _typed(data, header, wanted) if separator == "," else None
    if frame is None:
        frame = _parsed(data, separator, header, {})
    if frame is None:
        frame = _row_by_row(data, separator, header, file, findings)
    return Cells(header, frame, separator, findings, above)


def _check_lines(data: bytes, file: str) -> None:
    """polars spends hundreds of bytes on each cell of the first row before it finds that row too long."""
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            raise past_limit(file, "bytes in a line", limits.LINE_BYTES, data.count(b"\n", 0, start) + 1)
        start = end + 1


def _cut_short(data: bytes, separator: str, file: str) -> list[Problem]:
    if data.endswith(b"\n") or len(ending := data[-_HEAD_BYTES:].split(b"\n")) < 2:
        return []
    before, last = (line.count(separator.encode()) for line in ending[-2:])
    if last >= before or not ending[-1].strip() or b'"' in ending[-2]:
        return []
    cause = "the last row lacks cells and its line end: the file may have been cut short"
    return [Problem(CUT_SHORT, cause, file, data.count(b"\n") + 1)]


def layout_of(data: bytes, file: str, wanted: Wanted) -> tuple[str, Header, list[Record]]:
    """The separator, the header and the first rows."""
    head = data[:_HEAD_BYTES].decode(errors="ignore")
    found = []
    for separator in _SEPARATORS:
        records: list[Record] = []
        with suppress(csv.Error):
            reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
            records.extend((reader.line_num, cells) for cells in islice(reader, TITLE_ROWS))
        if header := find_header(records, wanted):
            found.append((separator, header, records))
            if len(header.places) > 1:
                break
    if not found:
        raise unreadable(file, "it is empty: a table needs at least its header")
    return max(found, key=lambda layout: (len(layout[1].places), len(layout[1].names)))


def _typed(data: bytes, header: Header, wanted: Wanted) -> pl.DataFrame | None:
    """None unless every number is plain and has no more decimals than its column holds."""
    # polars would round a half to even. One more place shows whether there is anything to round.
    scales = {name: kind.scale for name in header.places if isinstance(kind := wanted[name], pl.Decimal)}
    frame = _parsed(
        data, ",", header, {**wanted, **{name: pl.Decimal(18, s + 1) for name, s in scales.items()}}
    )
    if frame is None:
        return None
    for name, scale in scales.items():
        exact = _narrowed(frame[name], pl.Decimal(38, scale))
        if exact is None:
            return None
        frame.replace_column(frame.get_column_index(name), exact)
    return frame


def _narrowed(numbers: pl.Series, dtype: pl.Decimal) -> pl.Series | None:
    """Without their last decimal, if that is zero in all. Integers are quicker, but take more steps."""
    if len(numbers) < _BATCH_ROWS:
        narrowed = numbers.cast(dtype)
        return narrowed if (narrowed == numbers).all() else None
    tenths = numbers.to_physical().cast(pl.Int64)
    units = tenths // 10
    return units.cast(pl.Int128).reinterpret(dtype=dtype) if (units * 10 == tenths).all() else None


def _parsed(data: bytes, separator: str, header: Header, types: Wanted) -> pl.DataFrame | None:
    """None unless each line is one row, and has no more cells than the header."""
    quoted, skipped = b'"' in data, header.row or 0
    if quoted:
        first = next(islice(io.BytesIO(data), skipped, None), b"")
        if first.count(b'"') % 2 or (separator + ' "').encode() in data:
            return None
    names = {place: name for name, place in header.places.items()}
    schema = {
        names.get(at, f"_{at}"): types.get(names.get(at, ""), pl.String) for at in range(len(header.names))
    }
    try:
        frame = pl.read_csv(
            data,
            separator=separator,
            has_header=False,
            skip_lines=skipped,
            schema=schema,
            raise_if_empty=False,
        )
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return None
    if quoted and frame.height != data.count(b"\n") + (not data.endswith(b"\n")) - skipped:
        return None
    unnamed = [frame[:, at] for at, name in enumerate(header.names) if not name]
    if any(column.null_count() < frame.height for column in unnamed):
        return None
    rows = pl.int_range(skipped + 1, skipped + 1 + frame.height, dtype=pl.Int32, eager=True)
    return frame.hstack([rows.alias(ROW)])[[ROW, *header.places]]


def _row_by_row(data: bytes, separator: str, header: Header, file: str, findings: Findings) -> pl.DataFrame:
    width = len(header.names)
    named = max(at for at, name in enumerate(header.names) if name) + 1
    # A separator after every row is harmless. After only some, a number's own comma may have split it.
    allowed = max(width, min((len(cells) for _, cells in _records(data, separator, header, file)), default=0))
    schema = {ROW: pl.Int32, **dict.fromkeys(header.places, pl.String)}
    records, batches = _records(data, separator, header, file), [pl.DataFrame(schema=schema)]
    while batch := list(islice(records, _BATCH_ROWS)):
        rows = []
        for row, cells in batch:
            if len(cells) <= allowed and not any(cell.strip() for cell in cells[named:]):
                cells += [""] * (width - len(cells))
                rows.append((row, *(cells[place] or None for place in header.places.values())))
            elif len(findings.errors) < MOST_LISTED:
                cause = (
                    f"the row has {len(cells)} cells and the header names {named}:"
                    f" put quotes around a value that holds {separator!r}"
                )
                findings.errors.append(Problem("bad_row", cause, file, row, value=separator.join(cells)))
        batches.append(pl.DataFrame(rows, schema, orient="row"))
    return pl.concat(batches)


def _records(data: bytes, separator: str, header: Header, file: str) -> Iterator[tuple[int, list[str]]]:
    """The rows under the header that hold anything, each with the line on which it begins."""
    skipped = header.row or 0
    lines = islice(io.TextIOWrapper(io.BytesIO(data), "utf-8"), skipped, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    row = skipped + 1
    try:
        for cells in reader:
            if "".join(cells).strip(" \t\x1a"):
                yield row, cells
            row = skipped + reader.line_num + 1
    except csv.Error:
        raise unreadable(file, "a quote in this row is not closed, or text follows it", row) from None
