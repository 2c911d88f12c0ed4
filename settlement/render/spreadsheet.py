"""CSV that is safe to open in a spreadsheet, where a cell such as `=1+1` would otherwise run."""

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
