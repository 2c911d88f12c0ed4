"""Tells what a download is from its content, and reads it. A file is used whole or skipped whole."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.core.words import shown
from settlement.market.files import has_litter
from settlement.market.joining import joined, shape_of
from settlement.market.price_files import capacity, eia, gridstatus, oasis
from settlement.market.price_files.oasis_xml import read_oasis_xml
from settlement.market.price_files.quotes import NO_PRICES, Download
from settlement.market.price_files.reports import OtherReportError, check_columns, check_name, report_named_in
from settlement.reading.formats import read_cells
from settlement.reading.formats.archive import is_archive, members
from settlement.reading.formats.cells import Cells
from settlement.reading.formats.delimited import CUT_SHORT
from settlement.reading.formats.xml import PADDING, is_xml
from settlement.reading.values.notation import Notation
from settlement.tables.problems import as_errors, errors_in, unreadable
from settlement.tables.schema import FILE, ROW

_COLUMNS = {**oasis.COLUMNS, **eia.COLUMNS, **gridstatus.COLUMNS, **capacity.COLUMNS}
_PRICES = [name for name, dtype in _COLUMNS.items() if dtype.is_decimal()]
# A zip ends with this record, and then a comment that gives its own length.
_ZIP_END = re.compile(rb"PK\x05\x06\0\0\0\0.{14}", re.DOTALL)
_ZIP_END_BYTES = 2**16 + 22
# What OASIS writes in place of rows, such as "No records found for report."
_NO_ROWS = r"(?i)^\W*no (matching )?(record|data|row|result)"
_DATA_SUFFIXES = (".csv", ".xml", ".zip", ".xlsx", ".parquet")
_SMALL_BYTES = 2**18
_NOT_PRICES = "it is not a price file from OASIS, the EIA or gridstatus"


def read_downloads(data: bytes, file: str) -> list[Download]:
    """What a file holds: one download, or for an archive those of its members. It raises nothing."""
    if not _is_zip(data, file):
        return [_read_or_skip(data, file)[0]]
    try:
        inside = (
            (shown(f"{file}/{name}"), member) for name, member in members(data, file) if not has_litter(name)
        )
        found = list(_read_members(inside, file))
    except InputError as error:
        return [Download(file=file, problems=list(error.problems))]
    downloads = sorted((download for download, _ in found), key=lambda download: download.file)
    if any(is_mitigation_part for _, is_mitigation_part in found):
        why = "it is zipped with a component of the mitigation report, so it is taken for part of that report"
        return [
            Download.skipped(one.file, why) if one.quotes and not report_named_in(one.file) else one
            for one in downloads
        ]
    return downloads or [_without_prices(file)]


def _read_members(inside: Iterable[tuple[str, bytes]], archive: str) -> Iterator[tuple[Download, bool]]:
    """Small files of one OASIS report are read as one, unless there is something to say about any."""
    alike: dict[object, list[tuple[str, Cells, bytes]]] = {}
    for file, data in inside:
        if cells := _small_report(data, file, archive):
            alike.setdefault((shape_of(cells), report_named_in(file)), []).append((file, cells, data))
        else:
            yield _read_or_skip(data, file, archive)
    for group in alike.values():
        download = Download(file=group[0][0])
        together = joined(download.file, [(file, cells) for file, cells, _ in group])
        with suppress(OtherReportError, InputError):
            _read_table(together.cells or group[0][1], download)
        if download.quotes and not download.errors:
            yield replace(download, quotes=[*map(together.origin.rows, download.quotes)]), False
        else:
            yield from (_read_or_skip(data, file, archive) for file, _, data in group)


def _small_report(data: bytes, file: str, archive: str) -> Cells | None:
    """The cells of a small CSV file of OASIS's, if it has rows and nothing about it is unusual."""
    if len(data) > _SMALL_BYTES or not file.lower().endswith(".csv") or is_xml(data):
        return None
    try:
        _check_names(file, archive)
        cells = read_cells(data, file, _COLUMNS)
    except (OtherReportError, InputError):
        return None
    is_unusual = cells.may_hold_commas or cells.problems
    return cells if oasis.is_oasis(cells.frame) and cells.frame.height > 1 and not is_unusual else None


