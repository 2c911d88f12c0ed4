"""`settlement diff` and `settlement what-if`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import (
    AcceptOption,
    ChargesOption,
    Format,
    FormatOption,
    MarketArgument,
    PartiesOption,
    PeriodOrRangeArgument,
    ReportOption,
    parse_period,
)
from settlement.cli.looking import AsStage, looking_at
from settlement.cli.output import MOST_SHOWN, excerpt, present, progress_bar, warn
from settlement.core.period import Period, Stage

if TYPE_CHECKING:
    from settlement.analysis.changes.comparison import Comparison

app = typer.Typer()

_MOST_OTHERS = 20
_MOST_REPORTED_LINES = 100_000


class Level(StrEnum):
    PARTY = "party"
    CHARGE = "charge"
    LINE = "line"
    INPUT = "input"


LevelOption = Annotated[
    Level | None,
    typer.Option("--by", help="One table, in full. Plain data is by party and charge unless told."),
]
_RUN = "A run's id, or a period and stage such as 2005-06-15:final."


def _parse_run(text: str) -> int | tuple[Period, Stage]:
    if number := re.fullmatch("(?:run:)?([0-9]{1,18})", text):
        return int(number[1])
    period, _, stage = text.partition(":")
    if stage not in tuple(Stage):
        raise typer.BadParameter(
            f"{text!r} names no run: give an id from `settlement runs`, "
            "or a period and stage such as 2005-06-15:final"
        )
    return parse_period(period), Stage(stage)


@app.command()
def diff(
    first: Annotated[str, typer.Argument(metavar="A", help=_RUN)],
    second: Annotated[
        str, typer.Argument(metavar="B", help="The run to compare it with, of the same period.")
    ],
    level: LevelOption = None,
    parties: PartiesOption = None,
    charges: ChargesOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Show what changed from run A to run B, and which input caused it. Exits 1 if anything did.

    The runs of a month take in its days.
    """
    names = _parse_run(first), _parse_run(second)

    from settlement.billing.books.environment import Environment
    from settlement.billing.runs.comparing import compare_runs, run_named
    from settlement.tables.selection import Filter

    environment, only = Environment.from_variables(), Filter(parties or (), charges or ())
    before, after = (run_named(environment, name) for name in names)
    with progress_bar() as progress:
        found = compare_runs(environment, before, after, only, _most_lines(level, report), progress)
    title = [f"From {before} to {after}", *([f"Reason: {after.reason}"] if after.reason else [])]
    if before.software != after.software:
        title.append(f"The software changed too, from {before.software} to {after.software}.")
    _deliver(found, title, level, form, report)
    raise typer.Exit(int(found.differs))


@app.command("what-if")
def what_if(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    settings: Annotated[
        list[str],
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="The parameter, or contract.ID.COLUMN, to try. May be repeated.",
        ),
    ],
    level: LevelOption = None,
    parties: PartiesOption = None,
    charges: ChargesOption = None,
    stage: AsStage = Stage.PRELIMINARY,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
    accept: AcceptOption = None,
) -> None:
    """Show how other parameters would change what each party pays, over a day, a range or a whole month."""
    from settlement.analysis.changes.what_if import what_if as compared
    from settlement.tables.selection import Filter

    only = Filter(parties or (), charges or ())
    with looking_at(market, accept, settings, stage) as (source, options):
        found, warnings = compared(source, period, options, only, _most_lines(level, report))
    warn(warnings)
    _deliver(found, [f"{period}, if {' and '.join(settings)}"], level, form, report)


def _most_lines(level: Level | None, report: str | None) -> int | None:
    return None if level is Level.LINE else _MOST_REPORTED_LINES if report else 0


def _deliver(
    found: Comparison, title: Sequence[str], level: Level | None, form: Format, report: str | None
) -> None:
    from settlement.analysis.changes.comparison import ROUTES_IN_WORDS, comparison_sheets

    tables = dict(zip(Level, (found.by_party, found.by_charge, found.lines, found.inputs), strict=True))
    to_read = ["\n".join([*title, found.verdict])]
    for each in [level] if level else [Level.INPUT, Level.PARTY, Level.CHARGE]:
        if form is Format.TABLE and (table := tables[each]).height:
            most = table.height if level else MOST_SHOWN if each is Level.PARTY else _MOST_OTHERS
            to_read.append(excerpt(table, most, f"--by {each}"))
    if found.changed_lines and level is not Level.INPUT:
        to_read.append("\n".join(ROUTES_IN_WORDS))
    present(
        tables[level or Level.CHARGE],
        form,
        report=report,
        sheets=lambda: comparison_sheets(found, title),
        to_read=to_read,
        said=[] if form is Format.TABLE else [found.verdict],
    )
