"""Tables as text, and as CSV that is safe in a spreadsheet, where a cell such as `=1+1` would run."""

import io
from typing import IO

import polars as pl

# Text that already starts with apostrophes gets one more, so that the readers can undo the guard.
_FORMULA = r"^('*[=+\-@\t\r])"
_TEXTS = pl.selectors.string(include_categorical=True) | pl.selectors.enum()
# Each such first character sorts before A, and comparing is the quickest way to pass over the rest.
_STARTS_A_FORMULA = (
    _TEXTS.filter(_TEXTS.cast(pl.String) < "A").unique().cast(pl.String).str.contains(_FORMULA).any()
)
_GUARDED = _TEXTS.cast(pl.String).str.replace(_FORMULA, "'$1")
_FEW_ROWS = 10_000


def spreadsheet_csv(frame: pl.DataFrame) -> bytes:
    data = io.BytesIO()
    write_csv(frame, data)
    return data.getvalue()


def write_csv(frame: pl.DataFrame, file: IO[bytes], *, header: bool = True) -> None:
    # Spelling a date takes a third of a line's time, and most frames are of one day.
    days = [
        pl.lit(str(column[0])).alias(column.name)
        for column in frame
        if column.dtype == pl.Date and column.count() > _FEW_ROWS and _is_constant(column)
    ]
    (guarded(frame).with_columns(days) if days else guarded(frame)).write_csv(file, include_header=header)


def _is_constant(column: pl.Series) -> bool:
    return not column.has_nulls() and column.min() == column.max()


def guarded(frame: pl.DataFrame) -> pl.DataFrame:
    """Puts an apostrophe before text that would start a formula. Numbers are left as they are."""
    # Few frames hold such a text, and looking is far quicker than replacing.
    is_risky = any(column.any() for column in frame.select(_STARTS_A_FORMULA))
    return frame.with_columns(_GUARDED) if is_risky else frame


def text_table(frame: pl.DataFrame) -> str:
    """The frame in aligned columns, under their names."""
    columns = []
    for column in frame:
        cells = pl.concat([pl.Series([column.name]), column.cast(pl.String).fill_null("")])
        cells = cells.str.replace_all(r"\p{Cc}", " ")
        width = cells.str.len_chars().sort()[-1]
        padded = cells.str.pad_start(width) if column.dtype.is_numeric() else cells.str.pad_end(width)
        columns.append(padded.alias(column.name))
    rows = pl.DataFrame(columns).select(pl.concat_str(pl.all(), separator="  ").str.strip_chars_end())
    return "\n".join(rows.to_series())
