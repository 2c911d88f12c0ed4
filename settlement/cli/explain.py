"""`settlement explain`."""

import shutil
from datetime import date
from typing import Annotated

import typer

from settlement.cli.arguments import (
    KEY_COLUMNS,
    AcceptOption,
    Format,
    FormatOption,
    MarketArgument,
    PeriodOrRangeArgument,
    ReportOption,
    SetOption,
    parse_date,
)
from settlement.cli.looking import AsStage, KnownOnOption, looking_at
from settlement.cli.output import present
from settlement.core.errors import SettlementError
from settlement.core.period import Stage

app = typer.Typer()

_MOST_CHOICES = 300


@app.command()
def explain(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    charge: Annotated[str, typer.Option("--charge", metavar="CHARGE", help="The charge's name or code.")],
    party: Annotated[str | None, typer.Option(metavar="ID", help="The line's party.")] = None,
    resource: Annotated[str | None, typer.Option(metavar="ID", help="Its resource.")] = None,
    location: Annotated[
        str | None, typer.Option(metavar="ID", help="Its zone, point, owner or reason.")
    ] = None,
    hour: Annotated[int | None, typer.Option(min=1, max=25, help="Its hour of the trading day.")] = None,
    interval: Annotated[int | None, typer.Option(min=1, max=12, help="Its interval of that hour.")] = None,
    day: Annotated[
        date | None,
        typer.Option(parser=parse_date, metavar="DATE", help="Its day, in a range or a month."),
    ] = None,
    settings: SetOption = None,
    stage: AsStage = Stage.PRELIMINARY,
    version: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Take the input of this statement, such as T+9B, not the latest."),
    ] = None,
    known_on: KnownOnOption = None,
    unfold: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Follow the N largest rows of every sum.")
    ] = None,
    describe: Annotated[bool, typer.Option("--describe", help="Say in words what each term is.")] = False,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
    accept: AcceptOption = None,
) -> None:
    """Show why a line's amount is what it is, down to input files and rows, with tariff sections.

    Given only part of a line's key, it lists the lines to choose from. Of a line of the ISO's bill, it first
    gives the statement's rows, or the days whose mean it is.
    """
    from settlement.analysis.explain.sheets import explanation_sheets
    from settlement.analysis.explain.text import WIDTH, as_text, steps_of
    from settlement.desk.bill import explaining
    from settlement.tables.selection import Selection

    selection = Selection(charge, party, resource, location, hour, interval, day)
    with looking_at(market, accept, settings, stage) as (source, options):
        billed = explaining.explain(
            source, period, selection, options, version=version, known_on=known_on, unfold=unfold
        )
    if (found := billed.ours) is None:
        present(billed.lines, form, report=report, sheets=billed.sheets, to_read=[billed.text])
        return
    if (explanation := found.explanation) is None:
        open_keys = [f"--{name}" for name in KEY_COLUMNS if found.lines[name].n_unique() > 1]
        choose = f"{found.lines.height:,} lines match. Choose one with {', '.join(open_keys)}"
        if report:
            raise SettlementError(f"no report is written: {choose}")
        present(found.lines, form, warnings=found.warnings, most=_MOST_CHOICES, said=[f"{choose}."])
        return
    tree = as_text(explanation, shutil.get_terminal_size((WIDTH, 0)).columns, describe=describe)
    present(
        steps_of(explanation),
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: explanation_sheets(explanation),
        to_read=[*filter(None, (billed.text, tree))],
    )
