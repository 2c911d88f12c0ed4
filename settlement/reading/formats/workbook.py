"""Excel workbooks. Every cell is read as text, so that it meets the same checks as in a CSV file."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.core.rounding import MONEY_PLACES
from settlement.reading import limits
from settlement.reading.formats.cells import (
    TITLE_ROWS,
    Aliased,
    Cells,
    Header,
    Wanted,
    find_header,
    squashed,
    under_header,
)
from settlement.reading.formats.number_formats import as_shown
from settlement.reading.formats.sheet_survey import DAMAGED, Block, Survey, survey_sheets
from settlement.tables.problems import MOST_LISTED, past_limit, refusal, unreadable
from settlement.tables.schema import ROW, is_percentage

# What stands for a cell such as #DIV/0!, which the library would leave empty.
ERROR_CELL = "#ERROR!"

_UNCALCULATED = (
    "a formula has no saved value: open the workbook in a spreadsheet, recalculate it all, and save it"
)


def read_workbook(data: bytes, file: str, wanted: Wanted, preferred: str) -> Cells:
    import fastexcel

    surveys = survey_sheets(data, file)
    try:
        workbook = fastexcel.read_excel(data)
        if len(surveys) != len(workbook.sheet_names):
            raise unreadable(file, DAMAGED)
        sheets = {
            name: _read_sheet(workbook, name, file, wanted, survey)
            for name, survey in zip(workbook.sheet_names, surveys, strict=True)
        }
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError):
        raise unreadable(file, DAMAGED) from None
    except BaseException as error:
        # A panic in the library's Rust is no Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise unreadable(file, DAMAGED) from None
    return _chosen({name: cells for name, cells in sheets.items() if cells}, file, wanted, preferred)


def _read_sheet(workbook: Any, name: str, file: str, wanted: Wanted, survey: Survey) -> Cells | None:
    sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width or not sheet.height:
        return None
    batch, failed = sheet.to_arrow_with_errors()
    grid = pl.DataFrame(batch).get_columns()
    for cell in failed.errors if failed else ():
        row, place = cell.offset_position
        grid[place].scatter(row, ERROR_CELL)
    records = list(enumerate(pl.DataFrame(grid).head(TITLE_ROWS).rows(), 1))
    header = find_header(records, wanted)
    if header is None:
        return None
    # The grid lacks the sheet's leading empty columns.
    letters = {column: sheet.selected_columns[at].absolute_index for column, at in header.places.items()}
    errors = _uncalculated(survey, header, letters, file)
    by_letter = {
        column.absolute_index: cells for column, cells in zip(sheet.selected_columns, grid, strict=True)
    }
    merged, columns = _merged_values(survey, header, by_letter, file), []
    for column, place in header.places.items():
        cells, is_text = _as_typed(grid[place]).alias(column), wanted[column] in (pl.Categorical, pl.String)
        if is_text or is_percentage(column):
            cells = as_shown(cells, survey.formats[letters[column]], padding=is_text)
        is_money = wanted[column] == pl.Decimal(38, MONEY_PLACES)
        blocks = [block for block in merged if letters[column] in block.columns]
        for block in blocks:
            if cause := _why_ambiguous(block, letters[column], is_money):
                errors.append(refusal("merged_cell", cause, file, block.rows.start + 1, column))
        columns.append(_filled_down(cells, [b.rows for b in blocks if b.columns.start == letters[column]]))
    frame = pl.DataFrame(columns).with_columns(pl.int_range(1, pl.len() + 1, dtype=pl.Int32).alias(ROW))
    return under_header(Cells(header, frame.slice(header.row or 0), None, errors, records), file, wanted)


def _uncalculated(survey: Survey, header: Header, letters: Mapping[str, int], file: str) -> list[Problem]:
    """An error for each formula without a value in the header, or in a column that is read."""
    top, found = (header.row or 1) - 1, []
    for rows, columns in survey.uncalculated:
        read = [name for name, letter in letters.items() if letter in columns and rows.stop > top]
        if read or top in rows:
            found.append(refusal("bad_value", _UNCALCULATED, file, rows.start + 1, next(iter(read), None)))
    return found[:MOST_LISTED]


def _merged_values(survey: Survey, header: Header, grid: Mapping[int, pl.Series], file: str) -> list[Block]:
    """The merged cells under the header that hold a value, cut to the sheet's last row."""
    blocks = [
        Block(range(rows.start, min(rows.stop, len(cells))), columns)
        for rows, columns in survey.merged
        if (cells := grid.get(columns.start)) is not None
        and (header.row or 0) <= rows.start < len(cells)
        and cells[rows.start]
    ]
    if sum(len(rows) * len(columns) for rows, columns in blocks) > limits.SHEET_CELLS:
        raise past_limit(file, "cells in a sheet", limits.SHEET_CELLS)
    return blocks


def _why_ambiguous(merged: Block, letter: int, is_money: bool) -> str | None:
    if merged.columns.start != letter:
        return "it is merged with the column before it: unmerge it, and give each its own value"
    if is_money and len(merged.rows) > 1:
        return "an amount merged over several rows may be meant for each or for all: unmerge it"
    return None


def _filled_down(cells: pl.Series, merged: Sequence[range]) -> pl.Series:
    """A cell that is merged over several rows gives its value to each."""
    if not merged:
        return cells
    sources = list(range(len(cells)))
    for rows in merged:
        sources[rows.start : rows.stop] = [rows.start] * len(rows)
    return cells.gather(sources)


def _as_typed(cells: pl.Series) -> pl.Series:
    """A cell is binary, and the library prints nine decimals: 100000000.005 comes as ...004999995."""
    noisy = cells.str.contains(r"^-?[0-9]{7,15}\.[0-9]{7,9}$").fill_null(False)
    if not noisy.any():
        return cells
    return cells.cast(pl.Float64, strict=False).cast(pl.String).zip_with(noisy, cells)


def _chosen(sheets: dict[str, Cells], file: str, wanted: Wanted, preferred: str) -> Cells:
    if not sheets:
        raise unreadable(file, "it is empty: a table needs at least its header")
    best = max((cells.header for cells in sheets.values()), key=lambda header: len(header.places))
    most = len(best.places)
    fitting = {name: cells for name, cells in sheets.items() if _is_like(cells.header, best, wanted)}
    filled = {name: cells for name, cells in fitting.items() if cells.frame.height} or dict(
        [*fitting.items()][:1]
    )
    named = [name for name in filled if squashed(name) == squashed(preferred)]
    if len(filled) > 1 and most and not named:
        cause = f"the sheets {', '.join(filled)} could each be the table: keep one, or name it {preferred}"
        raise unreadable(file, cause)
    name = (named or list(filled))[0]
    filled[name].header.check(file)
    if len(filled) > 1 and most:
        cause = f"only the sheet {name} is read, not {', '.join(other for other in filled if other != name)}"
        return filled[name].having([Problem("sheet_not_read", cause, file, effect=Effect.DROPPED)])
    return filled[name]


def _is_like(header: Header, best: Header, wanted: Wanted) -> bool:
    """Whether a sheet may be more of the table: it has the needed columns, or has misnamed a few."""
    # A table that needs one column, as a statement does, would find it in every summary.
    if (
        isinstance(wanted, Aliased)
        and len(wanted.missing([])) > 1
        and not wanted.missing(list(header.places))
    ):
        return True
    return len(header.places) * 3 >= len(best.places) * 2 and sum(map(bool, header.names)) >= len(best.places)
