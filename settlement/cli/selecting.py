"""Options that choose lines, and the one way in which a command gives its listing and report."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import Format
from settlement.cli.output import listing, note, warn
from settlement.core.errors import Problem, SettlementError
from settlement.core.words import names_in

if TYPE_CHECKING:
    import polars as pl

    from settlement.render.workbook import Sheet

MOST_SHOWN = 200
KEY_COLUMNS = ("day", "charge", "party", "resource", "location", "hour", "interval")


def parse_report(text: str) -> str:
    if not text.lower().endswith((".xlsx", ".csv")):
        raise typer.BadParameter(f"{text!r} must end in .xlsx or .csv")
    return text


@contextmanager
def as_usage(option: str | None = None) -> Iterator[None]:
    """Makes a step's refusal of its arguments a wrong use of the command, which exits 2."""
    try:
        yield
    except SettlementError as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


def parse_key(text: str, columns: Sequence[str] = KEY_COLUMNS) -> list[str]:
    with as_usage("--by"):
        return names_in(text, columns)


def refuse_same_file(*files: str | None) -> None:
    """A slip of the hand must not put a report in the statement's place."""
    paths = [os.path.realpath(os.path.expanduser(file)) for file in files if file]  # noqa: PTH111
    if len(set(paths)) < len(paths):
        raise typer.BadParameter("the statement, --report and --disputes must be different files")


def show(frame: pl.DataFrame, form: Format, most: int, hint: str = "--format csv") -> None:
    """A table to read has no empty columns, and only the first rows. Plain data is whole."""
    if form is not Format.TABLE:
        listing(frame, form)
        return
    shown = frame.head(most)
    listing(shown.select(column.name for column in shown if column.count() or not shown.height), form)
    if frame.height > most:
        print(f"... and {frame.height - most:,} more: {hint} lists them all")


def present(
    table: pl.DataFrame,
    form: Format,
    *,
    warnings: Iterable[Problem] = (),
    report: str | None = None,
    sheets: Callable[[], Sequence[Sheet]] = tuple,
    to_read: Sequence[pl.DataFrame | str] | None = None,
    most: int = MOST_SHOWN,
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
        frames = [each for each in (to_read or [table]) if len(each) or not words]
        for number, frame in enumerate(frames):
            print(end="\n" * bool(number))
            if isinstance(frame, str):
                print(frame)
            else:
                show(frame, form, most)
    else:
        listing(table, form)
    if words:
        note(words)
    if has_differences:
        raise typer.Exit(1)


PartiesOption = Annotated[
    list[str] | None, typer.Option("--party", metavar="ID", help="Only this party. May be repeated.")
]
ChargesOption = Annotated[
    list[str] | None,
    typer.Option("--charge", metavar="CHARGE", help="Only this charge, code or family. May be repeated."),
]
ReportOption = Annotated[
    str | None,
    typer.Option(
        parser=parse_report, metavar="FILE", help="Also write a workbook (.xlsx) or a table (.csv)."
    ),
]
