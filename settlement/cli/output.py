"""How a command answers. Results go to stdout; progress, warnings and notes go to stderr."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from settlement.cli.arguments import Format
from settlement.core.errors import Problem
from settlement.core.errors import report as problems_text
from settlement.core.progress import Progress, quietly, shown_progress

if TYPE_CHECKING:
    import polars as pl

    from settlement.render.workbook import Sheet

MOST_SHOWN = 200


def present(
    table: pl.DataFrame,
    form: Format,
    *,
    warnings: Iterable[Problem] = (),
    report: str | None = None,
    sheets: Callable[[], Sequence[Sheet]] = tuple,
    to_read: Sequence[pl.DataFrame | str] | None = None,
    most: int | None = MOST_SHOWN,
    said: Iterable[str] = (),
    has_differences: bool = False,
) -> None:
    """Ends a command: warns, writes the report, shows the listing, says the closing words, and exits.

    `table` is the plain data, and a .csv report. `to_read` takes its place on the screen. An empty table to
    read is left out if there are closing words.
    """
    warn(warnings)
    if report:
        from settlement.render.reports import write_report

        write_report(report, () if report.lower().endswith(".csv") else sheets(), table)
    words = "\n".join(filter(None, said))
    if form is Format.TABLE:
        parts = [each for each in (to_read or [table]) if len(each) or not words]
        if texts := [each if isinstance(each, str) else excerpt(each, most) for each in parts]:
            print("\n\n".join(texts))
    else:
        listing(table, form)
    if words:
        note(words)
    if has_differences:
        raise typer.Exit(1)


def note(text: str) -> None:
    print(text, file=sys.stderr)


def warn(warnings: Iterable[Problem], most: int | None = 5) -> None:
    if text := problems_text(warnings, most):
        note("\n".join(line if line.startswith(" ") else f"warning: {line}" for line in text.split("\n")))


def listing(frame: pl.DataFrame, form: Format) -> None:
    """Decimals are strings in JSON, so that no reader turns them into floats."""
    if form is Format.CSV:
        from settlement.render.spreadsheet import write_csv

        sys.stdout.flush()
        write_csv(frame, sys.stdout.buffer)
    elif form is Format.JSON:
        print(json.dumps(frame.to_dicts(), default=str, indent=2, ensure_ascii=False))
    else:
        print(excerpt(frame, None))


def excerpt(frame: pl.DataFrame, most: int | None, hint: str = "--format csv") -> str:
    """A table to read: its first rows, without their empty columns. With None, it is the whole table."""
    from settlement.render.spreadsheet import text_table

    if most is None:
        return text_table(frame)
    shown = frame.head(most)
    text = text_table(shown.select(column.name for column in shown if column.count() or not shown.height))
    return text + f"\n... and {frame.height - most:,} more: {hint} lists them all" * (frame.height > most)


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
