"""Tables as text, and as CSV that is safe in a spreadsheet, where a cell such as `=1+1` would run."""

import io

import polars as pl

# Text that already starts with apostrophes gets one more, so that the readers can undo the guard.
_FORMULA = r"^('*[=+\-@\t\r])"
_TEXTS = pl.selectors.string(include_categorical=True) | pl.selectors.enum()
_STARTS_A_FORMULA = _TEXTS.unique().cast(pl.String).str.contains(_FORMULA).any()
_GUARDED = _TEXTS.cast(pl.String).str.replace(_FORMULA, "'$1")


def spreadsheet_csv(frame: pl.DataFrame) -> bytes:
    data = io.BytesIO()
    guarded(frame).write_csv(data)
    return data.getvalue()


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
