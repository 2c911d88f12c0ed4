"""What `rates`, `prices` and `bids` share: a folder of tables in, a folder of results out."""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import Format, parse_date
from settlement.cli.output import present

if TYPE_CHECKING:
    from settlement.studies.workpapers.workpaper import JobResult

_SHOWN_ROWS = 50
_FIRST_YEAR = 2001


def parse_day(text: str) -> date:
    day = parse_date(text)
    if day.year < _FIRST_YEAR:
        raise typer.BadParameter(f"{day} is before {_FIRST_YEAR}, the first year that the rules cover")
    return day


FolderArgument = Annotated[
    str, typer.Argument(metavar="FOLDER", help="The job's tables, as CSV, Parquet or Excel; may be on s3://.")
]
YearArgument = Annotated[
    int, typer.Argument(metavar="YEAR", min=_FIRST_YEAR, max=9000, help="The year of the rates.")
]
DayArgument = Annotated[date, typer.Argument(parser=parse_day, metavar="DAY", help="The trading day.")]
OutOption = Annotated[
    str, typer.Option(metavar="FOLDER", help="Where the results and the workpaper go; may be on s3://.")
]
ReplaceOption = Annotated[bool, typer.Option("--replace", help="Overwrite different files in --out.")]


def deliver(result: JobResult, out: str, replace: bool, form: Format, accept: list[str] | None) -> None:
    """Writes everything, and prints the first result."""
    from settlement.studies.workpapers.filing import DIFFERS
    from settlement.studies.workpapers.writing import write

    names = write(result, out, replace=replace, accept=accept or ())
    present(
        next(iter(result.tables.values())),
        form,
        warnings=result.workpaper.warnings,
        most=_SHOWN_ROWS,
        said=[f"Wrote {', '.join(names)} to {out}"],
        has_differences=any(warning.code == DIFFERS for warning in result.workpaper.warnings),
    )
