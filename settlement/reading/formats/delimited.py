"""CSV, with commas, semicolons, tabs or bars. polars parses the rows."""

import csv
import io
import re
from contextlib import suppress
from functools import partial
from itertools import islice

import polars as pl
from charset_normalizer import from_bytes

from settlement.core.columns import as_type
from settlement.core.errors import Effect, Problem
from settlement.reading import limits
from settlement.reading.formats.cells import (
    TITLE_ROWS,
    Cells,
    Header,
    Record,
    Wanted,
    check_size,
    find_header,
    under_header,
)
from settlement.tables.problems import MOST_LISTED, past_limit, refusal, unreadable
from settlement.tables.schema import ROW

CUT_SHORT = "incomplete_file"

_USUAL = ["utf_8", "cp1252"]
_ENCODINGS = [*_USUAL, "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_SEPARATORS = ",;\t|"
_HEAD_BYTES = 2**16
_QUOTED = '"[^"]*"'


def read_delimited(data: bytes, file: str, wanted: Wanted) -> Cells:
    data = _as_utf8(data, file)
    if b"\r" in data:
        # Python's csv module doubles the carriage return in a file opened as text on Windows.
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    separator, header, top = _layout_of(data, file, wanted)
    header.check(file)
    _check_lines(data, file)
    if len(data) > limits.ROWS or len(data) * len(header.names) > limits.CELLS:
        check_size(data.count(b"\n") - 1, len(header.names), file)
    frame, long_rows = _rows(data, separator, header, wanted, file)
    problems = [*long_rows, *_cut_short(data, separator, header, file)]
    cells = Cells(header, frame, separator, problems, top, may_hold_commas=separator != "," or b'"' in data)
    return under_header(cells, file, wanted)


def _as_utf8(data: bytes, file: str) -> bytes:
    readings = from_bytes(data, cp_isolation=_ENCODINGS, steps=1, threshold=2, preemptive_behaviour=False)
    if not readings:
        raise unreadable(file, "it is not a CSV, Parquet or .xlsx file: save it again as CSV in UTF-8")
    # The library ranks by language, which a table of numbers does not have.
    best = max(
        readings, key=lambda each: (each.bom, *(name in each.could_be_from_charset for name in _USUAL))
    )
    return data if best.encoding == "utf_8" and not best.bom else str(best).encode()


def _layout_of(data: bytes, file: str, wanted: Wanted) -> tuple[str, Header, list[Record]]:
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


def _check_lines(data: bytes, file: str) -> None:
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            raise past_limit(file, "bytes in a line", limits.LINE_BYTES, data.count(b"\n", 0, start) + 1)
        start = end + 1


def _cut_short(data: bytes, separator: str, header: Header, file: str) -> list[Problem]:
    if data.endswith(b"\n") or (row := data.count(b"\n") + 1) <= (header.row or 0):
        return []
    ending = re.sub(r'"[^"\n]*"', "x", data[-2 * limits.LINE_BYTES :].decode(errors="ignore"))
    before, last = ending.split("\n")[-2:]
    # A quote that is left over is of a cell of several lines.
    if last.count(separator) >= before.count(separator) or not last.strip(" \t\x1a") or '"' in last:
        return []
    cause = "the last row lacks cells and its line end: the file may have been cut short"
    return [Problem(CUT_SHORT, cause, file, row, effect=Effect.DROPPED)]


def _rows(
    data: bytes, separator: str, header: Header, wanted: Wanted, file: str
) -> tuple[pl.DataFrame, list[Problem]]:
    """The wanted cells of the rows under the header, each row with the line on which it begins."""
    first, start = (header.row or 0) + 1, 0
    for _ in range(1, first):
        start = data.find(b"\n", start) + 1 or len(data)
    types = {place: wanted[name] for name, place in header.places.items()}
    schema = {str(place): types.get(place, pl.String()) for place in range(header.width)}
    # polars sizes its work by the first row, so that is the file's own only if it is the bare header.
    if data[:start].decode() != f"{separator.join(header.names[: header.width])}\n" or data[-1:] != b"\n":
        top = f"{separator.join(schema)}\n".encode()
        data = b"".join((top, memoryview(data)[start:], b"\n" * (data[-1:] != b"\n")))
    source = _with_regular_quotes(data, separator, file, first - 1)

    def parsed(*, ragged: bool) -> pl.DataFrame:
        frame = _columns(source, separator, schema, ragged=ragged)
        rows = pl.int_range(first, first + frame.height, dtype=pl.Int32, eager=True).alias(ROW)
        return pl.DataFrame([rows, *(frame[:, place].alias(name) for name, place in header.places.items())])

    with suppress(pl.exceptions.ComputeError):
        frame = parsed(ragged=False)
        if b'"' not in source or frame.height + 1 == source.count(b"\n"):
            return frame, []
    # Some row has several lines, or more cells than the header.
    shapes = _shapes(source.partition(b"\n")[2], separator, header, first)
    errors = []
    for row, cells, text in shapes.filter("is_long")[ROW, "cells", "text"].head(MOST_LISTED).rows():
        cause = (
            f"the row has {cells} cells and the header names {header.width}:"
            f" put quotes around a value that holds {separator!r}"
        )
        errors.append(refusal("bad_row", cause, file, row, value=text.removesuffix("\n")))
    return parsed(ragged=True).with_columns(shapes[ROW]).filter(~shapes["is_long"]), errors


def _columns(source: bytes, separator: str, schema: Wanted, *, ragged: bool) -> pl.DataFrame:
    """Numbers come typed if all are spelt as a program would and need no rounding, and else as text."""
    read = partial(
        pl.read_csv, source, separator=separator, new_columns=[*schema], truncate_ragged_lines=ragged
    )
    # polars would round a half to even. One more place shows whether there is anything to round.
    longer = {name: pl.Decimal(18, t.scale + 1) for name, t in schema.items() if isinstance(t, pl.Decimal)}
    # Between semicolons, 1.234 may be a thousand.
    if separator != ";":
        with suppress(pl.exceptions.ComputeError):
            columns = read(schema={**schema, **longer}).to_dict()
            for name in longer:
                tenths = as_type(columns.pop(name).to_physical(), pl.Int64)
                if not ((units := tenths // 10) * 10 == tenths).all():
                    break
                columns[name] = as_type(units.rechunk(), pl.Int128).reinterpret(dtype=schema[name])
            else:
                return pl.DataFrame([columns[name] for name in schema])
    return read(schema={name: t if t == pl.Categorical else pl.String() for name, t in schema.items()})


def _with_regular_quotes(body: bytes, separator: str, file: str, first: int) -> bytes:
    """Quotes a cell such as `6" pipe`, and drops spaces around a quoted one, as polars takes neither."""
    if b'"' not in body:
        return body
    text, ends = body.decode(), separator + "\n"
    if pl.Series([text]).str.contains(rf'\A(?:(?:(?:{_QUOTED})+|[^"{ends}]*)[{ends}])*\z').item():
        return body

    def regular(cell: re.Match[str]) -> str:
        if not cell[1] and cell[0].lstrip().startswith('"'):
            row = first + text.count("\n", 0, cell.start())
            raise unreadable(file, "a quote in this row is not closed, or text follows it", row)
        return cell[1] or '"{}"'.format(cell[0].replace('"', '""'))

    with_quote = rf'(?<![^{ends}])(?: *+((?:{_QUOTED})++) *(?=[{ends}])|[^"{ends}]*+"[^{ends}]*)'
    return re.sub(with_quote, regular, text).encode()


def _shapes(body: bytes, separator: str, header: Header, first: int) -> pl.DataFrame:
    """Each row's text, line and number of cells, and whether it has too many."""
    texts = pl.Series("text", [body.decode()]).str.extract_all(rf'(?:{_QUOTED}|[^"\n])*\n').explode()
    text, cells = pl.col("text"), pl.col("cells")
    bare = text.str.replace_all('""', "", literal=True).str.replace_all(_QUOTED, "x")
    filled, lines = bare.str.strip_chars_end(separator + " \t\n\x1a"), text.str.count_matches("\n")
    shapes = texts.to_frame().with_columns(
        (first + lines.cum_sum() - lines).cast(pl.Int32).alias(ROW),
        cells=bare.str.count_matches(separator, literal=True) + 1,
        filled=pl.when(filled != "").then(filled.str.count_matches(separator, literal=True) + 1),
    )
    # A separator after every row is harmless. After only some, a number's own comma may have split it.
    allowed = cells.filter(pl.col("filled").is_not_null()).min().clip(lower_bound=len(header.names))
    is_long = pl.col("filled").is_not_null() & ((cells > allowed) | (pl.col("filled") > header.width))
    return shapes.with_columns(is_long=is_long)
