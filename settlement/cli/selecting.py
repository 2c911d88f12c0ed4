"""Options that choose lines, and say where a report of them goes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import Format
from settlement.cli.output import listing

if TYPE_CHECKING:
    import polars as pl

KEY_COLUMNS = ("day", "charge", "party", "resource", "location", "hour", "interval")


def parse_report(text: str) -> str:
    if not text.lower().endswith((".xlsx", ".csv")):
        raise typer.BadParameter(f"{text!r} must end in .xlsx or .csv")
    return text


def parse_key(text: str, columns: Sequence[str] = KEY_COLUMNS) -> list[str]:
    names = list(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    if unknown := [name for name in names if name not in columns]:
        raise typer.BadParameter(f"{unknown[0]!r} is not one of {', '.join(columns)}", param_hint="--by")
    return names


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
