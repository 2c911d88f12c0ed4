"""`settlement validate` and `settlement calculate`, which store nothing."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from settlement.cli.arguments import AcceptOption, Format, MarketArgument, PeriodOrRangeArgument, SetOption
from settlement.cli.looking import AsStage, looking_at
from settlement.cli.output import listing, warn
from settlement.core.acceptance import Purpose
from settlement.core.errors import InputError, SettlementError
from settlement.core.period import Stage

app = typer.Typer()


@app.command()
def validate(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    stage: Annotated[Stage, typer.Option(help="Judge it as a run at this stage would.")] = Stage.PRELIMINARY,
    expectations: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Your own suites, which replace or add to ours.")
    ] = None,
    pages: Annotated[
        Path | None,
        typer.Option("--report", metavar="FOLDER", help="Write each period's report there as HTML."),
    ] = None,
    accept: AcceptOption = None,
) -> None:
    """Show every error and warning, and a data-quality report. A month checks its days too."""
    from settlement.desk import validation
    from settlement.market.folder import at_stage

    with looking_at(market, accept, stage=stage) as (source, look):
        options = replace(look, purpose=Purpose.of(stage), suites=expectations, in_full=True)
        found = validation.validate(at_stage(source, stage), period, options)
    for quality in found.reports:
        is_one_of_many = len(period.days) > 1 and quality.verdict == "passed"
        print(quality.text().partition("\n")[0] if is_one_of_many else quality.text())
    if pages:
        from settlement.storage.outputs import write_outputs

        write_outputs({str(pages / f"{each.period}.html"): each.html().encode() for each in found.reports})
    warn(found.warnings, most=None)
    if found.errors:
        raise SettlementError(InputError(found.errors).text(most=None))
    print(f"{period} can be settled.")


@app.command()
def calculate(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    settings: SetOption = None,
    stage: AsStage = Stage.PRELIMINARY,
    form: Annotated[Format, typer.Option("--format", help="Plain data, or a table to read.")] = Format.CSV,
    accept: AcceptOption = None,
) -> None:
    """Print the lines of a day or a range, or the monthly lines of a month.

    A positive amount is due to the ISO. Nothing is stored.
    """
    from settlement.engine.periods import calculate_lines

    with looking_at(market, accept, settings, stage) as (source, options):
        result = calculate_lines(source, period, options)
    warn(result.warnings)
    listing(result.lines, form)
