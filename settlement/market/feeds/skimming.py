"""Tells, in a fraction of the time of parsing it, that a file has no row of some days."""

import csv
import re
from collections.abc import Sequence
from datetime import date
from itertools import product

import polars as pl

from settlement.core.errors import InputError
from settlement.reading.formats.archive import is_archive
from settlement.reading.formats.cells import Header, Wanted
from settlement.reading.formats.delimited import layout_of
from settlement.reading.formats.xml import is_xml
from settlement.reading.hours import PLACING

_ISO = re.compile(r"\s*\d{4}-\d\d-\d\d")
_ISO_OR_US = re.compile(rf"{_ISO.pattern}|\s*\d\d?/\d\d?/\d{{4}}")
_SAMPLES = 64
_FEW_TEXTS = 4
_HEAD_BYTES = 2**12
_TYPED_BYTES = 2**18
_YEAR = re.compile(rb"\d{4}-(?=\d\d-)|(?<=\d)/\d{4}")


def may_hold(data: bytes, wanted: Wanted, dates: Sequence[date]) -> bool:
    """False only if none of these calendar dates, which are in order, is in the file."""
    if data.startswith(b"PAR1"):
        return _parquet_may_hold(data, wanted, dates)
    if is_archive(data) or b"\0" in data[:_HEAD_BYTES]:
        return True
    if is_xml(data):
        return b"MarketAwards" not in data[:_HEAD_BYTES] or _has_iso_date(data, dates)
    if b"/" in data and _has_slashed_date(data, dates):
        return True
    return not _spells_dates_plainly(data, wanted) or _has_iso_date(data, dates)


def _has_iso_date(data: bytes, dates: Sequence[date]) -> bool:
    # One pass for what a month's dates share rules out most files.
    for month in dict.fromkeys((day.year, day.month) for day in dates):
        texts = [str(day).encode() for day in dates if (day.year, day.month) == month]
        shared = max(size for size in (8, 9, 10) if texts[0][:size] == texts[-1][:size])
        if texts[0][:shared] in data and _has_any(data, texts):
            return True
    return False


def _has_slashed_date(data: bytes, dates: Sequence[date]) -> bool:
    """In either order, so that a file with the day first is parsed, and refused for that."""
    texts = {
        f"{first:0{width}}/{second:0{other_width}}/{day.year}"
        for day in dates
        for first, second in ((day.month, day.day), (day.day, day.month))
        for width, other_width in product((1, 2), repeat=2)
    }
    return _has_any(data, [text.encode() for text in texts])


def _has_any(data: bytes, texts: Sequence[bytes]) -> bool:
    if len(texts) <= _FEW_TEXTS:
        return any(text in data for text in texts)
    # In one pass, at the price of a copy.
    return bool(
        pl.Series([data.decode("latin-1")]).str.contains_any([text.decode() for text in texts]).item()
    )


def _spells_dates_plainly(data: bytes, wanted: Wanted) -> bool:
    """Whether rows from all over a text file, its last among them, spell their dates as is searched for."""
    try:
        separator, header, _ = layout_of(data[:_HEAD_BYTES], "", wanted)
        places = [header.places[name] for name in PLACING if name in header.places]
        lines = [line.decode("latin-1") for line in _samples(data, header.row or 0)]
        rows = [cells for cells in csv.reader(lines, delimiter=separator) if "".join(cells).strip()]
        return bool(places and rows) and all(_ISO_OR_US.match(cells[at]) for cells in rows for at in places)
    except (InputError, csv.Error, IndexError):
        return False


def _samples(data: bytes, header_row: int) -> list[bytes]:
    """The lines that begin next after evenly spaced bytes, the last, and a small file's odd ones."""
    start = sum(len(line) + 1 for line in data[:_HEAD_BYTES].split(b"\n")[:header_row])
    lines = data[max(start, len(data) - _HEAD_BYTES) :].splitlines()[len(data) - _HEAD_BYTES > start :]
    for offset in range(start - 1, len(data), len(data) // _SAMPLES + 1):
        lines += data[offset : offset + _HEAD_BYTES].split(b"\n", 2)[1:-1]
    # A small file may be kept by hand, with one date typed in another way.
    if len(data) <= _TYPED_BYTES and (year := _YEAR.search(data, start)):
        spelled = year[0]
        lines += [line for line in data[start:].splitlines() if spelled not in line]
    return lines


def _parquet_may_hold(data: bytes, wanted: Wanted, dates: Sequence[date]) -> bool:
    """By the least and greatest value that the file records for each group of rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        metadata = pq.read_metadata(pa.BufferReader(data))
        header = Header.of(None, metadata.schema.names, wanted)
        ends = [
            (str(known.min)[:10], str(known.max)[:10]) if known and known.has_min_max else ("", "")
            for group in range(metadata.num_row_groups)
            for name in PLACING
            if name in header.places
            for known in [metadata.row_group(group).column(header.places[name]).statistics]
        ]
    except (pa.ArrowException, OSError, ValueError, OverflowError):
        return True
    return not ends or any(
        not (_ISO.match(least) and _ISO.match(most)) or (least <= str(dates[-1]) and most >= str(dates[0]))
        for least, most in ends
    )
