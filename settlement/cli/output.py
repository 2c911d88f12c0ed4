"""Results go to stdout; progress, warnings and notes go to stderr."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from settlement.cli.arguments import Format
from settlement.core.errors import Problem, report
from settlement.core.progress import Progress, quietly, shown_progress

if TYPE_CHECKING:
    import polars as pl


def note(text: str) -> None:
    print(text, file=sys.stderr)


def warn(warnings: Iterable[Problem], most: int | None = 5) -> None:
    if text := report(warnings, most):
        note("\n".join(line if line.startswith(" ") else f"warning: {line}" for line in text.split("\n")))


def listing(frame: pl.DataFrame, form: Format) -> None:
    """Decimals are strings in JSON, so that no reader turns them into floats."""
    if form is Format.CSV:
        from settlement.render.spreadsheet import guarded

        sys.stdout.flush()
        guarded(frame).write_csv(sys.stdout.buffer)
    elif form is Format.JSON:
        print(json.dumps(frame.to_dicts(), default=str, indent=2, ensure_ascii=False))
    else:
        print(_table(frame))


def _table(frame: pl.DataFrame) -> str:
    import polars as pl

    columns = []
    for column in frame:
        cells = pl.concat([pl.Series([column.name]), column.cast(pl.String).fill_null("")])
        cells = cells.str.replace_all(r"\p{Cc}", " ")
        width = cells.str.len_chars().sort()[-1]
        padded = cells.str.pad_start(width) if column.dtype.is_numeric() else cells.str.pad_end(width)
        columns.append(padded.alias(column.name))
    rows = pl.DataFrame(columns).select(pl.concat_str(pl.all(), separator="  ").str.strip_chars_end())
    return "\n".join(rows.to_series())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Drawn only on a terminal, so that logs stay clean."""
    if not sys.stderr.isatty():
        yield quietly
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None, visible=False)

        def show(what: str, done: int, steps: int) -> None:
            bar.update(task, description=escape(what), completed=done, total=steps, visible=True)

        before = shown_progress.set(show)
        try:
            yield show
        finally:
            shown_progress.reset(before)