def _check_names(file: str, archive: str | None) -> None:
    check_name(file)
    if archive and not report_named_in(file):
        check_name(archive)


def _is_zip(data: bytes, file: str) -> bool:
    return is_archive(data) and not file.lower().endswith(".xlsx")


def _without_prices(file: str) -> Download:
    return Download(file=file, problems=[Problem(NO_PRICES, "it holds no prices", file)])


def _read_or_skip(data: bytes, file: str, archive: str | None = None) -> tuple[Download, bool]:
    """The download, and whether it is one component of the mitigation report."""
    download = Download(file=file)
    try:
        _read(data, download, archive)
    except OtherReportError as error:
        return Download.skipped(file, str(error)), isinstance(error, oasis.MitigationPartError)
    except InputError as error:
        # A damaged download may have held any day's prices. A stray document holds none.
        if file.lower().endswith(_DATA_SUFFIXES) or _has_zip_end(data):
            return Download(file=file, problems=list(error.problems)), False
        return Download.skipped(file, _NOT_PRICES), False
    is_empty = not (download.quotes or download.errors or download.replies)
    return _without_prices(file) if is_empty else download, False


def _read(data: bytes, download: Download, archive: str | None) -> None:
    file = download.file
    if _is_zip(data, file):
        raise OtherReportError("an archive inside an archive is not opened: unzip the outer one")
    if PADDING.fullmatch(data):
        return
    if not is_archive(data) and not data.startswith(b"PAR1") and _has_zip_end(data):
        raise unreadable(file, "the zip is damaged: it has lost its start, so download it again")
    if is_xml(data):
        read_oasis_xml(data, download)
        return
    _check_names(file, archive)
    try:
        cells = read_cells(data, file, _COLUMNS)
    except InputError as error:
        if file.lower().endswith(".zip") and error.problems[0].code == "unreadable_file":
            raise unreadable(file, "the zip is damaged, so download it again") from None
        raise
    _read_table(cells, download)


def _has_zip_end(data: bytes) -> bool:
    return _ZIP_END.search(data[-_ZIP_END_BYTES:]) is not None


def _read_table(cells: Cells, download: Download) -> None:
    rows, header = cells.frame, cells.header
    if eia.END in rows:
        read = eia.read_eia
    elif capacity.is_capacity(rows):
        read = capacity.read_capacity
    elif oasis.is_oasis(rows):
        read = oasis.read_oasis
    elif gridstatus.is_gridstatus(rows):
        read = gridstatus.read_gridstatus
    elif download.file.lower().endswith(".zip"):
        raise unreadable(download.file, "the zip is damaged, or it is not a zip archive")
    elif rows.is_empty() and re.match(_NO_ROWS, header.names[0]):
        return
    else:
        raise OtherReportError(_NOT_PRICES)
    check_columns(header.others)
    download.headers = {name: header.names[place] for name, place in header.places.items()}
    rows, notes = _without_notes(rows)
    download.problems += errors_in(cells.problems)
    # People leave out a row's last cells, but a download never does.
    download.problems += as_errors(
        problem
        for problem in cells.problems
        if problem.code == CUT_SHORT and problem.row not in notes and rows.height
    )
    if rows.height:
        texts = (rows[name] for name in _PRICES if rows.schema.get(name) == pl.String)
        rows = rows.with_columns(pl.lit(download.file, pl.Categorical).alias(FILE))
        read(rows, Notation.of(texts, cells.separator), download)


def _without_notes(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """The rows that hold data, and the numbers of those that only say that there is none."""
    if not any(column.has_nulls() for column in rows):
        return rows, []
    texts = pl.exclude(ROW).cast(pl.String).str.strip_chars()
    filled = pl.sum_horizontal((texts != "").fill_null(False))
    is_note = (filled == 1) & pl.any_horizontal(texts.str.contains(_NO_ROWS)).fill_null(False)
    return rows.filter((filled > 0) & ~is_note), rows.filter(is_note)[ROW].to_list()
