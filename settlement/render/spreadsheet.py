"""CSV that is safe to open in a spreadsheet, where a cell such as `=1+1` would otherwise run."""

import io

import polars as pl

# Text that already starts with apostrophes gets one more, so that the readers can undo the guard.
_FORMULA = r"^('*[=+\-@\t\r])"


def spreadsheet_csv(frame: pl.DataFrame) -> bytes:
    """Text that would start a formula gets a leading apostrophe. Numbers are left as they are."""
    texts = pl.selectors.string(include_categorical=True) | pl.selectors.enum()
    data = io.BytesIO()
    frame.with_columns(texts.cast(pl.String).str.replace(_FORMULA, "'$1")).write_csv(data)
    return data.getvalue()
